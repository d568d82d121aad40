"""The `postman` command."""

from dataclasses import replace

import numpy as np

from geoloc.errors import InfeasibleError, InputError, counted, few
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
from geoloc.solvers.postman import Job, NothingToServeError, NoWalkError, RoundTooShortError, plan_routes
from geoloc.solving.clock import solving
from geoloc.solving.compromise import read_compromise
from geoloc.study.read_roads import open_network
from geoloc.study.street_job import (
    Measure,
    bearings,
    find_junction,
    measure,
    open_arcs,
    required_streets,
    round_limit,
    serving_speed,
)
from geoloc.units import describe


@command(PostmanOptions)
def postman(options: PostmanOptions) -> Result:
    notes = new_notes()
    names = _criteria(options.criteria, options.cost)
    network = open_network(options, notes)
    costs = [network.cost(name, "--criteria") for name in names] or [network.cost(options.cost)]
    if len({one.name for one in costs}) < len(costs):
        raise InputError(f"--criteria names {costs[0].name} twice. Give two different costs.")
    objectives = _objectives(names, costs)
    compromise = read_compromise(objectives, options, notes)
    step = options.step(costs[-1].unit, is_computed=network.has_geometry)
    is_open, speed = open_arcs(network, options.ignore_oneway), serving_speed(network, options)

    def measured(one: Cost) -> Measure:
        return measure(network, one, is_open, speed)

    measures, segments = [measured(one) for one in costs], network.segments
    first = find_junction(network, options.start, "start", options, notes)
    last = find_junction(network, options.end, "end", options, notes)
    limit, limited = round_limit(network, options.max_round, costs[0], measured)
    if limit and last not in (None, first):
        raise InputError(
            "--max-round makes rounds that end where they start. Give --start, and no other --end."
        )
    job = Job(
        len(segments.node_ids),
        np.column_stack([segments.tail, segments.head]).astype(np.int64),
        tuple(one.arcs for one in measures),
        required_streets(network, options, notes),
        options.both_sides,
        first,
        last,
        limit,
        bearings(network),
        segments.banned_turns[: 0 if options.ignore_oneway else None],
    )
    try:
        with solving(options, notes) as effort:
            routes = plan_routes(job, effort, resolution=step)
    except (NoWalkError, NothingToServeError, RoundTooShortError) as error:
        raise _infeasible(error, network, job, limited) from None
    report = Report(
        network,
        replace(job, start=first if routes.depot is None else routes.depot),
        routes,
        measures,
        measured,
    )
    if routes.depot is not None and first is None:
        notes.append(
            f"No --start was given, so the rounds start at the central junction {segments.node_ids[routes.depot]}."
        )
    notes.extend(report.warnings())
    setting = Setting(
        "Postman route",
        notes,
        network,
        getattr(options.roads, "crs", None),
        report.layers(),
        report.details(),
    )
    return conclude(
        "postman",
        routes.front,
        objectives,
        report.solution,
        setting,
        pick=options.pick,
        compromise=compromise,
        step=step,
    )


def _criteria(given: Names | None, cost: str | None) -> list[str]:
    if given is None:
        return []
    names = [str(name) for name in split_list(given)]
    if len(names) != 2:
        raise InputError(
            f'--criteria is "{given}". Give two costs, such as distance,time; for one, use --cost.'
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


def _infeasible(error: Exception, network: Network, job: Job, limited: Cost) -> InfeasibleError:
    segments = network.segments
    if isinstance(error, RoundTooShortError):
        ids = segments.attributes["edge_id"].to_numpy()[error.edges]
        least = f"{np.ceil(error.least - 1e-9):.0f}{limited.unit}" if limited.unit else f"{error.least:.12g}"
        return InfeasibleError(
            f"--max-round is too short to drive out, serve and return for {counted(len(ids), 'street')} "
            f"(ids {few(ids)}). The least that works is {least}"
            + (f" ({describe(error.least, limited.unit)})." if limited.unit else ".")
        )
    remedy = (
        "Choose another --start or --end, or use --ignore-oneway if one-way streets do not bind the crew."
    )
    start, end = (None if node is None else segments.node_ids[node] for node in (job.start, job.end))
    if isinstance(error, NoWalkError) and start is not None:
        return InfeasibleError(f"No legal way leads from junction {start} to junction {end}. {remedy}")
    kind = "round trip" if end in (None, start) else "route"
    ends = f" from junction {start}" * (start is not None) + f" to junction {end}" * (kind == "route")
    return InfeasibleError(f"No {kind}{ends} can serve any required street of {segments.source}. {remedy}")
