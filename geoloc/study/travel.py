"""The three ways to get from a site to a demand point: by road, by a given matrix, or in a straight line."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
import shapely

from geoloc.arrays import Floats, Ints
from geoloc.costs import ComputedCosts, CostTable, as_table
from geoloc.errors import InputError, counted, few
from geoloc.inputs.calibration import Calibration
from geoloc.inputs.matrices import Pairs, read_matrix
from geoloc.inputs.places import Places
from geoloc.inputs.polylines import GEOD
from geoloc.limits import check_matrix_size
from geoloc.options.declaration import flag_of
from geoloc.options.roads import AvoidOptions, RoadOptions
from geoloc.options.travel import TravelOptions, TripOptions
from geoloc.roads.matrix import RoadCosts
from geoloc.roads.network import Cost, Network, match_cost, usual_cost
from geoloc.roads.rings import RingMaker
from geoloc.roads.snapped import SnappedPoints
from geoloc.study.read_roads import open_network
from geoloc.study.snapping import snap_places
from geoloc.study.timing import FREE_FLOW, Clock, Timing, read_timing
from geoloc.study.travel_matrix import TravelMatrix, saved_clock
from geoloc.units import Unit


class Travel(ABC):
    """Costs between places. Warnings go to the `notes` that it was opened with."""

    is_computed = True  # False for values that the user gave.
    by_id = False  # Whether places are found by their ids, and not by their geometry.
    reverse = False  # Whether the costs are those of trips to the site.

    def __init__(self, notes: list[str], timing: Timing = FREE_FLOW) -> None:
        self.notes, self.timing = notes, timing

    @property
    def calibration(self) -> Calibration | None:
        return self.timing.calibration

    def is_time(self, cost: str) -> bool:
        """Whether this cost is the travel time, which a calibration changes."""
        return match_cost("time", [cost]) is not None and self.unit(cost) == "s"

    def clock(self, cost: str) -> Clock:
        """What this cost measures, given that it is in seconds."""
        if self.is_time(cost) and (self.timing.changes_times or not self.by_id):
            return Clock(self.timing.name, self.timing.hour)
        return Clock("given")

    def note_if_untimed(self, *costs: str) -> None:
        if self.timing.changes_times and not any(map(self.is_time, costs)):
            self.notes.append(
                f"This run measures {costs[0]}, not the travel time. So --calibration had no effect."
            )

    @abstractmethod
    def cost_name(self, name: str | None, option: str = "--cost", unit: Unit = None) -> str:
        """The cost that `option` names. With no name, the usual one, or the one measured in `unit`."""

    @abstractmethod
    def unit(self, cost: str) -> Unit: ...

    def costs(self, sites: Places, demand: Places, cost: str) -> Floats:
        """A row per site and a column per demand point, with inf where there is no way."""
        check_matrix_size(len(sites), len(demand))
        return self.table(sites, demand, cost).whole()

    @abstractmethod
    def table(self, sites: Places, demand: Places, cost: str) -> CostTable:
        """The same costs, worked out only when they are read. It holds arrays alone, so a cluster can take it."""

    @abstractmethod
    def faults(self, demand: Places) -> np.ndarray:
        """For each point, why travel cannot even begin there, or None."""


class OnRoads(Travel):
    def __init__(
        self, network: Network, options: TripOptions, notes: list[str], timing: Timing = FREE_FLOW
    ) -> None:
        super().__init__(notes, timing)
        self.network, self.reverse = network, options.direction == "to-site"
        self.max_snap = options.max_snap_m
        self.stays_on_road = False  # Whether trips leave out the way between a place and its road.
        self.is_computed, self.by_id = network.has_geometry, not network.has_geometry
        self._snapped: dict[int, tuple[Places, SnappedPoints]] = {}

    @cached_property
    def ring_maker(self) -> RingMaker:
        return RingMaker(self.network)

    def cost_name(self, name: str | None, option: str = "--cost", unit: Unit = None) -> str:
        if name is None and unit:
            name = next((key for key, known in self.network.segments.units.items() if known == unit), None)
        return self.network.cost(name, option).name

    def unit(self, cost: str) -> Unit:
        return self.network.cost(cost).unit

    def base_cost(self, cost: str) -> Cost:
        """What a path minimises in order to minimise this cost."""
        is_by_law = self.is_time(cost) and self.timing.law is not None
        return self.network.cost(self.timing.base_cost if is_by_law else cost, "--calibration")

    def snap(self, places: Places) -> SnappedPoints:
        """Where the places meet the roads. They are snapped, and warned about, once."""
        if id(places) not in self._snapped:
            snapped = snap_places(self.network, places, self.max_snap, self.notes, self.stays_on_road)
            self._snapped[id(places)] = places, snapped
        return self._snapped[id(places)][1]

    def table(self, sites: Places, demand: Places, cost: str) -> CostTable:
        ends = self.snap(sites), self.snap(demand)
        table = RoadCosts(self.network, *ends, self.base_cost(cost), reverse=self.reverse)
        return _in_seconds(table, self.timing) if self.is_time(cost) and self.timing.changes_times else table

    def faults(self, demand: Places) -> np.ndarray:
        snapped = self.snap(demand)
        off_road = np.where(np.isnan(snapped.xy[:, 0]), "no location", "further than --max-snap from a road")
        return np.where(snapped.placed, None, "not a node of the roads" if self.by_id else off_road)  # type: ignore[call-overload]


class OnMatrix(Travel):
    by_id = True

    def __init__(self, matrix: TravelMatrix, notes: list[str], timing: Timing = FREE_FLOW) -> None:
        super().__init__(notes, timing)
        self.pairs = _timed(matrix, timing) if timing.changes_times else matrix._pairs
        self.is_computed, self.reverse, self._clock = matrix._is_computed, self.pairs.reverse, matrix._clock

    def clock(self, cost: str) -> Clock:
        return self._clock if self.is_time(cost) and not self.timing.changes_times else super().clock(cost)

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

    def table(self, sites: Places, demand: Places, cost: str) -> CostTable:
        rows = self._find(sites, self.pairs.from_ids, "from_id", "--site-id")
        columns = self._find(demand, self.pairs.to_ids, "to_id", "--demand-id")
        return as_table(self.pairs.values[cost]).picked(rows, columns)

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


def _timed(matrix: TravelMatrix, timing: Timing) -> Pairs:
    """The matrix with its times calibrated, or with times made from its distances by a law."""
    pairs, clock = matrix._pairs, matrix._clock
    if clock.times not in ("free-flow", "given") or clock.includes_turnout:
        raise InputError(
            f"The times in {pairs.name} are already calibrated, or include turnout. Leave out --calibration, "
            "or compute the matrix again without them."
        )
    wanted = "time_s" if timing.law is None else "distance_m"
    base = next((name for name in pairs.values if name.lower() == wanted), None)
    if base is None:
        raise InputError(
            f"--calibration needs the column {wanted}, but {pairs.name} has {few(pairs.values)}."
        )
    time = next((name for name in pairs.values if name.lower() == "time_s"), "time_s")
    values = {**pairs.values, time: _in_seconds(as_table(pairs.values[base]), timing)}
    return replace(
        pairs,
        values=values,
        units={**pairs.units, time: "s"},
        default_cost=time if timing.law else pairs.default_cost,
    )


def _in_seconds(base: CostTable, timing: Timing) -> CostTable:
    return base.converted(partial(_seconds, timing))


def _seconds(timing: Timing, base: Floats, sites: Ints) -> Floats:
    return timing.convert(base)


class StraightLine(Travel):
    def cost_name(self, name: str | None, option: str = "--cost", unit: Unit = None) -> str:
        if name is not None and not match_cost(name, ["distance"]):
            raise InputError(f'{option} is "{name}", but --straight-line gives only distance. Give --roads.')
        return "distance"

    def unit(self, cost: str) -> Unit:
        return "m"

    def table(self, sites: Places, demand: Places, cost: str) -> CostTable:
        ends = lon_lat(demand), lon_lat(sites)
        return ComputedCosts((len(sites), len(demand)), partial(_geodesics, *ends))

    def faults(self, demand: Places) -> np.ndarray:
        return np.where(np.isnan(lon_lat(demand)[:, 0]), "no location", None)  # type: ignore[call-overload]


def _geodesics(point_lon_lat: Floats, site_lon_lat: Floats, sites: Ints, points: Ints | None) -> Floats:
    lon, lat = (point_lon_lat if points is None else point_lon_lat[points]).T
    values = np.empty((len(sites), len(lon)))
    for row, (site_lon, site_lat) in zip(values, site_lon_lat[sites], strict=True):
        row[:] = GEOD.inv(np.full(len(lon), site_lon), np.full(len(lon), site_lat), lon, lat)[2]
    return np.nan_to_num(values, copy=False, nan=np.inf, posinf=np.inf)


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
        network = open_network(options, notes)
        return OnRoads(network, options, notes, read_timing(options, network, notes))
    road_only = options.given(RoadOptions) | options.given(AvoidOptions) | options.given(TripOptions)
    if unused := [flag_of(name) for name in road_only]:
        notes.append(f"{few(unused)} had no effect, because travel is not on roads.")
    if matrix is None:
        if options.calibration is not None:
            raise InputError(
                "--calibration needs travel along roads. Give --roads in place of --straight-line."
            )
        return StraightLine(notes)
    if isinstance(matrix, np.ndarray):
        matrix = TravelMatrix.from_array(matrix)
    if isinstance(matrix, TravelMatrix):
        notes.extend(matrix.warnings)
    else:
        columns = {"from_column": options.matrix_from, "to_column": options.matrix_to}
        pairs = read_matrix(matrix, notes, format=options.table_format, **columns)
        matrix = TravelMatrix(pairs, _clock=saved_clock(matrix))
    return OnMatrix(matrix, notes, read_timing(options, None, notes))


def check_turnout(travel: Travel, cost: str) -> None:
    """Refuse a --turnout that cannot be added to this cost."""
    if travel.unit(cost) != "s":
        raise InputError(
            f'--turnout cannot be added to "{cost}", which is not known to be a time in seconds. '
            "Measure time, or leave out --turnout."
        )
    if travel.clock(cost).includes_turnout:
        raise InputError("The matrix already includes the turnout time. Leave out --turnout.")
