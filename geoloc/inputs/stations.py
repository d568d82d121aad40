"""Which station a record means, when it names a station or one of its units."""

import numpy as np
import pandas as pd

from geoloc.arrays import Ints
from geoloc.errors import InputError, counted, few
from geoloc.inputs.places import Places
from geoloc.text import TEXT


def match_stations(named: pd.Series, stations: Places, source: str, notes: list[str]) -> Ints:
    """Each row's position among the stations, or -1. An id that no station has is matched by its number."""
    codes, distinct = pd.factorize(named)
    given, known = pd.Series(distinct, dtype=TEXT), pd.Series(stations.ids, dtype=TEXT)
    found = _positions(given, known)
    found = np.where(found < 0, _positions(_plain(given), _plain(known)), found)
    by_number = _positions(_number(given), _number(known))
    # Beside E1, the stations E2 and L2 are units, and the unlisted L1 need not stand with E1.
    lists_units = _plain(known).str.replace("[0-9]+", "", regex=True).nunique() > 1
    is_inferred = (found < 0) & (by_number >= 0) & (not lists_units)
    found = np.where(is_inferred, by_number, found)
    if (found < 0).all():
        raise InputError(
            f'{source}: no "{named.name}" ({few(given, 3)}) is an id of {stations.name} ({few(known, 3)}). '
            "Name the records' column with --origin-id, and the stations' with --site-id."
        )
    if is_inferred.any():
        # One example for each kind of unit, so that a kind that does not belong stands out.
        examples = given[is_inferred].groupby(given.str.replace("[0-9]+", "", regex=True)).head(1)
        pairs = (f"{unit} to {stations.ids[found[row]]}" for row, unit in examples.items())
        notes.append(
            f'{source}: {counted(int(is_inferred.sum()), "id")} in "{named.name}" went to the station of the same '
            f"number ({few(pairs, 8)}). Leave out any unit that does not start there with --drop-trips."
        )
    if len(unknown := given[(found < 0) & (given != "")]):
        notes.append(f'{source}: {stations.name} has no station for "{named.name}" {few(unknown, 8)}.')
    return found[codes]


def _plain(ids: pd.Series) -> pd.Series:
    """`E-07` is `e7`."""
    return (
        ids.str.lower()
        .str.replace(r"(^|[^0-9])0+([0-9])", r"\1\2", regex=True)
        .str.replace(r"[ _-]", "", regex=True)
    )


def _number(ids: pd.Series) -> pd.Series:
    """The number in an id that has just one."""
    return ids.str.extract(r"^[^0-9]*0*([0-9]+)[^0-9]*$")[0].fillna("")


def _positions(keys: pd.Series, known: pd.Series) -> Ints:
    """A key that several stations share finds none."""
    alone = known[~known.duplicated(keep=False) & (known != "")]
    return np.r_[alone.index, -1][pd.Index(alone).get_indexer(keys)]
