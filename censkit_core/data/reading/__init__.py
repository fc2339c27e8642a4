"""Reads a life test from a file or a table."""

from typing import Any

from censkit_core.data.batch import COLUMNS
from censkit_core.data.sample import Sample
from censkit_core.errors import DataError


def read_sample(source: Any) -> Sample:
    """A sample from a path, an open file or a DataFrame."""
    import pandas as pd

    try:
        table = source if isinstance(source, pd.DataFrame) else pd.read_csv(source)
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot read {source}: {error}") from None
    columns: dict[str, Any] = {n: table[n] for n in (*COLUMNS, "upper") if n in table}
    return Sample(**columns)
