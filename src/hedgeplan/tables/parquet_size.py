"""A small parquet file can unpack to a table that fills the memory."""

from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from hedgeplan.errors import InputError


def check_parquet_size(path: Path, most_rows: int, most_values: int) -> None:
    with suppress(OSError, ValueError, pa.ArrowException):  # Reading the file will name these.
        size = pq.read_metadata(path)
        if size.num_rows > most_rows or size.num_rows * size.num_columns > most_values:
            raise InputError(
                f"{path}: {size.num_rows:,} rows of {size.num_columns:,} columns are above the limit of "
                f"{most_rows:,} rows and {most_values:,} values. Use fewer."
            )
