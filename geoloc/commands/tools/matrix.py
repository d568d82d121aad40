"""The `matrix` command."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from geoloc.arrays import Bools, Floats, Ints
from geoloc.costs import CostTable
from geoloc.errors import InfeasibleError, counted, few
from geoloc.inputs.matrices import Pairs
from geoloc.inputs.places import Places
from geoloc.options.command import command
from geoloc.options.notes import new_notes
from geoloc.options.record import input_files, record_of
from geoloc.options.tools.matrix import MatrixOptions
from geoloc.outputs.folder import check_folder
from geoloc.outputs.rescue import kept_on_failure
from geoloc.paths import user_path
from geoloc.roads.matrix import searches_from_columns, travel_matrix
from geoloc.roads.network import Cost, Network, match_cost
from geoloc.roads.snapped import SnappedPoints
from geoloc.solving.matrices import MatrixJob, compute_matrix
from geoloc.study.gather import gather_demand, gather_sites
from geoloc.study.site_columns import read_turnout
from geoloc.study.timing import Clock, Timing
from geoloc.study.travel import OnMatrix, OnRoads, check_turnout, open_travel
from geoloc.study.travel_matrix import TravelMatrix
from geoloc.tolerance import loosened
from geoloc.units import Unit, parse_amount, parse_quantity, unit_of_column


@command(MatrixOptions)
def matrix(options: MatrixOptions) -> TravelMatrix:
    format = options.format or ("csv" if options.scheduler is None else "parquet")
    inputs = input_files(options)
    if options.out is not None:
        check_folder(options.out, protected=inputs, names=[f"matrix.{format}", "summary.json"])
    travel = open_travel(options, new_notes())
    wanted = None if options.cutoff is None else parse_quantity(options.cutoff, "--cutoff").unit
    cost = travel.cost_name(options.cost, unit=wanted)
    limit = np.inf if options.cutoff is None else parse_amount(options.cutoff, travel.unit(cost), "--cutoff")
    demand = gather_demand(travel, options)
    gathered = gather_sites(travel, demand, options, invent=options.existing is None)
    sites, turnout = gathered.places, read_turnout(gathered, options.turnout)
    options.report("Computing travel")
    scheduler = options.scheduler
    if isinstance(travel, OnRoads):
        columns, compute = _on_roads(travel, sites, demand, cost, limit)
    else:
        if scheduler is not None:
            travel.notes.append("--scheduler had no effect, because travel is not on roads.")
        columns = list(dict.fromkeys([cost, *(travel.pairs.values if isinstance(travel, OnMatrix) else ())]))
        compute = partial(_looked_up, {name: travel.table(sites, demand, name) for name in columns})
        scheduler = None
    time, clock = next(filter(travel.is_time, columns), None), Clock("given")
    if options.turnout is not None:
        check_turnout(travel, time or cost)
    job = MatrixJob(compute, (len(sites), len(demand)), columns, time, turnout, limit)
    values = compute_matrix(job, scheduler, None if options.out is None else user_path(options.out))
    if time is not None:
        clock = replace(travel.clock(time), includes_turnout=True) if turnout.any() else travel.clock(time)
        if travel.calibration is not None:
            travel.timing.note_long_trips(_extent(values[time])[0] - turnout, travel.notes)
    longest, is_reached = _extent(values[cost])
    _note_absent(sites, longest >= 0, travel.notes, strict=False)
    _note_absent(demand, is_reached, travel.notes, strict=options.strict)
    values = {_column_name(name, travel.unit(name)): values[name] for name in columns}
    ordered = {
        name: values[name] for name in sorted(values, key=lambda n: (n != "time_s", n != "distance_m"))
    }
    units = {name: unit_of_column(name) for name in ordered}
    pairs = Pairs("the matrix", sites.ids, demand.ids, ordered, units, next(iter(values)), travel.reverse)
    record = record_of(replace(options, format=format))
    found = TravelMatrix(pairs, tuple(travel.notes), travel.is_computed, record, inputs, clock)
    if options.out is not None:
        write = partial(found.write, format=format)
        with kept_on_failure(options.out, write):
            write(options.out)
    return found


def _column_name(cost: str, unit: Unit) -> str:
    return cost if unit is None or unit_of_column(cost) else f"{cost}_{unit}"


def _summed_costs(network: Network, cost: str) -> list[str]:
    """The cost to minimise, and then time and distance where the roads have them."""
    usual = (match_cost(name, network.segments.costs) for name in ("time", "distance"))
    return [cost, *(name for name in usual if name and name != cost)]


def _on_roads(
    travel: OnRoads, sites: Places, demand: Places, name: str, cutoff: float
) -> tuple[list[str], Callable[[Ints], dict[str, Floats]]]:
    """The named cost and then the other usual ones, and a function that sums them along the same paths."""
    network, timing, reverse = travel.network, travel.timing, travel.reverse
    cost, *others = (network.cost(one) for one in _summed_costs(network, travel.base_cost(name).name))
    if travel.is_time(name):
        cutoff = float(timing.base_within(np.array(cutoff)))
    routed = partial(_routed, network, travel.snap(sites), travel.snap(demand), cost, others, timing)
    columns = list(dict.fromkeys([name, cost.name, *(other.name for other in others)]))
    return columns, partial(routed, reverse, float(loosened(cutoff)))


def _routed(
    network: Network,
    origins: SnappedPoints,
    targets: SnappedPoints,
    cost: Cost,
    others: Sequence[Cost | None],
    timing: Timing,
    reverse: bool,
    cutoff: float,
    sites: Ints,
) -> dict[str, Floats]:
    values = {}
    for carried in others or [None]:
        across = searches_from_columns(network, len(origins), len(targets), cost, carried, reverse=reverse)
        values[cost.name], summed = travel_matrix(
            network,
            origins[sites],
            targets,
            cost,
            carried,
            reverse=reverse,
            cutoff=cutoff,
            from_columns=across,
        )
        if carried is not None:
            values[carried.name] = summed
    if timing.changes_times:
        time, base = (network.cost(one, "--calibration").name for one in ("time", timing.base_cost))
        values[time] = timing.convert(values[base] if base == time else values[base].copy())
    return values


def _looked_up(tables: Mapping[str, CostTable], sites: Ints) -> dict[str, Floats]:
    return {name: table.block(sites) for name, table in tables.items()}


def _extent(values: Floats | CostTable) -> tuple[Floats, Bools]:
    """Each site's largest cost, which is -inf if it has no pair, and whether each point has a pair."""
    if isinstance(values, np.ndarray):
        is_pair = values < np.inf
        return values.max(axis=1, where=is_pair, initial=-np.inf), np.asarray(is_pair.any(axis=0))

    longest, has_pair = np.empty(values.shape[0]), np.zeros(values.shape[1], dtype=bool)
    for site, (points, costs) in enumerate(
        values.below(np.full(len(has_pair), np.inf), np.arange(len(longest)))
    ):
        longest[site], has_pair[points] = costs.max(initial=-np.inf), True
    return longest, has_pair


def _note_absent(places: Places, has_pair: Bools, notes: list[str], *, strict: bool) -> None:
    if has_pair.all():
        return
    absent = places.ids[~has_pair]
    what = f"{places.name}: there is no route in range for {counted(len(absent), 'row')} (ids {few(absent)})"
    if strict:
        raise InfeasibleError(f"{what}. Add sites, raise --cutoff, or leave out --strict.")
    notes.append(f"{what}, so the file has no pair for them.")
