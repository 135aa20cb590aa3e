"""The shapes of answers. They are plain dicts, with the fields of /openapi.yaml."""

from typing import NotRequired, TypedDict


class Entry(TypedDict):
    """One place of a list."""

    item: str
    score: float
    rating: NotRequired[float]
    title: NotRequired[str]
    categories: NotRequired[list[str]]


class ItemList(TypedDict):
    """A list. It is personal if its source is "model"."""

    model: int
    source: str
    items: list[Entry]
    unranked: NotRequired[list[str]]
    warnings: NotRequired[list[str]]
    placement: NotRequired[str]
    variant: NotRequired[str]


class Prediction(TypedDict):
    """A predicted rating, or with implicit feedback a score."""

    user: str
    item: str
    source: str
    rating: NotRequired[float]
    score: NotRequired[float]


class RowError(TypedDict):
    """Why a row was rejected. Rows are counted from 0, as by iloc."""

    row: int
    reason: str


class Report(TypedDict):
    """What became of the rows of a write. It lists the first hundred errors."""

    accepted: int
    rejected: int
    errors: list[RowError]
    warnings: list[str]
