"""The type of a column of text, on every supported pandas."""

import numpy as np
import pandas as pd
import pyarrow as pa

# pandas 3 calls this type "str". To pandas 2 that name means Python objects, with a blank turned into "None".
try:
    TEXT = pd.StringDtype("pyarrow", na_value=np.nan)
except TypeError:  # pandas 2.2
    TEXT = pd.StringDtype("pyarrow_numpy")


def text_type(arrow_type: pa.DataType) -> pd.StringDtype | None:
    """The `types_mapper` for Arrow's `to_pandas`, which under pandas 2 would make Python objects of text."""
    return TEXT if pa.types.is_string(arrow_type) or pa.types.is_large_string(arrow_type) else None
