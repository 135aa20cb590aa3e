"""Trains a model on a Spark cluster. It needs `pip install 'fancl[spark]'`; docs/scaling.md shows it at work."""

import atexit
import functools
import hashlib
import json
import os
import secrets
import shutil
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from py4j.protocol import Py4JJavaError
from pyspark import SparkContext, cloudpickle
from pyspark.sql import DataFrame, Row, functions

from fancl import _spark_slots, _spark_task
from fancl.errors import Error

__all__ = ["train"]

# So that the executors need not have fancl installed.
cloudpickle.register_pickle_by_value(_spark_task)

# Spark does not run a failed barrier stage again if it is a job's last, so this module does.
_ATTEMPTS = 3


def train(
    ratings: DataFrame,
    *,
    binary: str | os.PathLike[str],
    output: str | os.PathLike[str],
    workers: int,
    previous: str | os.PathLike[str] | None = None,
    feedback: str = "explicit",
    **settings: object,
) -> dict[str, Any]:
    """Fit a model to the columns user, item, rating and timestamp, write it to output, and return the run's record.

    The paths are on the driver, and binary is a fancl built for the executors. previous is a
    model to start from, which the new one must not be clearly worse than. settings are the
    daemon's of the same names, such as event_types={"view": 1, "purchase": 8}, or cold, search or force.

    If this raises, output is as it was. The Error of a model that the gate refused has the record as its answer.
    """
    if not isinstance(workers, int) or workers < 1:
        raise ValueError(f"workers must be a whole number from 1, not {workers!r}")
    if feedback not in ("explicit", "implicit"):
        raise ValueError(f"feedback must be 'explicit' or 'implicit', not {feedback!r}")
    context = ratings.sparkSession.sparkContext
    _spark_slots.check_settings(context, workers)
    events = _select_events(ratings, feedback, typed=bool(settings.get("event_types")))
    output = _writable(output)
    flags = [_flag(name, value) for name, value in {"feedback": feedback, **settings}.items() if value is not None]

    shipped = _ship(context, Path(binary))
    start = context.broadcast(b"" if previous is None else _read_previous(Path(previous)))
    try:
        task = _spark_task.Task(shipped, flags, start, secrets.token_hex(32))
        stage = events.repartition(workers, "user").mapInArrow(task.run, _spark_task.SCHEMA, barrier=True)
        record, pieces = _run(stage, workers)
    finally:
        start.destroy()

    if record["outcome"] == "refused":
        raise Error(f"the model was refused: {record['reason']}; force=True passes any finite one", answer=record)
    if record["rejected"]:
        warnings.warn(f"fancl rejected {record['rejected']} rows: {record['reasons']}", stacklevel=2)
    _write_whole(output, pieces)
    return record


def _select_events(ratings: DataFrame, feedback: str, typed: bool) -> DataFrame:
    """Keep the columns that a worker reads, and number the rows."""
    present = {name.lower(): name for name in ratings.columns}
    needed = ["user", "item", "rating"] if feedback == "explicit" else ["user", "item"]
    missing = [name for name in needed if name not in present]
    if missing:
        raise ValueError(
            f"ratings has no column {missing[0]!r}, only {ratings.columns}: rename one with withColumnRenamed"
        )
    wanted = ["user", "item", "rating", "timestamp", "event_id", *(["type", "unweighted"] if typed else [])]
    columns = [ratings[present[name]].alias(name) for name in wanted if name in present]
    return ratings.select(*columns, functions.monotonically_increasing_id().alias(_spark_task.PLACE))


def _flag(name: str, value: object) -> str:
    if isinstance(value, Mapping):
        value = ",".join(f"{key}={item}" for key, item in value.items())
    elif isinstance(value, bool):
        value = str(value).lower()
    return f"--{name.replace('_', '-')}={value}"


def _writable(output: str | os.PathLike[str]) -> Path:
    """Fail before the fit rather than after it."""
    if "://" in os.fspath(output):
        raise ValueError(f"output must be a path on the driver, not {output}: copy the file there afterwards")
    path = Path(output).resolve()
    if path.exists() and not path.is_file():
        raise ValueError(f"output must name a file, and {path} is something else")
    try:
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise type(error)(error.errno, f"cannot write output in this folder ({error.strerror})", path.parent) from None
    return path


def _read_previous(path: Path) -> bytes:
    encoded = path.read_bytes()
    if not encoded:
        raise Error(f"cannot start from previous: {path} is empty; export the model again, or leave it out")
    return encoded


def _ship(context: SparkContext, binary: Path) -> str:
    """Send the binary to the executors once, and return its name there. Spark refuses two files of one name."""
    if not binary.exists():
        binary = Path(shutil.which(binary) or binary)
    with binary.open("rb") as file:
        name = "fancl-" + hashlib.file_digest(file, "sha256").hexdigest()[:16]
    if not any(url.endswith(name) for url in context.listFiles):
        copy = shutil.copyfile(binary, _shipping_folder() / name)
        copy.chmod(0o755)
        context.addFile(str(copy))
    return name


@functools.cache
def _shipping_folder() -> Path:
    """It lasts as long as this process, as an executor that starts later fetches the files too."""
    folder = tempfile.mkdtemp(prefix="fancl-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _run(stage: DataFrame, workers: int) -> tuple[dict[str, Any], list[bytes]]:
    """Return the record and the model's pieces. Another attempt reuses what is left of the shuffle."""
    for attempt in range(1, _ATTEMPTS + 1):
        _spark_slots.wait_for_slots(stage.sparkSession.sparkContext, workers, after_loss=attempt > 1)
        try:
            record, pieces = _attempt(stage)
        except _Lost as lost:
            if attempt == _ATTEMPTS:
                raise Error(f"training failed {_ATTEMPTS} times, the last because {lost}") from lost.__cause__
            warnings.warn(f"fancl is training again, because {lost}", stacklevel=3)
        else:
            break
    return record | {"attempts": attempt}, pieces


class _Lost(Exception):
    """An executor or a worker has gone."""


def _attempt(stage: DataFrame) -> tuple[dict[str, Any], list[bytes]]:
    try:
        rows: list[Row] = stage.rdd.collect()  # a DataFrame's own collect would repeat its first result
    except Py4JJavaError as error:
        message = error.java_exception.getMessage() or ""
        if "failed barrier ResultStage" not in message:
            raise
        raise _Lost(f"a task failed: {message}") from error
    outcomes = [json.loads(row.outcome) for row in rows if row.outcome]
    if not outcomes:  # Spark leaves out a stage whose input is empty
        raise Error("ratings has no rows, so there is nothing to fit a model to")
    _raise_failure(outcomes)
    return outcomes[0]["record"], [row.piece for row in rows if row.piece]


def _raise_failure(outcomes: list[dict[str, Any]]) -> None:
    """A worker that fails is lost to all the others, so its own error comes first."""
    failures = [outcome for outcome in outcomes if "error" in outcome]
    for failure in failures:
        if not failure.get("lost"):
            raise Error(failure["error"])
    if failures:
        killed = (failure for failure in failures if failure.get("killed"))
        raise _Lost(next(killed, failures[0])["error"])


def _write_whole(path: Path, pieces: Iterable[bytes]) -> None:
    draft = path.with_name(f".{path.name}-{secrets.token_hex(4)}")
    try:
        with draft.open("xb") as file:
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
