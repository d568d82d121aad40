"""The type of a column of text, on every supported pandas."""

import numpy as np
import pandas as pd

# pandas 3 calls this type "str". To pandas 2 that name means Python objects, with a blank turned into "None".
try:
    TEXT = pd.StringDtype("pyarrow", na_value=np.nan)
except TypeError:  # pandas 2.2
    TEXT = pd.StringDtype("pyarrow_numpy")
