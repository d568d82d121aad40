"""The codes that road files use for one-way streets."""

import pandas as pd

from geoloc.arrays import Bools
from geoloc.errors import InputError
from geoloc.inputs.files.cells import BLANKS, as_text, quoted

_FORWARD = {"f", "ft", "yes", "y", "true", "1", "forward"}
_BACKWARD = {"t", "tf", "-1", "reverse", "backward"}
_BOTH = {"b", "both", "no", "n", "false", "0", *BLANKS}


def parse_oneway(values: pd.Series, source: str, column: str) -> tuple[Bools, Bools]:
    """Whether each road may be travelled as it is drawn, and against that.

    F and T are Geofabrik's "from" and "to", never false and true. Beside FT and TF, N is Esri's "closed".
    """
    typed = as_text(values)
    codes = typed.str.lower().str.replace(r"^\+?(-?[01])(?:[.,]0+)?$", r"\1", regex=True)
    seen = set(codes.unique())
    if unknown := seen - _FORWARD - _BACKWARD - _BOTH:
        raise InputError(
            f'{source}: "{column}" has the unknown code {quoted(typed[codes.isin(unknown)].unique())}; '
            f"the values seen are {quoted(sorted(typed.unique()), 12)}. "
            "Use B/F/T, FT/TF, yes/no, true/false or 1/0/-1, with blank for two-way."
        )
    closed = {"n"} if seen & {"ft", "tf"} and "y" not in seen else set()
    return ~codes.isin(_BACKWARD | closed).to_numpy(), ~codes.isin(_FORWARD | closed).to_numpy()
