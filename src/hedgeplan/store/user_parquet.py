"""A user's parquet table. A small file can unpack to one that fills the memory."""

from contextlib import suppress
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from hedgeplan.errors import InputError
from hedgeplan.store.artifacts import read_artifact
from hedgeplan.uncertainty.sampling import MAX_SAMPLES, MAX_VALUES


def read_parquet(path: Path, most_rows: int = MAX_SAMPLES, most_values: int = MAX_VALUES) -> pd.DataFrame:
    with suppress(OSError, ValueError, pa.ArrowException):  # Reading the file will name these.
        size = pq.read_metadata(path)
        if size.num_rows > most_rows or size.num_rows * size.num_columns > most_values:
            raise InputError(
                f"{path}: {size.num_rows:,} rows of {size.num_columns:,} columns are above the limit of "
                f"{most_rows:,} rows and {most_values:,} values. Use fewer."
            )
    return read_artifact(path)
