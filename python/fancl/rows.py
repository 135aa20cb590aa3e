"""Turns DataFrames and their cells into JSON, without importing pandas, Polars or NumPy."""

import datetime
import decimal
import math
import uuid
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, TypeVar

T = TypeVar("T")


def chunks(values: Iterable[T], size: int) -> Iterator[list[T]]:
    """Yield lists of `size` values, and a last one with the rest."""
    remaining = iter(values)
    while chunk := list(islice(remaining, size)):
        yield chunk


def records(table: object, columns: Mapping[str, str] | None) -> Iterator[Mapping[str, object]]:
    """Yield a table's rows. With `columns`, which maps fields to the table's names, yield only those fields."""
    for row in _rows(table):
        yield row if columns is None else {field: row[name] for field, name in columns.items()}


def _rows(table: object) -> Iterable[Mapping[str, object]]:
    if hasattr(table, "iter_rows"):  # Polars
        rows: Iterable[Mapping[str, object]] = table.iter_rows(named=True)
        return rows
    if hasattr(table, "itertuples") and hasattr(table, "columns"):  # pandas
        names = list(table.columns)
        return (dict(zip(names, cells, strict=True)) for cells in table.itertuples(index=False, name=None))
    if isinstance(table, Iterable) and not isinstance(table, str | bytes | Mapping):
        return table
    raise TypeError(f"give a DataFrame or an iterable of dicts, not a {type(table).__name__}")


def plain(value: object) -> Any:  # noqa: ANN401
    """Return a value as the types that JSON has. Every mark of a missing value becomes None."""
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, float | decimal.Decimal):
        return _number(float(value))
    if isinstance(value, str | int):
        return value
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, uuid.UUID):
        return str(value)
    if isinstance(value, Mapping):
        return {str(name): plain(cell) for name, cell in value.items()}
    if hasattr(value, "tolist"):  # a NumPy scalar or array, or a pandas Series
        return plain(value.tolist())
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return [plain(element) for element in value]
    raise TypeError(f"cannot send a {type(value).__name__}: convert it to text or a number")


def _number(value: float) -> float | int | str | None:
    if math.isnan(value):
        return None
    if math.isinf(value):
        return str(value)  # JSON has no infinity, and as text it is rejected with its row
    # One missing id makes a pandas column float, and 12.0 must stay the id 12.
    return int(value) if value.is_integer() else value
