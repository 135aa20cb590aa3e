"""The client's exceptions."""

from typing import Any

from fancl.answers import Report


class Error(Exception):
    """A call failed. `status` is the HTTP status, or None if no answer came; `answer` is the answer's JSON."""

    def __init__(self, message: str, status: int | None = None, answer: dict[str, Any] | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.answer = answer or {}


class RowsRejected(Error):
    """Some rows of a write were rejected. All the others are stored."""

    def __init__(self, report: Report) -> None:
        first = report["errors"][0]
        counts = f"{report['rejected']} rejected, {report['accepted']} stored"
        super().__init__(f"{counts}; row {first['row']}: {first['reason']}")
        self.report = report

    def __reduce__(self) -> tuple[Any, ...]:
        """Let the exception cross from a worker process."""
        return RowsRejected, (self.report,)
