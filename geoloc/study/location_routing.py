"""A location-routing question, read and routed: the legs between all places, their prices, and the limits."""

import math
from dataclasses import dataclass, fields, replace

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.sparse import csgraph, csr_array

from geoloc.arrays import Floats, Ints
from geoloc.errors import InfeasibleError, InputError, counted, few
from geoloc.inputs.places import Places
from geoloc.limits import check_matrix_size
from geoloc.options.notes import new_notes
from geoloc.options.routing.location_routing import LocationRoutingOptions
from geoloc.roads.network import Network
from geoloc.roads.snapped import SnappedPoints
from geoloc.solvers.location_routing import Problem
from geoloc.solvers.sites import SiteRules
from geoloc.study.gather import Sites, check_shared_ids, gather_demand, gather_sites, rows_of
from geoloc.study.legs import Legs
from geoloc.study.site_columns import read_times
from geoloc.study.study import Study, demand_weight, report_unreachable
from geoloc.study.travel import OnMatrix, OnRoads, Travel, lon_lat, open_travel
from geoloc.tolerance import within
from geoloc.units import Unit, describe, parse_amount, parse_quantity

_MATRIX_COPIES = 8  # Of the legs between all places, while the search runs.
_BEFORE_JUNCTION = 1e-3  # Of the street that leads to it.
_USUAL_NAMES: dict[Unit, str] = {"s": "time", "m": "distance"}


@dataclass(frozen=True, kw_only=True)
class DepotStudy(Study):
    """The legs' stops are the sites and then the demand. The problem's customers are the `reachable` demand."""

    legs: Legs
    limit_name: str  # The measure that --max-round limits, and in which rounds are made even.
    load: Floats
    stop_time: Floats  # Seconds, or the matrix's own unit if that is unknown.

    def _costs(self, name: str) -> Floats:
        """From each depot out to each customer, if a round can hold both."""
        count, legs = len(self.sites.places), self.legs.amounts[name]
        outward = legs[:count, count:].copy()
        is_linked = np.isfinite(outward + legs[count:, :count].T)
        if not self.travel.is_computed and not is_linked.all():
            # A given matrix may lack the leg, and still have a way by other customers.
            onward, homeward = legs.copy(), legs.T.copy()
            onward[:, :count] = homeward[:, :count] = np.inf
            out, back = (_least_from_first(one, count)[:, count:] for one in (onward, homeward))
            outward, is_linked = np.where(np.isfinite(outward), outward, out), np.isfinite(out + back)
        return np.where(is_linked, outward, np.inf)

    @property
    def customers(self) -> Ints:
        return np.flatnonzero(self.reachable)

    @property
    def limit_unit(self) -> Unit:
        return self.travel.unit(self.limit_name)


def _least_from_first(legs: Floats, count: int) -> Floats:
    graph: csr_array = csgraph.csgraph_from_dense(legs, null_value=np.inf)
    return np.asarray(csgraph.dijkstra(graph, indices=np.arange(count)))


def open_depot_study(options: LocationRoutingOptions) -> DepotStudy:
    travel = open_travel(options, new_notes())
    if isinstance(travel, OnRoads):
        travel.stays_on_road = True
        if options.direction is not None:
            travel.notes.append("--direction had no effect, because a round goes both ways.")
    cost_name, also, prices = _measures(travel, options)
    names = [cost_name, also or cost_name]
    wanted = "s" if options.max_round is None else parse_quantity(options.max_round, "--max-round").unit
    limit_name = next((name for name in names if travel.unit(name) == wanted), cost_name)
    travel.note_if_untimed(*names)
    demand, sites = _places(travel, options)
    if options.by is not None:
        demand.column(options.by, "--by")
    weight = demand_weight(demand, options.weight)
    load = weight if options.load is None else demand.numbers(options.load, "--load")
    stop_time = _stop_time(demand, {travel.unit(name) for name in names}, options)

    options.report("Computing travel")
    stops = _joined(sites.places, demand)
    check_matrix_size(len(stops), len(stops), _MATRIX_COPIES)
    snapped = _snapped(travel, sites.places, demand) if isinstance(travel, OnRoads) else None
    legs = Legs(travel, stops, cost_name, also=also, prices=prices, snapped=snapped)
    study = DepotStudy(
        *(travel, demand, weight, sites, cost_name, cost_name, options, np.zeros(len(sites.places))),
        legs=legs,
        limit_name=limit_name,
        load=load,
        stop_time=stop_time,
    )
    report_unreachable(demand, weight, study.reachable, options, travel.notes)
    return study


def _measures(
    travel: Travel, options: LocationRoutingOptions
) -> tuple[str, str | None, dict[str, float] | None]:
    """The measure that legs minimise, a second one along them, and their prices for a metre or a second."""
    time, distance = _named(travel, "s"), _named(travel, "m")
    if not options.is_priced:
        cost_name = travel.cost_name(options.cost)
        limited = None if options.max_round is None else parse_quantity(options.max_round, "--max-round").unit
        unit = travel.unit(cost_name)
        wants_distance = unit == "s" or (unit is None and limited == "m")
        return cost_name, distance if wants_distance else time, None
    asked = (
        ("--cost-per-km", options.cost_per_km, 1000, distance),
        ("--cost-per-hour", options.cost_per_hour, 3600, time),
    )
    prices = {}
    for (flag, price, per, name), column in zip(asked, ("distance_m", "time_s"), strict=True):
        if price and name is None:
            raise InputError(
                f"{flag} needs roads that give the {column[:-2]}, or a matrix with a column {column}."
            )
        if name is not None:
            prices[name] = (price or 0) / per
    first, *other = sorted(prices, key=lambda name: prices[name] == 0)
    return first, next(iter(other), None), prices


def _named(travel: Travel, unit: Unit) -> str | None:
    try:
        name = travel.cost_name(_USUAL_NAMES[unit])
    except InputError:
        return None
    return name if travel.unit(name) == unit else None


def _places(travel: Travel, options: LocationRoutingOptions) -> tuple[Places, Sites]:
    if options.demand is None and not travel.by_id:
        raise InputError("Give the customers with --demand.")
    demand = gather_demand(travel, options)
    asks_for_more = any(given is not None for given in (options.p, options.add, options.move))
    sites = gather_sites(travel, demand, options, invent=options.existing is None or asks_for_more)
    if travel.by_id:
        is_site = pd.Index(demand.ids).isin(sites.places.ids)
        if options.demand is None and not is_site.all():
            demand = rows_of(demand, ~is_site)
        check_shared_ids(sites.places, demand, travel.notes)
    if isinstance(travel, OnMatrix):
        pairs = travel.pairs
        if not (
            pd.Index(demand.ids).isin(pairs.from_ids).any()
            and pd.Index(sites.places.ids).isin(pairs.to_ids).any()
        ):
            raise InputError(
                f"{pairs.name} needs legs between all the places: from customer to customer, and to and from the "
                "depots. Make it from one layer that holds them all, given as both --sites and --demand."
            )
        known = {*sites.places.ids, *demand.ids}
        if unused := [one for one in dict.fromkeys([*pairs.from_ids, *pairs.to_ids]) if one not in known]:
            travel.notes.append(
                f"{pairs.name}: left out {counted(len(unused), 'place')} that no layer has (ids {few(unused)})."
            )
    return demand, sites


def _stop_time(demand: Places, units: set[Unit], options: LocationRoutingOptions) -> Floats:
    if options.stop_time is None:
        return np.zeros(len(demand))
    unit: Unit = None if units == {None} else "s"
    return np.zeros(len(demand)) + read_times(options.stop_time, unit, "--stop-time", demand.numbers)


def _joined(sites: Places, demand: Places) -> Places:
    stops = Places.from_ids(f"{sites.name} and {demand.name}", [*sites.ids, *demand.ids])
    if sites.points is None or demand.points is None:
        return stops
    points = np.concatenate([sites.points.to_crs(demand.points.crs).to_numpy(), demand.points.to_numpy()])
    return replace(stops, points=gpd.GeoSeries(points, crs=demand.points.crs))


def _snapped(travel: OnRoads, sites: Places, demand: Places) -> SnappedPoints:
    parts = travel.snap(sites), _off_restricted_junctions(travel.network, travel.snap(demand))
    return SnappedPoints(
        *(np.concatenate([getattr(part, one.name) for part in parts]) for one in fields(parts[0]))
    )


def _off_restricted_junctions(network: Network, snapped: SnappedPoints) -> SnappedPoints:
    """A stop in a junction would let the vehicle leave by a forbidden turn. So it moves to a street just before."""
    segments = network.segments
    arcs = np.flatnonzero(network.legal & np.repeat(network.connected, 2))
    arcs = arcs[
        np.argsort(network.legal[arcs ^ 1], kind="stable")
    ]  # The last one counts: two-way if there is one.
    arriving = np.full(len(segments.node_ids) + 1, -1)
    arriving[segments.arc_tails[arcs ^ 1]] = arcs
    arc = arriving[snapped.node]
    moves = (arc >= 0) & np.isin(snapped.node, segments.arc_tails[segments.banned_turns[:, 1]])
    fraction = np.where(arc % 2, _BEFORE_JUNCTION, 1 - _BEFORE_JUNCTION)
    return replace(
        snapped,
        node=np.where(moves, -1, snapped.node),
        edge=np.where(moves, arc // 2, snapped.edge),
        fraction=np.where(moves, fraction, snapped.fraction),
    )


def depot_rules(study: DepotStudy, options: LocationRoutingOptions) -> SiteRules:
    """The rules for any number of depots, with the existing ones kept. Those cost nothing."""
    sites, setup, capacity = study.sites, options.setup_cost, options.capacity
    return SiteRules(
        sites.existing,
        max(int(sites.existing.sum()), 1),
        len(sites.existing),
        None if setup is None else sites.numbers(setup, "--setup-cost", if_existing=0),
        options.budget,
        None if capacity is None else sites.numbers(capacity, "--capacity"),
    )


def depot_problem(study: DepotStudy, rules: SiteRules, options: LocationRoutingOptions) -> Problem:
    """The problem, unless some customer fits in no round."""
    legs, customers, count = study.legs, study.customers, options.round_count()
    depot_count, stop_time = len(rules.kept), study.stop_time[customers]
    places = np.append(np.arange(depot_count), depot_count + customers)
    cost, duration = legs.cost[np.ix_(places, places)], legs.amounts[study.limit_name]
    if legs.unit and options.round_cost and not parse_quantity(options.round_cost, "--round-cost").unit:
        raise InputError(
            f'--round-cost is "{options.round_cost}", but legs cost {_USUAL_NAMES[legs.unit]}. Give it a unit, or put '
            "travel into money with --cost-per-km and --cost-per-hour."
        )
    problem = Problem(
        cost,
        cost if duration is legs.cost else duration[np.ix_(places, places)],
        study.load[customers],
        stop_cost=stop_time * (options.cost_per_hour or 0) / 3600,
        stop_duration=stop_time * (study.limit_unit != "m"),
        rules=rules,
        vehicle_capacity=options.most_load,
        max_duration=math.inf
        if options.max_round is None
        else parse_amount(options.max_round, study.limit_unit, "--max-round"),
        max_stops=options.max_stops or math.inf,
        round_cost=options.cost_per_round(legs.unit),
        least_rounds=count if isinstance(count, int) else 1,
        most_rounds=count if isinstance(count, int) else math.inf,
        xy=_on_a_plane(study.demand, customers),
    )
    _check_fit(study, problem)
    return problem


def _on_a_plane(demand: Places, customers: Ints) -> Floats | None:
    if (
        demand.points is None
        or demand.points.crs is None
        or np.isnan(degrees := lon_lat(demand)[customers]).any()
    ):
        return None
    east = (degrees[:, 0] - degrees[0, 0] + 180) % 360 - 180
    return np.column_stack([east * np.cos(np.radians(degrees[:, 1].mean())), degrees[:, 1]]) * 111_000


def _check_fit(study: DepotStudy, problem: Problem) -> None:
    ids, name = study.demand.ids[study.customers], study.demand.name
    if (heavy := ~within(problem.load, problem.vehicle_capacity)).any():
        raise InfeasibleError(
            f"{name}: no vehicle holds the load of {counted(int(heavy.sum()), 'customer')} (ids {few(ids[heavy])}). "
            f"Raise --vehicle-capacity to {problem.load.max():.15g}, or split those customers."
        )
    shortest = problem.shortest_rounds.min(axis=0)
    if (far := ~within(shortest, problem.max_duration)).any():
        unit = study.limit_unit
        raise InfeasibleError(
            f"{name}: from any depot, a round to {counted(int(far.sum()), 'customer')} (ids {few(ids[far])}) is longer "
            f"than {describe(problem.max_duration, unit)}. Raise --max-round to "
            f"{math.ceil(shortest.max()) if unit else shortest.max():.15g}{unit or ''}, or add sites."
        )
    if problem.least_rounds > problem.customer_count:
        raise InfeasibleError(
            f"--rounds is {problem.least_rounds}, but there are only {counted(problem.customer_count, 'customer')}. "
            "Ask for fewer rounds."
        )
    if problem.rounds_needed > problem.most_rounds:
        raise InfeasibleError(
            f"--rounds is {problem.most_rounds}, but the limits on a round call for at least {problem.rounds_needed}. "
            "Allow more rounds, or raise the limits."
        )
