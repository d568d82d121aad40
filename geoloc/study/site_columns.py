"""Amounts that each site has, given as a column or as one value for all."""

from collections.abc import Callable

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.errors import InputError, few
from geoloc.options.declaration import Amount
from geoloc.study.gather import Sites
from geoloc.units import Unit, parse_amount

_SECONDS = {"min": 60, "mins": 60, "minutes": 60, "h": 3600, "hrs": 3600, "hours": 3600}


def read_times(
    given: Amount, unit: Unit, option: str, column: Callable[[str, str], Floats]
) -> Floats | float:
    """One amount, or a column, in `unit`. A column of times is in seconds unless its name ends in _min or _h."""
    text = str(given)
    if text[:1].isdigit() or text[:1] in ".-":
        return parse_amount(given, unit, option)
    factor = _SECONDS.get(text.lower().rpartition("_")[2], 1) if unit == "s" else 1
    return column(text, option) * factor


def read_turnout(sites: Sites, given: Amount | None) -> Floats:
    """Each site's turnout time in seconds."""
    seconds = 0.0 if given is None else read_times(given, "s", "--turnout", sites.numbers)
    return np.full(len(sites.places), seconds)


def read_units(sites: Sites, given: Amount | None) -> Ints:
    """How many units stand at each site."""
    units = sites.numbers(1 if given is None else given, "--units")
    if (broken := units != np.round(units)).any():
        raise InputError(
            f"--units is not a whole number for {few(sites.places.ids[broken])}. Count whole units."
        )
    return units.astype(np.int64)
