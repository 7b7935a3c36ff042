"""Values from a run's files, any of which may be missing or of the wrong type."""

from typing import Any

import numpy as np

from labwave.arrays import Floats
from labwave.storage.runs.tables import Columns


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def nested(content: Any, *keys: str) -> Any:
    for key in keys:
        content = content.get(key) if isinstance(content, dict) else None
    return content


def numbers(table: Columns, name: str) -> Floats:
    """A column as finite numbers or NaN, as long as the table even if it is absent."""
    column = table.get(name)
    if column is None:
        return np.full(len(next(iter(table.values()), ())), np.nan)
    if column.dtype == object:
        column = np.array([_number(cell) for cell in column])
    return np.where(np.isfinite(column), column, np.nan)


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return np.nan
