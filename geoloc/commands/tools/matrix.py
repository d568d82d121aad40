"""The `matrix` command."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from geoloc.arrays import Bools, Floats
from geoloc.errors import InfeasibleError, counted, few
from geoloc.inputs.matrices import Pairs
from geoloc.inputs.places import Places
from geoloc.limits import check_matrix_size
from geoloc.options.command import command
from geoloc.options.notes import new_notes
from geoloc.options.record import input_files, record_of
from geoloc.options.tools.matrix import MatrixOptions
from geoloc.outputs.folder import check_folder
from geoloc.roads.matrix import travel_matrix
from geoloc.roads.network import Network, match_cost
from geoloc.study.gather import gather_demand, gather_sites
from geoloc.study.site_columns import read_turnout
from geoloc.study.timing import Clock
from geoloc.study.travel import OnMatrix, OnRoads, Travel, check_turnout, open_travel
from geoloc.study.travel_matrix import TravelMatrix
from geoloc.tolerance import loosened, within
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
    if isinstance(travel, OnRoads):
        values = _on_roads(travel, sites, demand, cost, limit, options.scheduler)
    else:
        if options.scheduler is not None:
            travel.notes.append("--scheduler had no effect, because travel is not on roads.")
        values = _looked_up(travel, sites, demand, cost)
    time, clock = next(filter(travel.is_time, values), None), Clock("given")
    if options.turnout is not None:
        check_turnout(travel, time or cost)
    if time is not None:
        clock = travel.clock(time)
        if turnout.any():
            values[time] += turnout[:, None]
            clock = replace(clock, includes_turnout=True)
    if np.isfinite(limit):
        beyond = ~within(values[cost], limit)
        for array in values.values():
            array[beyond] = np.inf
    if time is not None:
        travel.timing.note_long_trips(
            values[time].max(axis=1, where=np.isfinite(values[time]), initial=0) - turnout, travel.notes
        )
    values = {_column_name(name, travel.unit(name)): array for name, array in values.items()}
    reached = np.isfinite(next(iter(values.values())))
    _note_absent(sites, np.asarray(reached.any(axis=1)), travel.notes, strict=False)
    _note_absent(demand, np.asarray(reached.any(axis=0)), travel.notes, strict=options.strict)
    ordered = {
        name: values[name] for name in sorted(values, key=lambda n: (n != "time_s", n != "distance_m"))
    }
    units = {name: unit_of_column(name) for name in ordered}
    pairs = Pairs("the matrix", sites.ids, demand.ids, ordered, units, next(iter(values)), travel.reverse)
    record = record_of(replace(options, format=format))
    found = TravelMatrix(pairs, tuple(travel.notes), travel.is_computed, record, inputs, clock)
    if options.out is not None:
        found.write(options.out, format=format)
    return found


def _column_name(cost: str, unit: Unit) -> str:
    return cost if unit is None or unit_of_column(cost) else f"{cost}_{unit}"


def _summed_costs(network: Network, cost: str) -> list[str]:
    """The cost to minimise, and then time and distance where the roads have them."""
    usual = (match_cost(name, network.segments.costs) for name in ("time", "distance"))
    return [cost, *(name for name in usual if name and name != cost)]


def _on_roads(
    travel: OnRoads, sites: Places, demand: Places, name: str, cutoff: float, scheduler: str | None
) -> dict[str, Floats]:
    """The matrix of the named cost, and then those of the other usual costs along the same paths."""
    network, timing = travel.network, travel.timing
    cost, *others = (network.cost(one) for one in _summed_costs(network, travel.base_cost(name).name))
    check_matrix_size(len(sites), len(demand), 1 + len(others))
    if travel.is_time(name):
        cutoff = float(timing.base_within(np.array(cutoff)))
    compute: Callable[..., tuple[Floats, Floats]] = travel_matrix
    if scheduler is not None:
        from geoloc.solving.cluster import spread_matrix

        compute = partial(spread_matrix, scheduler)
    ends = travel.snap(sites), travel.snap(demand)
    values = {}
    for carried in others or [None]:  # type: ignore[list-item]
        least, summed = compute(
            network, *ends, cost, carried, reverse=travel.reverse, cutoff=float(loosened(cutoff))
        )
        values[cost.name] = least
        if carried is not None:
            values[carried.name] = summed
    if timing.changes_times:
        time, base = (network.cost(one, "--calibration").name for one in ("time", timing.base_cost))
        values[time] = timing.convert(values[base] if base == time else values[base].copy())
    return {name: values[name], **values}


def _looked_up(travel: Travel, sites: Places, demand: Places, cost: str) -> dict[str, Floats]:
    names = dict.fromkeys([cost, *(travel.pairs.values if isinstance(travel, OnMatrix) else ())])
    return {name: travel.costs(sites, demand, name) for name in names}


def _note_absent(places: Places, has_pair: Bools, notes: list[str], *, strict: bool) -> None:
    if has_pair.all():
        return
    absent = places.ids[~has_pair]
    what = f"{places.name}: there is no route in range for {counted(len(absent), 'row')} (ids {few(absent)})"
    if strict:
        raise InfeasibleError(f"{what}. Add sites, raise --cutoff, or leave out --strict.")
    notes.append(f"{what}, so the file has no pair for them.")
