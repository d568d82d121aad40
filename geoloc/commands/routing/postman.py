"""The `postman` command."""

from dataclasses import replace

import numpy as np

from geoloc.arrays import Bools, Ints
from geoloc.errors import InfeasibleError, InputError, NoAnswerError, counted, few
from geoloc.options.command import command
from geoloc.options.declaration import Names, split_list
from geoloc.options.notes import new_notes
from geoloc.options.routing.postman import PostmanOptions
from geoloc.outputs.result import Result
from geoloc.outputs.solutions import Objective
from geoloc.reports.fronts import Setting, conclude
from geoloc.reports.measures import cost_noun
from geoloc.reports.postman import Report
from geoloc.roads.network import Cost, Network
from geoloc.solvers.fleet import NoPlanError, RoundCountError
from geoloc.solvers.postman import (
    Job,
    NothingToServeError,
    NoWalkError,
    RoundLimit,
    RoundTooShortError,
    Routes,
    plan_routes,
)
from geoloc.solvers.street_rounds import StreetTooLargeError, plan_rounds
from geoloc.solving.clock import solving
from geoloc.solving.compromise import read_compromise
from geoloc.study.read_roads import open_network
from geoloc.study.streets.crews import read_fleet
from geoloc.study.streets.job import bearings, required_streets
from geoloc.study.streets.junctions import find_junction
from geoloc.study.streets.measures import Measure, Measures, chosen_cost
from geoloc.study.timing import TRAVEL_ONLY, for_long_routes
from geoloc.units import describe


@command(PostmanOptions)
def postman(options: PostmanOptions) -> Result:
    notes = new_notes()
    names = _criteria(options.criteria, options.cost)
    network, clock = for_long_routes(open_network(options, notes), options, notes)
    costs = [network.cost(name, "--criteria") for name in names] or [chosen_cost(network, options)]
    if len({one.name for one in costs}) < len(costs):
        raise InputError(f'--criteria is "{options.criteria}", which names a cost twice. Give each once.')
    objectives = _objectives(names, costs)
    compromise = read_compromise(objectives, options, notes)
    steps = options.steps([one.unit for one in costs[1:] or costs], is_computed=network.has_geometry)
    required = required_streets(network, options, notes)
    measures = Measures(network, options, costs[0], required)
    criteria = [measures.of(one) for one in costs]
    job = _job(network, options, criteria, required, notes)
    fleet = None
    if options.needs_fleet or options.makes_rounds:
        fleet = read_fleet(network, options, measures, criteria[0], required, notes)
    try:
        with solving(options, notes) as effort:
            if fleet and options.needs_fleet:
                routes: Routes = plan_rounds(job, fleet.crews, effort)
            else:
                limit = RoundLimit(fleet.crews.max_duration, fleet.crews.duration) if fleet else None
                routes = plan_routes(replace(job, round_limit=limit), effort, resolution=steps)
    except (NoWalkError, NothingToServeError) as error:
        raise _no_route(error, network, job) from None
    except RoundTooShortError as error:
        raise _too_large("max_duration", error.edges, error.least, network, measures) from None
    except StreetTooLargeError as error:
        raise _too_large(error.limit, error.edges, error.least, network, measures) from None
    except RoundCountError as error:
        raise _wrong_count(error, options) from None
    except NoPlanError:
        raise NoAnswerError(
            "No plan that keeps every limit was found, nor is it proved that none exists. "
            "Raise --time-limit, or loosen a limit."
        ) from None
    report = Report(network, job, routes, criteria, measures, fleet)
    if routes.depot is not None and options.makes_rounds and job.start is None and options.depots is None:
        junction = network.segments.node_ids[routes.depot]
        notes.append(f"No --start was given, so the rounds start at the central junction {junction}.")
    notes.extend(report.warnings())
    setting = Setting(
        "Street rounds" if options.makes_rounds else "Postman route",
        notes,
        network,
        getattr(options.roads, "crs", None),
        report.layers(),
        report.details(),
        clock if measures.time else None,
    )
    result = conclude(
        "postman",
        routes.front,
        objectives,
        report.solution,
        setting,
        pick=options.pick,
        compromise=compromise,
        step=max(steps),
    )
    if options.serve_speed or options.serve_time or options.tip_time:
        result = replace(result, caveat=result.caveat.replace(f" {TRAVEL_ONLY}", ""))
    return replace(result, display=report.display(result.chosen))


def _job(
    network: Network, options: PostmanOptions, criteria: list[Measure], required: Bools, notes: list[str]
) -> Job:
    segments = network.segments
    first = find_junction(network, options.start, "start", options, notes)
    last = find_junction(network, options.end, "end", options, notes)
    if options.makes_rounds and last not in (None, first):
        raise InputError(
            "The work is shared out into rounds, which end where they start. Give --start, and no other --end."
        )
    return Job(
        len(segments.node_ids),
        np.column_stack([segments.tail, segments.head]).astype(np.int64),
        tuple(one.arcs for one in criteria),
        required,
        options.both_sides,
        first,
        last,
        bearings=bearings(network),
        banned_turns=segments.banned_turns[: 0 if options.ignore_oneway else None],
        drives_left=options.driving_side == "left",
    )


def _criteria(given: Names | None, cost: str | None) -> list[str]:
    if given is None:
        return []
    names = [str(name) for name in split_list(given)]
    if len(names) < 2:
        raise InputError(
            f'--criteria is "{given}". Give two costs or more, such as distance,time; for one, use --cost.'
        )
    if cost is not None:
        raise InputError("--cost and --criteria both say what to minimise. Give one of them.")
    return names


def _objectives(names: list[str], costs: list[Cost]) -> list[Objective]:
    if not names:
        return [
            Objective("total_cost", "min", costs[0].unit, f"Total {cost_noun(costs[0].name, costs[0].unit)}")
        ]
    return [
        Objective(f"total_{name}", "min", one.unit, f"Total {one.name}")
        for name, one in zip(names, costs, strict=True)
    ]


def _too_large(
    limit: str, edges: Ints, least: float, network: Network, measures: Measures
) -> InfeasibleError:
    ids, unit = network.segments.attributes["edge_id"].to_numpy()[edges], measures.duration.cost.unit
    streets = f"{counted(len(ids), 'street')} (ids {few(ids)})"
    if np.isinf(least):
        return InfeasibleError(
            f"No legal way leads from a depot to {streets}, on to a tip and back. Check --tips and the one-ways."
        )
    if limit == "max_stops":
        return InfeasibleError(
            f"--max-stops is too low for both sides of {streets}. The least that works is 2."
        )
    if limit == "vehicle_capacity":
        return InfeasibleError(
            f"--vehicle-capacity is too small for the load of {streets}. The least that works is {least:.12g}."
        )
    works = f"{np.ceil(least - 1e-9):.0f}{unit} ({describe(least, unit)})" if unit else f"{least:.12g}"
    return InfeasibleError(
        f"--max-round is too short to drive out, serve and return for {streets}. The least that works is {works}."
    )


def _wrong_count(error: RoundCountError, options: PostmanOptions) -> InfeasibleError:
    given = options.round_count()
    if isinstance(given, int) and error.works < given:
        return InfeasibleError(
            f"--rounds is {given}, but each round needs a street to serve. The most that works is {error.works}."
        )
    if error.is_proved:
        return InfeasibleError(
            f"--rounds is {given}, which is too few for the work. The least that works is {error.works}."
        )
    if isinstance(given, int) and given < error.least:
        return InfeasibleError(
            f"--rounds is {given}, which is too few for the work: it needs at least {error.least}. "
            f"The least that was found to work is {error.works}."
        )
    return InfeasibleError(
        f"--rounds is {given}, and no plan was found with so few. The least that was found to work is "
        f"{error.works}. A longer --time-limit may find fewer."
    )


def _no_route(error: Exception, network: Network, job: Job) -> InfeasibleError:
    segments = network.segments
    remedy = (
        "Choose another --start or --end, or use --ignore-oneway if one-way streets do not bind the crew."
    )
    start, end = (None if node is None else segments.node_ids[node] for node in (job.start, job.end))
    if isinstance(error, NoWalkError) and start is not None:
        return InfeasibleError(f"No legal way leads from junction {start} to junction {end}. {remedy}")
    kind = "round trip" if end in (None, start) else "route"
    ends = f" from junction {start}" * (start is not None) + f" to junction {end}" * (kind == "route")
    return InfeasibleError(f"No {kind}{ends} can serve any required street of {segments.source}. {remedy}")
