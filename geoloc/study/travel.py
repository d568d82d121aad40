"""The three ways to get from a site to a demand point: by road, by a given matrix, or in a straight line."""

from abc import ABC, abstractmethod

import numpy as np
import pandas as pd
import shapely

from geoloc.arrays import Floats
from geoloc.errors import InputError, counted, few
from geoloc.inputs.matrices import Pairs, read_matrix
from geoloc.inputs.places import Places
from geoloc.inputs.polylines import GEOD
from geoloc.limits import check_matrix_size
from geoloc.options.declaration import flag_of
from geoloc.options.roads import AvoidOptions, RoadOptions
from geoloc.options.travel import TravelOptions, TripOptions
from geoloc.roads.matrix import travel_matrix
from geoloc.roads.network import Network, match_cost, usual_cost
from geoloc.roads.snapped import SnappedPoints
from geoloc.study.read_roads import open_network
from geoloc.study.snapping import snap_places
from geoloc.study.travel_matrix import TravelMatrix
from geoloc.units import Unit


class Travel(ABC):
    """Costs between places. Warnings go to the `notes` that it was opened with."""

    is_computed = True  # False for values that the user gave.
    by_id = False  # Whether places are found by their ids, and not by their geometry.
    reverse = False  # Whether the costs are those of trips to the site.

    def __init__(self, notes: list[str]) -> None:
        self.notes = notes

    @abstractmethod
    def cost_name(self, name: str | None, option: str = "--cost", unit: Unit = None) -> str:
        """The cost that `option` names. With no name, the usual one, or the one measured in `unit`."""

    @abstractmethod
    def unit(self, cost: str) -> Unit: ...

    @abstractmethod
    def costs(self, sites: Places, demand: Places, cost: str) -> Floats:
        """A row per site and a column per demand point, with inf where there is no way."""

    @abstractmethod
    def faults(self, demand: Places) -> np.ndarray:
        """For each point, why travel cannot even begin there, or None."""


class OnRoads(Travel):
    def __init__(self, network: Network, options: TripOptions, notes: list[str]) -> None:
        super().__init__(notes)
        self.network, self.reverse = network, options.direction == "to-site"
        self.max_snap = options.max_snap_m
        self.is_computed, self.by_id = network.has_geometry, not network.has_geometry
        self._snapped: dict[int, tuple[Places, SnappedPoints]] = {}

    def cost_name(self, name: str | None, option: str = "--cost", unit: Unit = None) -> str:
        if name is None and unit:
            name = next((key for key, known in self.network.segments.units.items() if known == unit), None)
        return self.network.cost(name, option).name

    def unit(self, cost: str) -> Unit:
        return self.network.cost(cost).unit

    def snap(self, places: Places) -> SnappedPoints:
        """Where the places meet the roads. They are snapped, and warned about, once."""
        if id(places) not in self._snapped:
            self._snapped[id(places)] = places, snap_places(self.network, places, self.max_snap, self.notes)
        return self._snapped[id(places)][1]

    def costs(self, sites: Places, demand: Places, cost: str) -> Floats:
        check_matrix_size(len(sites), len(demand))
        ends = self.snap(sites), self.snap(demand)
        return travel_matrix(self.network, *ends, self.network.cost(cost), reverse=self.reverse)[0]

    def faults(self, demand: Places) -> np.ndarray:
        snapped = self.snap(demand)
        off_road = np.where(np.isnan(snapped.xy[:, 0]), "no location", "further than --max-snap from a road")
        return np.where(snapped.placed, None, "not a node of the roads" if self.by_id else off_road)  # type: ignore[call-overload]


class OnMatrix(Travel):
    by_id = True

    def __init__(self, pairs: Pairs, notes: list[str], *, is_computed: bool = False) -> None:
        super().__init__(notes)
        self.pairs, self.is_computed, self.reverse = pairs, is_computed, pairs.reverse

    def cost_name(self, name: str | None, option: str = "--cost", unit: Unit = None) -> str:
        pairs, known = self.pairs, list(self.pairs.values)
        if name is None:
            fitting = [key for key in known if unit and pairs.units[key] == unit]
            return pairs.default_cost or usual_cost(fitting or known, pairs.name, option)
        if (found := match_cost(name, known)) is None:
            raise InputError(
                f'{pairs.name} has no value column "{name}". Give {option} one of {few(known, 12)}.'
            )
        return found

    def unit(self, cost: str) -> Unit:
        return self.pairs.units[cost]

    def costs(self, sites: Places, demand: Places, cost: str) -> Floats:
        check_matrix_size(len(sites), len(demand))
        rows = self._find(sites, self.pairs.from_ids, "from_id", "--site-id")
        columns = self._find(demand, self.pairs.to_ids, "to_id", "--demand-id")
        values = self.pairs.values[cost][np.ix_(rows, columns)]
        values[rows < 0] = values[:, columns < 0] = np.inf
        return values

    def faults(self, demand: Places) -> np.ndarray:
        return np.where(pd.Index(demand.ids).isin(self.pairs.to_ids), None, "not in the matrix")  # type: ignore[call-overload]

    def note_unused(self, sites: Places, demand: Places) -> None:
        """Warn of ids in the matrix that are no place."""
        pairs, known = self.pairs, {"site": set(sites.ids), "demand point": {*sites.ids, *demand.ids}}
        for noun, ids in (("site", pairs.from_ids), ("demand point", pairs.to_ids)):
            if unused := [one for one in ids if one not in known[noun]]:
                self.notes.append(
                    f"{pairs.name}: left out {counted(len(unused), noun)} that no layer has (ids {few(unused)})."
                )

    def _find(self, places: Places, ids: np.ndarray, side: str, option: str) -> np.ndarray:
        found = pd.Index(ids).get_indexer(places.ids)
        if (found < 0).all():
            if side == "from_id" and pd.Index(places.ids).isin(self.pairs.to_ids).all():
                raise InputError(
                    f"{self.pairs.name} has the sites of {places.name} where the demand should be. Name its "
                    "columns with --matrix-from and --matrix-to, or turn a wide table so that each row is a site."
                )
            raise InputError(
                f"No id of {places.name} ({few(places.ids, 3)}) is a {side} of {self.pairs.name} ({few(ids, 3)}). "
                f"Name the id column with {option}, or the matrix's with --matrix-from and --matrix-to."
            )
        absent = places.ids[found < 0]
        note = f"{places.name}: {self.pairs.name} has no {side} for {counted(len(absent), 'row')} (ids {few(absent)})."
        if len(absent) and note not in self.notes:
            self.notes.append(note)
        return found


class StraightLine(Travel):
    def cost_name(self, name: str | None, option: str = "--cost", unit: Unit = None) -> str:
        if name is not None and not match_cost(name, ["distance"]):
            raise InputError(f'{option} is "{name}", but --straight-line gives only distance. Give --roads.')
        return "distance"

    def unit(self, cost: str) -> Unit:
        return "m"

    def costs(self, sites: Places, demand: Places, cost: str) -> Floats:
        check_matrix_size(len(sites), len(demand))
        (lon, lat), values = lon_lat(demand).T, np.empty((len(sites), len(demand)))
        for row, (site_lon, site_lat) in zip(values, lon_lat(sites), strict=True):
            row[:] = GEOD.inv(np.full(len(lon), site_lon), np.full(len(lon), site_lat), lon, lat)[2]
        return np.nan_to_num(values, copy=False, nan=np.inf, posinf=np.inf)

    def faults(self, demand: Places) -> np.ndarray:
        return np.where(np.isnan(lon_lat(demand)[:, 0]), "no location", None)  # type: ignore[call-overload]


def lon_lat(places: Places) -> Floats:
    if places.points is None:
        raise InputError(f"{places.name} has no geometry. Give it coordinate columns, such as lon and lat.")
    return shapely.bounds(places.points.to_crs(4326).to_numpy())[:, :2]


def open_travel(options: TravelOptions, notes: list[str]) -> Travel:
    """The one source of travel that the options name."""
    sources = {"--roads": options.roads, "--place": options.place, "--matrix": options.matrix}
    named = [flag for flag, value in sources.items() if value is not None]
    if options.straight_line:
        named.append("--straight-line")
    if len(named) != 1:
        given = f", not {' and '.join(named)}" if named else ""
        raise InputError(f"Give one of --roads, --place, --matrix and --straight-line{given}.")
    matrix = options.roads if isinstance(options.roads, TravelMatrix | np.ndarray) else options.matrix
    if matrix is None and not options.straight_line:
        return OnRoads(open_network(options, notes), options, notes)
    road_only = options.given(RoadOptions) | options.given(AvoidOptions) | options.given(TripOptions)
    if unused := [flag_of(name) for name in road_only]:
        notes.append(f"{few(unused)} had no effect, because travel is not on roads.")
    if matrix is None:
        return StraightLine(notes)
    if isinstance(matrix, np.ndarray):
        matrix = TravelMatrix.from_array(matrix)
    if isinstance(matrix, TravelMatrix):
        notes.extend(matrix.warnings)
        return OnMatrix(matrix._pairs, notes, is_computed=matrix._is_computed)
    columns = {"from_column": options.matrix_from, "to_column": options.matrix_to}
    return OnMatrix(read_matrix(matrix, notes, format=options.table_format, **columns), notes)
