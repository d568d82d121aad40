"""`calibration.json`: how observed travel times relate to the free-flow times of some roads.

The typical (median) time of a trip is `(constant + scale * free-flow time) * the hour's factor`. The logarithm of
observed over typical time follows Student's t, and varies more on short trips. That form is from Budge,
Ingolfsson and Zerom, "Empirical Analysis of Ambulance Travel Times".

Every later release must read what this one writes, so each key is spelt out here.
"""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from geoloc.arrays import Floats
from geoloc.errors import InputError
from geoloc.inputs.segments import Segments

CALIBRATION_FILE = "calibration.json"
_FORMAT = 1
_SHORTEST_TRIP_S = 1.0  # Keeps the logarithm of a trip of no length finite.


@dataclass(frozen=True)
class Spread:
    """How observed times scatter around the typical time."""

    degrees_of_freedom: float
    long_trips: float  # The scale of the logarithm on a very long trip.
    short_trips: float  # Its square adds to that of `long_trips`, in full on a trip of 100 s.

    def scale(self, typical: Floats) -> Floats:
        return np.sqrt(self.long_trips**2 + self.short_trips**2 * 100 / np.maximum(typical, _SHORTEST_TRIP_S))

    def chance_within(self, typical: Floats, limit: Floats | float) -> Floats:
        """The chance that a trip takes at most `limit`. It is 0 where the typical time is infinite."""
        typical = np.maximum(typical, _SHORTEST_TRIP_S)
        with np.errstate(divide="ignore", invalid="ignore"):
            score = np.log(np.maximum(limit, 0) / typical) / self.scale(typical)
        return np.where(np.isfinite(typical), scipy.special.stdtr(self.degrees_of_freedom, score), 0.0)

    def quantile(self, typical: Floats, share: Floats | float) -> Floats:
        """The time within which this share of such trips arrive."""
        return typical * np.exp(self.scale(typical) * scipy.special.stdtrit(self.degrees_of_freedom, share))


@dataclass(frozen=True)
class RoadSignature:
    """Enough about some roads to notice that a calibration is used on others."""

    name: str
    profile: str
    length_km: float  # Counted once for each direction that may be travelled.
    mean_speed_kmh: float

    @classmethod
    def of(cls, segments: Segments, profile: str) -> "RoadSignature":
        legal = np.column_stack([segments.forward, segments.backward])
        metres, seconds = (float(segments.costs[name][legal].sum()) for name in ("distance", "time"))
        return cls(
            segments.source, profile, round(metres / 1000, 3), round(3.6 * metres / max(seconds, 1e-9), 3)
        )


@dataclass(frozen=True)
class Calibration:
    constant: float  # Seconds.
    scale: float
    hour_factors: tuple[float, ...] | None  # For the hours 0 to 23, where they were found to pay.
    spread: Spread | None
    roads: RoadSignature
    trip_count: int
    median_free_flow: float  # Of the trips that it was fitted on, in seconds.
    longest_free_flow: float
    hour_spread: Spread | None = None  # Within one hour of the day. `spread` is over all hours together.

    def spread_at(self, hour: int | None) -> Spread | None:
        return self.spread if hour is None or self.hour_factors is None else self.hour_spread or self.spread

    def hour_factor(self, hour: int | None) -> float:
        return 1.0 if hour is None or self.hour_factors is None else self.hour_factors[hour]

    def typical(self, free_flow: Floats, hour: int | None = None) -> Floats:
        return (self.constant + self.scale * free_flow) * self.hour_factor(hour)

    def to_document(self) -> dict[str, Any]:
        """The content of `calibration.json`."""
        roads = self.roads
        return {
            "format": _FORMAT,
            "constant_s": self.constant,
            "scale": self.scale,
            "hour_factors": self.hour_factors and list(self.hour_factors),
            "spread": _spread_document(self.spread),
            "hour_spread": _spread_document(self.hour_spread),
            "fitted_on": {
                "roads": roads.name,
                "profile": roads.profile,
                "length_km": roads.length_km,
                "mean_speed_kmh": roads.mean_speed_kmh,
                "trips": self.trip_count,
                "median_free_flow_s": self.median_free_flow,
                "longest_free_flow_s": self.longest_free_flow,
            },
        }


def _spread_document(spread: Spread | None) -> dict[str, float] | None:
    if spread is None:
        return None
    return {
        "degrees_of_freedom": spread.degrees_of_freedom,
        "long_trips": spread.long_trips,
        "short_trips": spread.short_trips,
    }


def read_calibration(path: Path) -> Calibration:
    """Read `calibration.json`, or the folder that holds it."""
    file = path / CALIBRATION_FILE if path.is_dir() else path
    if not file.is_file():
        raise InputError(f"{path} holds no {CALIBRATION_FILE}. Give the --out folder of `geoloc calibrate`.")
    try:
        document = json.loads(file.read_bytes())
        if document["format"] > _FORMAT:
            raise InputError(
                f"{file} has format {document['format']}, but this geoloc reads up to {_FORMAT}. Upgrade geoloc."
            )
        return _from_document(document)
    except (ValueError, LookupError, TypeError, OSError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(f"{file} is not a calibration ({cause}). Run `geoloc calibrate` again.") from None


def _from_document(document: dict[str, Any]) -> Calibration:
    fitted, factors = document["fitted_on"], document["hour_factors"]
    if factors is not None and len(factors) != 24:
        raise ValueError("hour_factors needs 24 numbers")
    return Calibration(
        constant=_number(document["constant_s"], "constant_s", may_be_zero=True),
        scale=_number(document["scale"], "scale"),
        hour_factors=None
        if factors is None
        else tuple(_number(factor, "hour_factors") for factor in factors),
        spread=_read_spread(document["spread"]),
        hour_spread=_read_spread(document.get("hour_spread")),
        roads=RoadSignature(
            str(fitted["roads"]),
            str(fitted["profile"]),
            float(fitted["length_km"]),
            float(fitted["mean_speed_kmh"]),
        ),
        trip_count=int(fitted["trips"]),
        median_free_flow=_number(fitted["median_free_flow_s"], "median_free_flow_s"),
        longest_free_flow=_number(fitted["longest_free_flow_s"], "longest_free_flow_s"),
    )


def _read_spread(spread: dict[str, Any] | None) -> Spread | None:
    if spread is None:
        return None
    return Spread(
        _number(spread["degrees_of_freedom"], "degrees_of_freedom"),
        _number(spread["long_trips"], "long_trips"),
        _number(spread["short_trips"], "short_trips", may_be_zero=True),
    )


def _number(value: Any, key: str, *, may_be_zero: bool = False) -> float:
    number = float(value)
    if not math.isfinite(number) or number < 0 or (number == 0 and not may_be_zero):
        raise ValueError(f"{key} is {value}")
    return number
