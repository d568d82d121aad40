"""The `matrix` command."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Annotated, Literal

import numpy as np

from geoloc.arrays import Bools, Floats
from geoloc.errors import InfeasibleError, counted, few
from geoloc.inputs.matrices import Pairs
from geoloc.inputs.places import Places
from geoloc.limits import check_matrix_size
from geoloc.options.command import command
from geoloc.options.declaration import Amount
from geoloc.options.effort import ClusterOptions
from geoloc.options.notes import new_notes
from geoloc.options.output import FolderOptions
from geoloc.options.places import DemandOptions, ExistingOptions
from geoloc.options.record import input_files, record_of
from geoloc.options.travel import TravelOptions
from geoloc.outputs.folder import check_folder
from geoloc.roads.matrix import travel_matrix
from geoloc.roads.network import Network, match_cost
from geoloc.study.gather import gather_demand, gather_sites
from geoloc.study.travel import OnMatrix, OnRoads, Travel, open_travel
from geoloc.study.travel_matrix import TravelMatrix
from geoloc.units import Unit, parse_amount, parse_quantity, unit_of_column


class MatrixOptions(TravelOptions, DemandOptions, ExistingOptions, ClusterOptions, FolderOptions):
    cutoff: Annotated[Amount | None, "Leave out pairs that cost more than this."] = None
    format: Annotated[
        Literal["csv", "parquet"] | None, "The file to write. Default: csv, or parquet with --scheduler."
    ] = None


@command(MatrixOptions)
def matrix(options: MatrixOptions) -> TravelMatrix:
    """Compute the time and distance from every site to every demand point.

    Both are measured along the path that --cost picks. `from_id` is the site in either direction, and a
    pair with no route is left out, so that the file reads back as a --matrix.
    """
    format = options.format or ("csv" if options.scheduler is None else "parquet")
    inputs = input_files(options)
    if options.out is not None:
        check_folder(options.out, protected=inputs, names=[f"matrix.{format}", "summary.json"])
    travel = open_travel(options, new_notes())
    wanted = None if options.cutoff is None else parse_quantity(options.cutoff, "--cutoff").unit
    cost = travel.cost_name(options.cost, unit=wanted)
    limit = np.inf if options.cutoff is None else parse_amount(options.cutoff, travel.unit(cost), "--cutoff")
    demand = gather_demand(travel, options)
    sites = gather_sites(travel, demand, options, invent=options.existing is None).places
    options.report("Computing travel")
    if isinstance(travel, OnRoads):
        names = _summed_costs(travel.network, cost)
        check_matrix_size(len(sites), len(demand), len(names))
        values = _on_roads(travel, sites, demand, names, limit, options.scheduler)
    else:
        if options.scheduler is not None:
            travel.notes.append("--scheduler had no effect, because travel is not on roads.")
        values = _looked_up(travel, sites, demand, cost, limit)
    reached = np.isfinite(next(iter(values.values())))
    _note_absent(sites, np.asarray(reached.any(axis=1)), travel.notes, strict=False)
    _note_absent(demand, np.asarray(reached.any(axis=0)), travel.notes, strict=options.strict)
    ordered = {
        name: values[name] for name in sorted(values, key=lambda n: (n != "time_s", n != "distance_m"))
    }
    units = {name: unit_of_column(name) for name in ordered}
    pairs = Pairs("the matrix", sites.ids, demand.ids, ordered, units, next(iter(values)), travel.reverse)
    record = record_of(replace(options, format=format))
    found = TravelMatrix(pairs, tuple(travel.notes), travel.is_computed, record, inputs)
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
    travel: OnRoads, sites: Places, demand: Places, names: list[str], cutoff: float, scheduler: str | None
) -> dict[str, Floats]:
    """A matrix for each named cost, along the paths that minimise the first."""
    compute: Callable[..., tuple[Floats, Floats]] = travel_matrix
    if scheduler is not None:
        from geoloc.solving.cluster import spread_matrix

        compute = partial(spread_matrix, scheduler)
    network, ends = travel.network, (travel.snap(sites), travel.snap(demand))
    cost, *others = (network.cost(name) for name in names)
    values = {}
    for carried in others or [None]:  # type: ignore[list-item]
        least, summed = compute(network, *ends, cost, carried, reverse=travel.reverse, cutoff=cutoff)
        values[_column_name(cost.name, cost.unit)] = least
        if carried is not None:
            values[_column_name(carried.name, carried.unit)] = summed
    return values


def _looked_up(travel: Travel, sites: Places, demand: Places, cost: str, cutoff: float) -> dict[str, Floats]:
    names = dict.fromkeys([cost, *(travel.pairs.values if isinstance(travel, OnMatrix) else ())])
    values = [travel.costs(sites, demand, name) for name in names]
    beyond = values[0] > cutoff
    for array in values:
        array[beyond] = np.inf
    return {_column_name(name, travel.unit(name)): array for name, array in zip(names, values, strict=True)}


def _note_absent(places: Places, has_pair: Bools, notes: list[str], *, strict: bool) -> None:
    if has_pair.all():
        return
    absent = places.ids[~has_pair]
    what = f"{places.name}: there is no route in range for {counted(len(absent), 'row')} (ids {few(absent)})"
    if strict:
        raise InfeasibleError(f"{what}. Add sites, raise --cutoff, or leave out --strict.")
    notes.append(f"{what}, so the file has no pair for them.")
