"""Which times a run uses: free-flow, calibrated on records, or from a published law. Results say which."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from geoloc.arrays import Floats
from geoloc.errors import InputError
from geoloc.inputs.calibration import Calibration, RoadSignature, read_calibration
from geoloc.options.timing import CalibrationOptions
from geoloc.paths import named_path
from geoloc.roads.network import Network
from geoloc.units import describe

Times: TypeAlias = Literal["free-flow", "calibrated", "kolesar", "iso", "given"]

TRAVEL_ONLY = "They count travel only."  # Ends a caveat.
_MILE = 1609.344
_KOLESAR_KNEE_MILES = 0.88
_KOLESAR_KNEE_MINUTES = 2.88 * _KOLESAR_KNEE_MILES**0.5
_CONVERTED_AT_ONCE = 50_000
_FAR_LONGER = 1.5  # Times the longest trip that a calibration saw.
_OTHER_LENGTH, _OTHER_SPEED = 0.02, 0.005  # Relative differences that mean other roads, or other speeds.


@dataclass(frozen=True)
class Law:
    """A published rule that gives a fire engine's travel time from its road distance."""

    name: Times
    minutes: Callable[[Floats], Floats]  # Of miles.
    miles: Callable[[Floats], Floats]  # The inverse.


def _kolesar_minutes(miles: Floats) -> Floats:
    """Kolesar, Walker and Hausner, "Determining the Relation between Fire Engine Travel Times and Travel
    Distances in New York City". The two rounded pieces miss each other by 0.3 s, so the line starts level."""
    cruising = np.maximum(1.35 + 1.53 * miles, _KOLESAR_KNEE_MINUTES)
    return np.where(miles <= _KOLESAR_KNEE_MILES, 2.88 * np.sqrt(miles), cruising)


def _kolesar_miles(minutes: Floats) -> Floats:
    accelerating = np.sign(minutes) * (minutes / 2.88) ** 2
    return np.where(minutes < _KOLESAR_KNEE_MINUTES, accelerating, (minutes - 1.35) / 1.53)


def _iso_minutes(miles: Floats) -> Floats:
    return 0.65 + 1.7 * miles


def _iso_miles(minutes: Floats) -> Floats:
    return (minutes - 0.65) / 1.7


_LAWS = {
    "kolesar": Law("kolesar", _kolesar_minutes, _kolesar_miles),
    "iso": Law("iso", _iso_minutes, _iso_miles),
}


@dataclass(frozen=True)
class Timing:
    """Turns the base cost of a whole trip into its time. That is the distance for a law, else the free-flow time."""

    calibration: Calibration | None = None
    law: Law | None = None
    hour: int | None = None

    @property
    def name(self) -> Times:
        if self.law is not None:
            return self.law.name
        return "free-flow" if self.calibration is None else "calibrated"

    @property
    def changes_times(self) -> bool:
        return self.name != "free-flow"

    @property
    def base_cost(self) -> str:
        return "time" if self.law is None else "distance"

    def seconds(self, base: Floats) -> Floats:
        if self.law is not None:
            return 60 * self.law.minutes(base / _MILE)
        return base if self.calibration is None else self.calibration.typical(base, self.hour)

    def base_within(self, seconds: Floats) -> Floats:
        """The largest base cost of a trip that takes at most this long. It is negative if none is so quick."""
        if self.law is not None:
            return _MILE * self.law.miles(seconds / 60)
        if (fit := self.calibration) is not None:
            return (seconds / fit.hour_factor(self.hour) - fit.constant) / fit.scale
        return seconds

    def convert(self, costs: Floats) -> Floats:
        """Turn an array of base costs into seconds where it stands, since a second one may not fit in memory."""
        if self.changes_times:
            for part in np.array_split(costs, costs.size // _CONVERTED_AT_ONCE + 1):
                part[:] = self.seconds(part)
        return costs

    def note_long_trips(self, seconds: Floats, notes: list[str]) -> None:
        """Warn, once in a run, if some of these trips are far longer than any that the calibration saw."""
        if self.calibration is None:
            return
        longest = self.calibration.longest_free_flow
        seen, far = self.seconds(np.array([longest, _FAR_LONGER * longest]))
        note = (
            f"Some trips are far longer than any that the calibration saw (typically {describe(seen, 's')}), "
            "so their times are uncertain."
        )
        if note not in notes and (np.isfinite(seconds) & (seconds > far)).any():
            notes.append(note)


FREE_FLOW = Timing()


@dataclass(frozen=True)
class Clock:
    """What the times in a result measure."""

    times: Times
    hour: int | None = None
    includes_turnout: bool = False

    @property
    def details(self) -> dict[str, Any]:
        """Its entry in `summary.json`."""
        return {"clock": {"times": self.times, "hour": self.hour, "includes_turnout": self.includes_turnout}}

    def qualified(self, headline: str) -> str:
        """A headline gets quoted alone, so it says itself what a reader must not miss."""
        marks = ["turnout included"] if self.includes_turnout else []
        if self.times == "free-flow":
            marks.append("uncalibrated free-flow times")
        return f"{headline} ({', '.join(marks)})" if marks else headline

    @property
    def caveat(self) -> str:
        hour = "" if self.hour is None else f" between {self.hour}:00 and {self.hour + 1}:00"
        source = {
            "free-flow": "Times assume empty roads and are not checked against records. "
            "Real trips often take longer.",
            "calibrated": f"Times are fitted to recorded trips{hour}.",
            "kolesar": "Times come from Kolesar's law for New York's fire engines, and not from local records.",
            "iso": "Times come from the ISO formula for fire engines, and not from local records.",
            "given": "Times are as given in the table.",
        }[self.times]
        if self.includes_turnout:
            return f"{source} They run from the alarm, so they include the turnout time."
        return source if self.times == "given" else f"{source} {TRAVEL_ONLY}"


def read_timing(options: CalibrationOptions, network: Network | None, notes: list[str]) -> Timing:
    """What `--calibration` and `--hour` ask for, on these roads, or on a matrix if there are none."""
    given = options.calibration
    if given is None:
        return FREE_FLOW
    if isinstance(given, str) and (law := _LAWS.get(given.lower())):
        if options.hour is not None:
            notes.append(f"The {law.name} law is the same at every hour. So --hour had no effect.")
        return Timing(law=law)
    if (path := named_path(given)) is None:
        raise InputError(
            f'--calibration is "{given}", which is neither a folder nor a law. '
            "Give the --out folder of `geoloc calibrate`, or kolesar or iso."
        )
    calibration, hour = read_calibration(path), options.hour
    if hour is not None and calibration.hour_factors is None:
        notes.append(
            "The calibration has no factors by hour, as they did not improve it. So --hour had no effect."
        )
        hour = None
    _compare_roads(calibration.roads, network, notes)
    return Timing(calibration, hour=hour)


def _compare_roads(fitted: RoadSignature, network: Network | None, notes: list[str]) -> None:
    if network is None or not network.has_geometry:
        notes.append(
            f"The calibration holds only if the times given are free-flow times on {fitted.name} with the "
            f"{fitted.profile} profile. That could not be checked."
        )
        return
    used = RoadSignature.of(network.segments, network.profile.name)
    differences = []
    if used.profile != fitted.profile:
        differences.append(f"the {fitted.profile} profile, not {used.profile}")
    if not np.isclose(used.length_km, fitted.length_km, rtol=_OTHER_LENGTH):
        differences.append(
            f"other roads ({fitted.name}, {fitted.length_km:,.0f} km against {used.length_km:,.0f} km)"
        )
    if not np.isclose(used.mean_speed_kmh, fitted.mean_speed_kmh, rtol=_OTHER_SPEED):
        differences.append(
            f"other speeds (a mean of {fitted.mean_speed_kmh:.1f} km/h against {used.mean_speed_kmh:.1f})"
        )
    if differences:
        notes.append(
            f"The calibration was fitted on {' and '.join(differences)}, so its times may be wrong here. "
            "Use the same road options in both runs, or calibrate again."
        )


def additive_calibration(timing: Timing) -> Calibration | None:
    """The calibration, for a command that adds up times street by street."""
    if timing.law is not None:
        raise InputError(
            f"The {timing.law.name} law gives the time of one emergency trip, and cannot be added up street by "
            "street. Give --calibration the folder of `geoloc calibrate`, or leave it out."
        )
    return timing.calibration


def for_long_routes(network: Network, options: CalibrationOptions, notes: list[str]) -> tuple[Network, Clock]:
    """The roads at the pace of the calibration's median trip, since a long route is not one trip."""
    timing = read_timing(options, network, notes)
    if (calibration := additive_calibration(timing)) is None:
        return network, Clock("free-flow" if network.has_geometry else "given")
    median = np.array(calibration.median_free_flow)
    return network.with_time_scaled(float(timing.seconds(median) / median)), Clock("calibrated", timing.hour)
