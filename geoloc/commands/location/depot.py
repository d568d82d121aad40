"""The `depot` command."""

import math
from dataclasses import replace

import geopandas as gpd
import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.errors import InputError, NoAnswerError, counted, few
from geoloc.inputs.places import Places
from geoloc.options.command import command
from geoloc.options.declaration import Amounts, Names, split_list
from geoloc.options.location.depot import DepotOptions
from geoloc.options.notes import new_notes
from geoloc.outputs.result import Result
from geoloc.outputs.solutions import Objective
from geoloc.reports.depot import DepotReport
from geoloc.reports.fronts import Setting, conclude
from geoloc.reports.layers import place_layer
from geoloc.roads.network import Cost, Network
from geoloc.roads.paths import Steps
from geoloc.roads.snapped import SnappedPoints, at_nodes
from geoloc.roads.spread import junction_names
from geoloc.solvers.depot import DepotFront, DepotProblem, solve
from geoloc.solving.clock import solving
from geoloc.solving.compromise import read_compromise
from geoloc.study.depot_links import Links, link_places
from geoloc.study.gather import gather_demand, gather_sites
from geoloc.study.read_roads import open_network
from geoloc.study.study import demand_weight, report_unreachable
from geoloc.study.timing import additive_calibration, read_timing
from geoloc.study.travel import OnRoads
from geoloc.units import Unit, parse_total

# Every solution is written with its flows, so filling in ends at about this many rows of them.
_MOST_FLOW_ROWS = 5_000_000


@command(DepotOptions)
def depot(options: DepotOptions) -> Result:
    notes = new_notes()
    network = open_network(options, notes)
    timing = read_timing(options, network, notes)
    if calibration := additive_calibration(timing):
        network = network.with_time_scaled(calibration.scale * calibration.hour_factor(timing.hour))
    travel, costs = OnRoads(network, options, notes, timing), _read_criteria(network, options.criteria)
    is_time = [travel.is_time(cost.name) for cost in costs.values()]
    travel.note_if_untimed(*(cost.name for cost in costs.values()))
    demand = gather_demand(travel, options)
    weights = _read_weights(demand, len(costs), options)
    has_sites = options.sites is not None or options.candidates is not None
    sites = gather_sites(travel, demand, options).places if has_sites else _junctions(network)
    snapped = travel.snap(sites) if has_sites else at_nodes(network, np.arange(len(sites)))
    links = link_places(network, snapped, travel.snap(demand), list(costs.values()), to_site=travel.reverse)

    starts = links.candidates if has_sites or travel.by_id else _on_connected_roads(network, links, snapped)
    if calibration:
        links = _with_start_cost(links, timing.seconds(np.zeros(1)) * is_time)
    reachable = links.reached_from(starts)[links.clients]
    is_one_weight = (weights == weights[:, :1]).all()
    by_criterion = {f"the weight for {name}": column for name, column in zip(costs, weights.T, strict=True)}
    report_unreachable(demand, weights[:, 0] if is_one_weight else by_criterion, reachable, options, notes)
    faults = travel.faults(demand)
    reasons = np.where(reachable | faults.astype(bool), faults, "no route from any site")
    in_model = reachable & weights.any(axis=1)
    problem = DepotProblem(
        links.node_count,
        links.tail,
        links.head,
        links.lengths,
        links.candidates,
        links.clients[in_model],
        weights[in_model],
    )
    objectives = [
        _objective(*named, total)
        for named, total in zip(costs.items(), problem.weights.sum(axis=0), strict=True)
    ]
    steps = options.steps([objective.unit for objective in objectives[1:]], is_computed=travel.is_computed)
    between = _read_between(options.between, objectives[1].unit)
    compromise = read_compromise(objectives, options, notes)

    rows_per_solution = min(len(links.tail) / 2, len(demand) * links.node_count**0.5) + len(demand)
    most_points = 0 if options.method == "supported" else _MOST_FLOW_ROWS / rows_per_solution
    with solving(options, notes) as effort:
        front = solve(problem, effort, step=steps, most_points=most_points, between=between)
    if front.points and not front.complete:
        notes.extend(_shortfall(front, is_filled=options.method == "exact", criteria=len(costs)))
    if not front.points and options.between is not None:
        error = InputError if front.complete else NoAnswerError
        raise error(
            f"No efficient plan {'has' if front.complete else 'was found with'} a {objectives[1].name} between "
            f"{between[0]:,.12g} and {between[1]:,.12g}. Give --between two values from that column of front.csv."
        )
    report = DepotReport(
        network, links, problem, costs, objectives, sites, demand, weights, in_model, reasons
    )
    setting = Setting(
        "Depot",
        notes,
        network=network if network.has_geometry else None,
        crs=None if demand.points is None else demand.points.crs,
        layers={"candidates": place_layer(sites, {}, as_points=True)}
        if has_sites and sites.points is not None
        else {},
        details={"cost_unit": objectives[0].unit, "supported_complete": front.has_supported},
        clock=next((travel.clock(cost.name) for cost in costs.values() if cost.unit == "s"), None),
    )
    apart = "" if front.points else _why_no_depot(links, problem, demand.ids[in_model], sites)
    return conclude(
        "depot",
        front,
        objectives,
        report.solution,
        setting,
        pick=options.pick,
        compromise=compromise,
        step=max(steps),
        infeasible=apart,
    )


def _read_criteria(network: Network, given: Names | None) -> dict[str, Cost]:
    known = list(network.segments.costs)
    names = known if given is None else [str(name) for name in split_list(given)]
    if (
        len(names) < 2
        or len({name.lower() for name in names}) < len(names)
        or (given is None and len(names) > 2)
    ):
        raise InputError(
            f"Give --criteria two different names or more, as A,B. {network.segments.source} has {few(known, 12)}"
            + (", and any of its columns of numbers will do." if network.has_geometry else ".")
        )
    return {name: network.cost(name, "--criteria") for name in names}


def _read_weights(demand: Places, count: int, options: DepotOptions) -> Floats:
    given = options.weight
    columns = [None] if given is None else [str(name) for name in split_list(given)]
    if len(columns) not in (1, count):
        raise InputError(
            f'--weight is "{given}". Give a column for each criterion, as WA,WB, or one for all.'
        )
    weights = [
        np.ones(len(demand))
        if column == "1" and column not in demand.frame
        else demand_weight(demand, column)
        for column in columns
    ]
    return np.column_stack(weights if len(weights) == count else weights * count)


def _read_between(given: Amounts | None, unit: Unit) -> tuple[float, float]:
    if given is None:
        return -math.inf, math.inf
    if len(values := split_list(given)) != 2:
        raise InputError(
            f'--between is "{given}". Give two totals of the second criterion, such as 1684,2062.'
        )
    low, high = sorted(parse_total(value, unit, "--between") for value in values)
    return low, high


def _junctions(network: Network) -> Places:
    places = Places.from_ids(network.segments.source, network.segments.node_ids)
    if not network.has_geometry:
        return places
    points = gpd.GeoSeries.from_xy(*network.shapes.node_xy.T, crs=network.shapes.crs)
    names = junction_names(network, np.arange(len(points)))
    return Places(places.name, places.ids, gpd.GeoDataFrame({"name": names}, geometry=points), points)


def _with_start_cost(links: Links, lengths: Floats) -> Links:
    """Every trip begins with these lengths, so each candidate gets a node of its own, one link before its place."""
    count = len(links.candidates)
    starts, nowhere = links.node_count + np.arange(count), np.zeros(count)
    return replace(
        links,
        node_count=links.node_count + count,
        tail=np.r_[links.tail, starts],
        head=np.r_[links.head, links.candidates],
        lengths=np.vstack([links.lengths, np.tile(lengths, (count, 1))]),
        steps=Steps.joined([links.steps, Steps(np.full(count, -1), nowhere, nowhere)]),
        candidates=starts,
    )


def _on_connected_roads(network: Network, links: Links, junctions: SnappedPoints) -> Ints:
    """A client on a scrap of road counts as unreachable, though that scrap's own junctions reach it."""
    is_connected = np.isin(junctions.node, network.segments.tail[network.connected])
    return links.candidates[is_connected] if is_connected.any() else links.candidates


def _objective(name: str, cost: Cost, total_weight: float) -> Objective:
    if cost.unit:
        return Objective(f"total_{name}", "min", cost.unit, f"Mean {name}", float(total_weight))
    return Objective(f"total_{name}", "min", None, f"Total {name}")


def _shortfall(front: DepotFront, *, is_filled: bool, criteria: int) -> list[str]:
    if criteria > 2:
        return [
            f"The front of {criteria} criteria was not completed, so these are good plans but not all of the "
            "efficient ones. It can be completed only on a small network, with --method exact."
        ]
    if not front.has_supported:
        return [
            "The time ran out before every supported point was found. Raise --time-limit or --resolution."
        ]
    if not is_filled:
        return []
    others = counted(sum(not point.plan.supported for point in front.points), "other point")
    return [
        f"The supported points are complete to the resolution, but the {others} found are not all there are. "
        "A coarser --resolution gives a front that can be completed."
    ]


def _why_no_depot(links: Links, problem: DepotProblem, client_ids: np.ndarray, sites: Places) -> str:
    """Name the clients that are missed by a candidate which reaches many."""
    sample = problem.clients[:: max(1, len(problem.clients) // 20)]
    reach = sum(links.reached_from(np.array([node]), backwards=True)[links.candidates] * 1 for node in sample)
    best = int(np.argmax(reach))
    missed = client_ids[~links.reached_from(links.candidates[[best]])[problem.clients]]
    return (
        f"No one site reaches everybody: from {sites.ids[best]} there is no way to {counted(len(missed), 'point')} "
        f"(ids {few(missed)}). Solve each part of the network on its own, or mend the roads."
    )
