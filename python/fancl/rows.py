"""Turns DataFrames and their cells into JSON, without importing pandas, Polars or NumPy."""

import contextlib
import datetime
import decimal
import functools
import math
import re
import uuid
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, TypeVar

T = TypeVar("T")

_ID_ENDINGS = ("id", "user", "item")


def chunks(values: Iterable[T], size: int) -> Iterator[list[T]]:
    """Yield lists of `size` values, and a last one with the rest."""
    remaining = iter(values)
    while chunk := list(islice(remaining, size)):
        yield chunk


def selected(table: object, columns: Mapping[str, str]) -> Iterator[Mapping[str, object]]:
    """Yield only some fields of a table's rows. `columns` maps them to the table's names."""
    for row in _rows(table):
        yield {field: row[name] for field, name in columns.items()}


def records(table: object, columns: Mapping[str, str] | None) -> Iterator[Mapping[str, object]]:
    """Yield a table's rows. `columns` maps fields to the table's names, and the other columns keep theirs."""
    if not columns:
        yield from _rows(table)
        return
    # The daemon prefers userId to user, so such a column would beat the one that is mapped.
    taken = {_bare(field) + suffix for field in columns for suffix in ("", "id")}
    sources = set(columns.values())
    for row in _rows(table):
        others = {name: cell for name, cell in row.items() if name not in sources and _bare(name) not in taken}
        yield _sendable(others) | {field: row[name] for field, name in columns.items()}


@functools.lru_cache(maxsize=1024)
def _bare(name: object) -> str:
    """Drop case and punctuation, as the daemon does: userId, user_id and User-ID are one name."""
    return re.sub(r"[-_ .#$]", "", str(name)).lower()


def _sendable(cells: Mapping[str, object]) -> dict[str, object]:
    """Leave out the cells that JSON cannot hold, such as an image's bytes."""
    kept = {}
    for name, cell in cells.items():
        with contextlib.suppress(TypeError):
            kept[name] = plain(cell)
    return kept


def rounded_id(rows: Iterable[Mapping[str, object]]) -> str | None:
    """Return a column of ids that holds a float too large to tell one whole number from the next, if any."""
    for row in rows:
        for name, cell in row.items():
            if isinstance(cell, float) and 2**53 <= abs(cell) < math.inf and _bare(name).endswith(_ID_ENDINGS):
                return name
    return None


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
    if isinstance(value, decimal.Decimal):
        return _decimal(value)
    if isinstance(value, float):
        return _number(float(value))
    if isinstance(value, str | int):
        return value
    if isinstance(value, datetime.date | datetime.time):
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


def _decimal(value: decimal.Decimal) -> float | int | str | None:
    """A whole number may be an id, so it keeps all its digits. A float keeps only 15."""
    nearest = _number(float(value))
    return int(value) if isinstance(nearest, int) and value == value.to_integral_value() else nearest


def _number(value: float) -> float | int | str | None:
    if math.isnan(value):
        return None
    if math.isinf(value):
        return str(value)  # JSON has no infinity, and as text it is rejected with its row
    # One missing id makes a pandas column float, and 12.0 must stay the id 12.
    return int(value) if value.is_integer() else value
