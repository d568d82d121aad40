"""A location question, read and routed: who needs serving, from where, and at what cost."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from geoloc.arrays import Bools, Floats, Ints
from geoloc.costs import CostTable, DenseCosts
from geoloc.errors import InfeasibleError, InputError, counted, few
from geoloc.inputs.calibration import Spread
from geoloc.inputs.places import Places
from geoloc.limits import check_matrix_size
from geoloc.options.declaration import Amounts, flag_of, split_list
from geoloc.options.notes import new_notes
from geoloc.options.places import DemandOptions
from geoloc.options.study import AllocationOptions, StudyOptions
from geoloc.roads.network import Network
from geoloc.study.gather import ROAD_LENGTH, Sites, gather_demand, gather_sites
from geoloc.study.site_columns import read_turnout
from geoloc.study.timing import Clock
from geoloc.study.travel import OnMatrix, OnRoads, Travel, check_turnout, open_travel
from geoloc.tolerance import within
from geoloc.units import Unit, parse_quantity

_CHANCE_GRID = 8192  # Interpolating between this many typical times is right to a millionth.
_WHOLE_MATRIX_OPTIONS = ("capacity", "max_areas", "unit_count", "method", "solver", "write_model")


@dataclass(frozen=True)
class Study:
    """Matrices have a row per site and a column per demand point. Solvers get the `reachable` columns.

    `cost` and `time` are whole arrays. `cost_table` and `time_table` have the same values, but in a large study
    they are computed a block at a time, whenever they are read.
    """

    travel: Travel
    demand: Places
    weight: Floats
    sites: Sites
    cost_name: str
    time_name: str  # What response is measured in. It is the cost unless the command has a --time.
    options: AllocationOptions = field(repr=False)
    turnout: Floats  # Seconds for each site, which every matrix of times includes.
    is_large: bool = False

    @property
    def notes(self) -> list[str]:
        return self.travel.notes

    @property
    def network(self) -> Network | None:
        """The roads, if there are any that can be drawn."""
        travel = self.travel
        return travel.network if isinstance(travel, OnRoads) and travel.network.has_geometry else None

    @property
    def cost_unit(self) -> Unit:
        return self.travel.unit(self.cost_name)

    @property
    def time_unit(self) -> Unit:
        return self.travel.unit(self.time_name)

    @cached_property
    def cost(self) -> Floats:
        return self._costs(self.cost_name)

    @cached_property
    def time(self) -> Floats:
        same = self.time_name == self.cost_name
        return self.cost if same else self._costs(self.time_name)

    def _costs(self, name: str) -> Floats:
        costs = self.travel.costs(self.sites.places, self.demand, name)
        if name == self.time_name and self.turnout.any():
            costs += self.turnout[:, None]
        return costs

    @cached_property
    def cost_table(self) -> CostTable:
        return self._table(self.cost_name) if self.is_large else DenseCosts(self.cost)

    @cached_property
    def time_table(self) -> CostTable:
        if self.time_name == self.cost_name:
            return self.cost_table
        return self._table(self.time_name) if self.is_large else DenseCosts(self.time)

    def _table(self, name: str) -> CostTable:
        table = self.travel.table(self.sites.places, self.demand, name)
        if name == self.time_name and self.turnout.any():
            return table.converted(partial(_after_turnout, self.turnout))
        return table

    @property
    def clock(self) -> Clock | None:
        """What the times measure. None if response is not measured in time."""
        if self.time_unit != "s":
            return None
        clock = self.travel.clock(self.time_name)
        return replace(clock, includes_turnout=True) if self.turnout.any() else clock

    @property
    def spread(self) -> Spread | None:
        """How real trips scatter around `time`, if a calibration says so."""
        calibration = self.travel.calibration
        return (
            calibration.spread_at(self.travel.timing.hour)
            if calibration and self.travel.is_time(self.time_name)
            else None
        )

    @property
    def has_spread(self) -> bool:
        return self.spread is not None

    def chance_within(self, limit: float) -> Floats:
        """For each site and point, the chance that the response takes at most `limit`. Turnout does not vary."""
        spread = self.spread
        if spread is None:
            return np.asarray(within(self.time, limit), dtype=np.float64)
        if self.time.size <= _CHANCE_GRID * len(np.unique(self.turnout)):
            return spread.chance_within(self.time - self.turnout[:, None], limit - self.turnout[:, None])
        # Student's distribution is too slow to evaluate for each of a city's pairs.
        chance = np.empty(self.time.shape)
        grid = np.geomspace(1, self.time.max(where=np.isfinite(self.time), initial=2), _CHANCE_GRID)
        for turnout in np.unique(self.turnout):
            on_grid = spread.chance_within(grid, limit - turnout)
            for site in np.flatnonzero(self.turnout == turnout):
                chance[site] = np.interp(self.time[site] - turnout, grid, on_grid, right=0.0)
        return chance

    @cached_property
    def reachable(self) -> Bools:
        """The demand that some site reaches."""
        if self.is_large:
            return self.first_reaching >= 0
        return np.asarray((np.isfinite(self.cost) & np.isfinite(self.time)).any(axis=0))

    @cached_property
    def first_reaching(self) -> Ints:
        """For each point, the first site that has a way to it, or -1."""
        return self.cost_table.first_reaching()

    def sites_of_all(self, assignment: Ints) -> Ints:
        """A site for each reachable point, as one for every point, with -1 for the others."""
        site = np.full(len(self.weight), -1)
        site[self.reachable] = assignment
        return site

    @cached_property
    def reasons(self) -> np.ndarray:
        """Why each point that no site reaches is unreachable."""
        faults = self.travel.faults(self.demand)
        return np.where(self.reachable | faults.astype(bool), faults, "no route from any site")

    @property
    def demand_noun(self) -> str:
        """What the weights count, for a sentence."""
        column = self.options.weight or self.demand.default_weight or ""
        if self.demand.default_weight == ROAD_LENGTH:
            return "the road length"
        is_people = re.search(r"pop(?!lar)|resident|inhabit|people|persons", column, re.IGNORECASE)
        return "residents" if is_people else "the demand"


def _after_turnout(turnout: Floats, times: Floats, sites: Ints) -> Floats:
    times += turnout[sites]
    return times


def open_study(
    options: StudyOptions,
    *,
    threshold: tuple[Amounts, str] | None = None,
    time: str | bool = False,
    invent_sites: bool = True,
    large_from: float = math.inf,
) -> Study:
    """Read the travel and the places, and compute the costs.

    `threshold` is a radius and its option: without --cost, its unit picks time or distance. `time` names
    a second matrix, or is True for the one called time where there is one. A command that can work without the
    whole matrix gives the number of pairs beyond which the study is large.
    """
    travel = open_travel(options, new_notes())
    wanted = parse_quantity(split_list(threshold[0])[0], threshold[1]).unit if threshold else None
    cost_name = time_name = travel.cost_name(options.cost, unit=wanted)
    if threshold and options.cost is None and isinstance(travel, OnRoads) and travel.is_computed:
        _check_unit(*threshold, travel.notes)
    if time:
        try:
            time_name = travel.cost_name("time" if time is True else time, "--time")
        except InputError:
            if time is not True:
                raise
    travel.note_if_untimed(time_name, cost_name)
    if options.turnout is not None:
        check_turnout(travel, time_name)
    demand = gather_demand(travel, options)
    sites = gather_sites(travel, demand, options, invent=invent_sites)
    if isinstance(travel, OnMatrix):
        travel.note_unused(sites.places, demand)
    weight, turnout = demand_weight(demand, options.weight), read_turnout(sites, options.turnout)
    is_large = len(sites.places) * len(demand) > large_from
    if is_large and (flags := _needing_whole_matrix(options, time_name != cost_name)):
        remedy = (
            f"{flags[0]} needs the whole matrix. Leave it out, use fewer candidates, or group the demand."
        )
        check_matrix_size(len(sites.places), len(demand), remedy=remedy)
        is_large = False
    study = Study(travel, demand, weight, sites, cost_name, time_name, options, turnout, is_large)
    if options.by is not None:
        demand.column(options.by, "--by")
    options.report("Computing travel")
    if isinstance(travel, OnRoads) and travel.is_computed and options.out is not None:
        _, snapped = travel.snap(sites.places), travel.snap(demand)
        travel.ring_maker.prepare(snapped.xy[snapped.placed])
    report_unreachable(demand, study.weight, study.reachable, options, travel.notes)
    return study


def _needing_whole_matrix(options: StudyOptions, has_two_costs: bool) -> list[str]:
    """What was asked for that the solvers of large studies cannot do."""
    given = options.given()
    flags = [flag_of(name) for name in _WHOLE_MATRIX_OPTIONS if name in given]
    if "setup" in str(given.get("objectives", "")).lower():
        flags.append("The objective setup_cost")
    if has_two_costs:
        flags.append("A --cost that differs from --time")
    return flags


def _check_unit(given: Amounts, option: str, notes: list[str]) -> None:
    """Where the unit picks between time and distance, a slip in it changes the whole question."""
    typed = str(split_list(given)[0]).strip()
    quantity = parse_quantity(typed, option)
    value, unit = quantity.value, quantity.unit
    if value and unit is None:
        raise InputError(
            f'{option} is "{given}", but it needs a unit of time or distance, as in 4min or 1.5km.'
        )
    if unit == "m" and 0 < value <= 60 and typed.lower().endswith(f"{value:g}m"):
        notes.append(f"{option} {typed} was read as {value:g} metres. For minutes, write {value:g}min.")


def demand_weight(demand: Places, column: str | None) -> Floats:
    column = column or demand.default_weight
    weight = demand.numbers(column, "--weight") if column else np.ones(len(demand))
    if not weight.any():
        raise InputError(f'{demand.name}: "{column}" is 0 in every row. Give --weight a column of demand.')
    return weight


def report_unreachable(
    demand: Places,
    weight: Floats | Mapping[str, Floats],
    reachable: Bools,
    options: DemandOptions,
    notes: list[str],
) -> None:
    """Warn of demand that no site reaches, or refuse it under --strict or if it is all there is.

    Several weights come each under its name in the sentence.
    """
    if reachable.all():
        return
    lost = ~reachable
    what = (
        f"No site reaches {counted(int(lost.sum()), 'point')} of {demand.name} (ids {few(demand.ids[lost])})"
    )
    weights = weight if isinstance(weight, Mapping) else {"the demand": weight}
    for name, values in weights.items():
        if not values[reachable].any():
            raise InfeasibleError(f"{what}, which is all of {name}. Check the sites and the roads or matrix.")
    share = " and ".join(
        f"{values[lost].sum() / values.sum():.2%} of {name}" for name, values in weights.items()
    )
    if options.strict:
        raise InfeasibleError(f"{what}, {share}. Add sites, mend the roads, or leave out --strict.")
    notes.append(f"{what}, {share}. It is left out of the objectives, and counts as not reached in shares.")
