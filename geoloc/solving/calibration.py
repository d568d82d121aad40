"""Fitting a calibration, and predicting each trip with a fit that never saw it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geoloc.arrays import Floats, Ints
from geoloc.errors import InputError, counted
from geoloc.inputs.calibration import Calibration, RoadSignature, Spread
from geoloc.inputs.trips import Trips
from geoloc.solvers.regression import Fit, fit_hour_factors, fit_spread, fit_times

FEWEST_TRIPS = 30
_AMPLE_TRIPS = 300
_FOLDS = 5
_LARGEST_FOLD = 0.6  # As a share of the trips. Past it, too few would be left to fit.
_LEAST_GAIN = 0.01  # The share of the error that factors by hour must save.
_SENSIBLE_SCALES = (0.1, 10.0)
_LONG_START_S = 120


@dataclass(frozen=True)
class Predictions:
    """What calibrations say about trips that they were not fitted on."""

    typical: Floats  # At the trip's own hour, where there are factors.
    all_day: Floats  # Without factors by hour.
    chances: Floats  # Of arriving within each limit: a row per trip, and a column per limit.


@dataclass(frozen=True)
class Fitted:
    calibration: Calibration  # Fitted on all the trips.
    held_out: Predictions
    folds: int
    by_day: bool  # Whether whole days were held out, and not trips at random.
    hour_gain: float | None  # The share of the held-out error that factors by hour save; None without hours.


def fit_calibration(
    trips: Trips, roads: RoadSignature, limits: Sequence[float], seed: int, notes: list[str]
) -> Fitted:
    """Cross-validation measures the error, and decides whether factors by hour stay."""
    table = trips.table
    _check_trips(trips, notes)
    calibration = _fit(table, roads)
    _check_sense(calibration, trips.name, notes)
    fold, by_day = _folds(table["day"].to_numpy(), seed)
    models = [_fit(table[fold != number], roads) for number in range(fold.max() + 1)]
    held_out, gain = _cross_predict(models, table, fold, limits), None
    if calibration.hour_factors is not None:
        gain, pays = _hour_gain(table["seconds"].to_numpy(), held_out)
        if not pays:
            calibration = _without_hours(calibration)
            held_out = _cross_predict([_without_hours(model) for model in models], table, fold, limits)
        else:
            _note_hours(trips, by_day, notes)
    return Fitted(calibration, held_out, len(models), by_day, gain)


def predict(calibration: Calibration, table: pd.DataFrame, limits: Sequence[float]) -> Predictions:
    free_flow, hours = table["free_flow"].to_numpy(), table["hour"].fillna(-1).to_numpy(dtype=int)
    typical, chances = np.empty(len(table)), np.empty((len(table), len(limits)))
    for value in np.unique(hours):
        rows, hour = hours == value, None if value < 0 else int(value)
        typical[rows], spread = calibration.typical(free_flow[rows], hour), calibration.spread_at(hour)
        assert spread is not None, "Every fitted calibration has a spread."
        chances[rows] = spread.chance_within(typical[rows, None], np.array(limits))
    return Predictions(typical, calibration.typical(free_flow), chances)


def _fit(table: pd.DataFrame, roads: RoadSignature) -> Calibration:
    """The constant, scale and spread are of all hours together, so that they suit a run that names no hour."""
    free_flow, observed = table["free_flow"].to_numpy(), table["seconds"].to_numpy()
    fit = fit_times(free_flow, observed)
    calibration = Calibration(
        constant=round(fit.constant, 1),
        scale=round(fit.scale, 4),
        hour_factors=None,
        spread=_spread(fit),
        roads=roads,
        trip_count=len(table),
        median_free_flow=max(round(float(np.median(free_flow)), 1), 0.1),
        longest_free_flow=round(float(free_flow.max()), 1),
    )
    if table["hour"].nunique() < 2:
        return calibration
    is_timed = table["hour"].notna().to_numpy()
    free_flow, observed, hour = free_flow[is_timed], observed[is_timed], table["hour"][is_timed].to_numpy(int)
    factors = fit_hour_factors(fit, free_flow, observed, hour).round(3)
    within_hour = fit_spread(fit.typical(free_flow) * factors[hour], observed)
    return replace(calibration, hour_factors=tuple(factors.tolist()), hour_spread=_spread(within_hour))


def _spread(fit: Fit) -> Spread:
    return Spread(round(fit.degrees_of_freedom, 2), round(fit.long_trips, 4), round(fit.short_trips, 4))


def _without_hours(calibration: Calibration) -> Calibration:
    return replace(calibration, hour_factors=None, hour_spread=None)


def _folds(day: Floats, seed: int) -> tuple[Ints, bool]:
    """Each trip's fold, and whether they are whole days. Trips of one day share its weather and its traffic."""
    fold = np.unique(day, return_inverse=True)[1] % _FOLDS  # Trips with no date count as one more day.
    if np.bincount(fold).max() <= _LARGEST_FOLD * len(day) and np.isfinite(day).mean() > 0.5:
        return fold, True
    return np.random.default_rng(seed).permutation(len(day)) % _FOLDS, False


def _cross_predict(
    models: Sequence[Calibration], table: pd.DataFrame, fold: Ints, limits: Sequence[float]
) -> Predictions:
    found = Predictions(np.empty(len(table)), np.empty(len(table)), np.empty((len(table), len(limits))))
    for number, model in enumerate(models):
        rows = fold == number
        part = predict(model, table[rows], limits)
        found.typical[rows], found.all_day[rows], found.chances[rows] = (
            part.typical,
            part.all_day,
            part.chances,
        )
    return found


def _hour_gain(observed: Floats, held_out: Predictions) -> tuple[float, bool]:
    """The share of the error that factors by hour save, and whether that is worth having and beyond chance."""
    error = np.abs(held_out.all_day - observed)
    saved = error - np.abs(held_out.typical - observed)
    gain = float(saved.mean() / max(error.mean(), 1e-9))
    return gain, gain >= _LEAST_GAIN and bool(saved.mean() > 2 * saved.std() / np.sqrt(len(saved)))


def _note_hours(trips: Trips, by_day: bool, notes: list[str]) -> None:
    if not by_day:
        notes.append(
            f"{trips.name}: no whole day could be held out, so the factors by hour may not hold on other days."
        )
    if unseen := 24 - trips.table["hour"].nunique():
        notes.append(f"{trips.name} has no trips in {unseen} of the 24 hours, so those have a factor of 1.")


def _check_trips(trips: Trips, notes: list[str]) -> None:
    count = len(trips.table)
    if count < FEWEST_TRIPS:
        raise InputError(
            f"{trips.name} has {counted(count, 'usable trip')}, but a fit needs {FEWEST_TRIPS}, and "
            f"{_AMPLE_TRIPS} to be good. {trips.account()}Give records of a longer period."
        )
    if count < _AMPLE_TRIPS:
        notes.append(
            f"{trips.name} has only {count} usable trips, so the fit is rough. Aim for {_AMPLE_TRIPS} or more."
        )
    ranks = trips.table[["free_flow", "seconds"]].rank()
    correlation = ranks.corr().fillna(0).iat[0, 1]
    if correlation < max(0.1, 2.33 / np.sqrt(count)):  # Chance passes this one time in a hundred.
        raise InputError(
            f"{trips.name}: trips that are longer by road do not take longer (rank correlation {correlation:.2f} "
            f"in {count:,} trips), so there is nothing to fit. Check that the origin is where the unit set out, "
            "and that the time is travel alone."
        )


def _check_sense(calibration: Calibration, source: str, notes: list[str]) -> None:
    if not _SENSIBLE_SCALES[0] <= calibration.scale <= _SENSIBLE_SCALES[1]:
        raise InputError(
            f"{source}: the fit makes no sense, since a minute more at free flow would take "
            f"{calibration.scale:.2g} minutes more. Check --duration-unit, --profile and the roads' speeds."
        )
    if calibration.roads.profile == "emergency" and calibration.constant > _LONG_START_S:
        notes.append(
            f"{source}: even a trip of no length takes {calibration.constant:.0f} s, so these times may include "
            "turnout or call handling. If they do, do not add it again with --turnout."
        )
