"""`matrix.csv` and `matrix.parquet`: a row per pair, site by site."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from geoloc.arrays import Floats
from geoloc.errors import InputError
from geoloc.outputs.tables import csv_header, csv_rows

MatrixFormat = Literal["csv", "parquet"]
_PAIRS_PER_BLOCK = 1_000_000
