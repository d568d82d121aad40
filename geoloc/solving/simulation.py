"""Running a simulation: the same calls, with the same luck on the road, meet one plan or two."""

import math
from dataclasses import dataclass

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.errors import InfeasibleError, InputError, counted, few
from geoloc.options.location.simulate import SimulateOptions
from geoloc.options.notes import new_notes
from geoloc.solvers.dispatch.calls import DAY, HOUR, Calls, draw_calls, period_starts, replay_calls
from geoloc.solvers.dispatch.estimates import Groups
from geoloc.solvers.dispatch.events import Dispatches, dispatch, overloaded_sites
from geoloc.study.call_records import CallRecords, read_call_records
from geoloc.study.site_columns import read_turnout
from geoloc.study.staffing import Staffing, read_staffing
from geoloc.study.study import Study, report_unreachable
from geoloc.study.travel import Travel, check_turnout, open_travel
from geoloc.units import describe

_USUAL_CALLS, _MORE_CALLS = 1_000_000, 4_000_000
_WIDEST_INTERVAL = 0.02  # Of the share of calls that wait. A wider one calls for the longer run.
_REPLAYED_CALLS, _MOST_REPEATS = 200_000, 100
_MOST_SCATTER = math.log(10)  # Student's tails would give a few trips of years, and no mean.


@dataclass(frozen=True)
class Service:
    """What is simulated. The study's demand is the distinct places of the records."""

    study: Study
    records: CallRecords
    staffing: Staffing
    options: SimulateOptions

    @property
    def varies_by_hour(self) -> bool:
        """Whether each call meets the traffic of its own hour."""
        travel = self.study.travel
        has_factors = travel.calibration is not None and travel.calibration.hour_factors is not None
        return has_factors and self.options.hour is None and travel.is_time(self.study.time_name)


@dataclass(frozen=True)
class Run:
    """What happened under one plan. A response is infinite where no unit can reach the call."""

    units: Ints
    dispatches: Dispatches
    response: Floats
    response_if_free: Floats  # Had the nearest unit always been at home.


@dataclass(frozen=True)
class Simulation:
    service: Service
    calls: Calls
    run: Run
    before: Run | None


def open_service(options: SimulateOptions) -> Service:
    travel = open_travel(options, new_notes())
    cost_name, time_name = _cost_names(travel, options)
    records = read_call_records(travel, options)
    staffing = read_staffing(travel, records.places, options)
    weight, turnout = records.by_place(records.weight), read_turnout(staffing.sites, options.turnout)
    study = Study(travel, records.places, weight, staffing.sites, cost_name, time_name, options, turnout)
    options.report("Computing travel")
    study.cost[np.isinf(study.time)] = np.inf
    is_open = (staffing.units > 0)[:, None]
    reached = np.isfinite(study.cost).any(axis=0, where=is_open)
    report_unreachable(study.demand, weight, np.asarray(reached), options, travel.notes)
    if travel.is_time(time_name):
        shortest = (study.time - turnout[:, None]).min(axis=0, where=is_open, initial=np.inf)
        travel.timing.note_long_trips(shortest[weight > 0], travel.notes)
    return Service(study, records, staffing, options)


def _cost_names(travel: Travel, options: SimulateOptions) -> tuple[str, str]:
    """The cost by which a unit is the nearest, and the time that it takes."""
    cost_name = time_name = travel.cost_name(options.cost, unit="s")
    if travel.unit(cost_name) != "s":
        try:
            time_name = travel.cost_name("time")
        except InputError:
            if travel.unit(cost_name) == "m":
                raise InputError(
                    "A simulation needs travel times, but this run has only distances. Give --roads, or a "
                    "--matrix with a column time_s. For a matrix of road distances, add --calibration kolesar."
                ) from None
    if travel.unit(time_name) is None:
        travel.notes.append(
            f'The unit of "{time_name}" is not known, so it was taken as seconds when adding the wait for a unit. '
            "Give the times in seconds, in a column whose name ends in _s."
        )
    travel.note_if_untimed(time_name, cost_name)
    if options.turnout is not None:
        check_turnout(travel, time_name)
    return cost_name, time_name


def run_simulation(service: Service) -> Simulation:
    records, options = service.records, service.options
    rng = np.random.default_rng(options.seed)
    options.report("Simulating")
    if records.times is not None:
        _note_holes(records.times.clock, service.study.notes)
        # Chance is averaged out by replaying the same days several times.
        has_chance = service.study.has_spread or not isinstance(records.busy, np.ndarray)
        repeats = min(_MOST_REPEATS, math.ceil(_REPLAYED_CALLS / len(records.rows))) if has_chance else 1
        calls = replay_calls(records.times.instant, records.times.clock, records.busy, repeats, rng)
        return _simulate(service, calls, rng)
    assert options.calls_per_hour is not None
    for count in (_USUAL_CALLS, _MORE_CALLS) if options.call_count is None else (options.call_count,):
        calls = draw_calls(count, options.calls_per_hour, records.weight, records.busy, rng)
        simulation = _simulate(service, calls, rng)
        if _is_precise(simulation):
            return simulation
    service.study.notes.append(
        f"{count:,} calls are too few to measure the queue closely. For a longer run, give --call-count."
    )
    return simulation


def _note_holes(clock: Floats, notes: list[str]) -> None:
    clock = np.sort(clock)
    starts = period_starts(clock)[1:]
    if len(starts):
        days = (clock // DAY).astype("datetime64[D]")
        holes = few(f"from {days[start - 1]} to {days[start]}" for start in starts)
        notes.append(
            f"There are no calls {holes}. That time is taken as missing, and is left out of busy shares."
        )


def _is_precise(simulation: Simulation) -> bool:
    everything = Groups.whole(simulation.calls.block)
    shares = [everything.share(run.dispatches.queued) for run in (simulation.run, simulation.before) if run]
    return all(share.high[0] - share.low[0] <= _WIDEST_INTERVAL for share in shares)


def _simulate(service: Service, calls: Calls, rng: np.random.Generator) -> Simulation:
    study, staffing = service.study, service.staffing
    place = service.records.place_of_row[calls.row]
    calibration = study.travel.calibration
    spread, factor = None, np.ones(1)
    if calibration is not None and study.travel.is_time(study.time_name):
        spread = calibration.spread_at(0 if service.varies_by_hour else service.options.hour)
        if service.varies_by_hour:
            factor = np.array(calibration.hour_factors)[calls.hour]
    luck = np.zeros(1) if spread is None else rng.standard_t(spread.degrees_of_freedom, len(calls))

    def arrival(site: Ints) -> Floats:
        turnout = study.turnout[site]
        travel = (study.time[site, place] - turnout) * factor
        if spread is not None:
            travel *= np.exp(np.clip(spread.scale(travel) * luck, -_MOST_SCATTER, _MOST_SCATTER))
        return np.where(site >= 0, turnout + travel, np.inf)

    def run(units: Ints, name: str) -> Run:
        sent = dispatch(calls, service.records.place_of_row, study.cost, units)
        _refuse_overload(service, calls, sent, units, name)
        return Run(units, sent, sent.wait + arrival(sent.site), arrival(sent.nearest))

    after, other = (
        run(staffing.units, "the plan"),
        "today's service" if staffing.before_is_today else "the other plan",
    )
    return Simulation(service, calls, after, None if staffing.before is None else run(staffing.before, other))


def _refuse_overload(service: Service, calls: Calls, sent: Dispatches, units: Ints, name: str) -> None:
    """With more work than units the queue only grows, and every figure would depend on the length of the run."""
    records, study, per_hour = service.records, service.study, service.options.calls_per_hour
    if per_hour is None:
        hours = calls.elapsed(calls.time).sum() / calls.repeats / HOUR
        if hours < 24:  # A surge ends, and its queue is then worked off.
            return
        per_hour = len(records.rows) / hours
    rate = per_hour * records.weight / records.weight.sum()
    load = records.by_place(rate * records.busy / HOUR)
    backlog = np.zeros(len(units))
    np.maximum.at(backlog, sent.site[sent.queued], (calls.time + sent.wait)[sent.queued])
    if (found := overloaded_sites(backlog, study.cost, units, load)) is None:
        return
    sites, places = found
    arriving, needed, count = records.by_place(rate)[places].sum(), load[places].sum(), units[sites].sum()
    where = there = ""
    if len(sites) < np.count_nonzero(units):
        ids = few(study.sites.places.ids[sites])
        where, there = f" at places that only {counted(len(sites), 'site')} can reach (ids {ids})", " there"
    each, most = describe(needed / arriving * HOUR, "s"), describe(arriving * count / needed, None)
    raise InfeasibleError(
        f"{describe(arriving, None)} calls an hour arrive{where}, and take {each} each on average. That is "
        f"work for {describe(needed, None)} units, but {name} has {count:,}{there}, enough only for rates below "
        f"{most} an hour. The queue would grow without end. Give at least {math.floor(needed + 1e-6) + 1:,} units "
        "with --units, or check --busy and the number of calls."
    )
