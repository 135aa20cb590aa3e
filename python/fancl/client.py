"""One method for each route."""

import datetime
import json
import os
import shutil
import uuid
from collections.abc import Iterable, Mapping
from http import HTTPStatus
from http.client import HTTPException
from pathlib import Path
from typing import Any, cast

from fancl.answers import ItemList, Prediction, Report
from fancl.errors import Error, RowsRejected
from fancl.rows import chunks, plain, records, rounded_id, selected
from fancl.transport import Transport

Id = str | int | uuid.UUID
Answer = dict[str, Any]

ROWS_PER_REQUEST = 10_000  # the daemon's limit on the pairs of one query
LISTED_ERRORS = 100
ROUNDED_IDS = (
    "the ids in {!r} are floats of over 15 digits, which may have been rounded and made several into one: "
    "load the column as text, or as Int64"
)


class Client:
    """Calls one daemon. Every failure raises fancl.Error.

    `options` are a route's own parameters, such as category="drama" or exclude=[1, 2].
    A list has 10 items, unless `n` or its placement says otherwise.
    `timeout` is in seconds. Training, compaction and downloads have none.
    """

    def __init__(self, url: str, key: str | None = None, *, timeout: float = 30) -> None:
        self._transport = Transport(url, key)
        self._timeout = timeout

    # Queries

    def recommend(self, user: Id | None = None, n: int | None = None, **options: object) -> ItemList:
        """Return a user's list. For a visitor, give ratings=[{"item": ..., "rating": ...}] and no user."""
        return cast(ItemList, self._post("/v1/recommend", {"user": user, "n": n, **options}))

    def recommend_batch(self, users: Iterable[Id], n: int | None = None, **options: object) -> Answer:
        """Return the lists of up to 10,000 users, under "results", all from one model."""
        return self._post("/v1/recommend/batch", {"users": users, "n": n, **options})

    def similar(self, item: Id | Iterable[Id], n: int | None = None, **options: object) -> ItemList:
        """Return the items most like one, or like all of a basket."""
        return self._list("/v1/similar", {"item": item, "n": n, **options})

    def trending(self, n: int | None = None, **options: object) -> ItemList:
        """Return the items most liked of late."""
        return self._list("/v1/trending", {"n": n, **options})

    def audience(self, item: Id, n: int | None = None, **options: object) -> Answer:
        """Return under "users" those who are most likely to take an item. It needs a key that may write."""
        return self._get("/v1/audience", item=item, n=n, **options)

    def predict(self, user: Id, item: Id) -> Prediction:
        """Return a user's predicted rating of an item."""
        return self.predict_many([{"user": user, "item": item}])[0]

    def predict_many(self, table: object, columns: Mapping[str, str] | None = None) -> list[Prediction]:
        """Return a prediction for each row, in order. The table needs the columns user and item."""
        pairs = selected(table, columns or {"user": "user", "item": "item"})
        predictions = []
        for chunk in chunks(pairs, ROWS_PER_REQUEST):
            predictions += self._post("/v1/predict", {"pairs": chunk})["predictions"]
        return predictions

    def explain(self, user: Id, item: Id, **options: object) -> Answer:
        """Return why an item is on a user's list."""
        return self._get("/v1/explain", user=user, item=item, **options)

    def outliers(self, **options: object) -> Answer:
        """Return a page of the users and ratings that a robust model flags."""
        return self._get("/v1/outliers", **options)

    def ratings(self, user: Id, **options: object) -> Answer:
        """Return a user's stored ratings, newest first."""
        return self._get("/v1/ratings", user=user, **options)

    def showings(self, user: Id, **options: object) -> Answer:
        """Return the lists that a user was shown, newest first."""
        return self._get("/v1/shown", user=user, **options)

    def events(self, user: Id, **options: object) -> Answer:
        """Return all of a user's stored events with their types and revenue, under "events", newest first."""
        return self._get("/v1/ratings", user=user, events=True, **options)

    def items(self, **options: object) -> Answer:
        """Look items up, by item=[...] or by search="words of the title"."""
        return self._get("/v1/items", **options)

    def users(self, **options: object) -> Answer:
        """Return a page of users. Pass its "next" as cursor to get the one after."""
        return self._get("/v1/users", **options)

    def results(self, placement: str | None = None) -> Answer:
        """Return what each variant of a placement showed and earned. With no name, all are under "placements"."""
        return self._get("/v1/results", placement=placement)

    # Writes

    def rate(
        self,
        user: Id,
        item: Id,
        rating: float | None = None,
        *,
        timestamp: datetime.datetime | str | int | None = None,
        **fields: object,
    ) -> None:
        """Store one rating. With implicit feedback leave the rating out, and give type, revenue or event_id."""
        self.rate_many([_given({"user": user, "item": item, "rating": rating, "timestamp": timestamp, **fields})])

    def rate_many(self, table: object, columns: Mapping[str, str] | None = None) -> Report:
        """Store a pandas or Polars DataFrame, or an iterable of dicts. Raise RowsRejected for bad rows.

        Common names such as userId just work. `columns` gives others: {"user": "customer", "item": "sku"}.
        The columns that it leaves out, such as type and timestamp, are still read by their names.
        """
        return self._upload("/v1/ratings", records(table, columns))

    def shown(
        self,
        user: Id,
        items: Iterable[Id],
        *,
        placement: str | None = None,
        variant: str | None = None,
        timestamp: datetime.datetime | str | int | None = None,
    ) -> None:
        """Store that a user was shown these items, in this order."""
        if isinstance(items, str):
            raise Error("items is one text: give a list of ids, such as [item]")
        where = {"placement": placement, "variant": variant, "timestamp": timestamp}
        self.rate_many([_given({"op": "shown", "user": user, "items": list(items), **where})])

    def describe_items(self, table: object, columns: Mapping[str, str] | None = None, *, merge: bool = False) -> Report:
        """Store items' descriptions, as rate_many stores ratings.

        With `merge`, the other columns are attributes, and change only those. None or NaN removes one.
        """
        return self._upload("/v1/items", records(table, columns), merge=merge or None)

    def delete_rating(self, user: Id, item: Id) -> None:
        """Delete one rating."""
        self._call("DELETE", "/v1/ratings", user=user, item=item)

    def delete_user(self, user: Id) -> None:
        """Delete all of a user's ratings."""
        self._call("DELETE", "/v1/users", user=user)

    def delete_item(self, item: Id) -> None:
        """Delete an item and all of its ratings."""
        self._call("DELETE", "/v1/items", item=item)

    def merge_users(self, user: Id, visitor: Id) -> None:
        """Give the visitor's events to the user, and delete the visitor."""
        self._call("POST", "/v1/users/merge", **{"user": user, "from": visitor})

    # Operations

    def train(self, *, wait: bool = True, cold: bool = False, force: bool = False) -> Answer:
        """Train, and return the run's record. Its "published" says whether the model is served."""
        params = {"wait": wait, "cold": cold, "force": force or None}
        return self._transport.json("POST", "/v1/train", params, None, timeout=None)

    def publish(self, path: str | os.PathLike[str], *, force: bool = False) -> Answer:
        """Send a model's file through the gate, and return the run's record, as train does."""
        return self._transport.json("POST", "/v1/models", {"force": force}, Path(path).read_bytes(), timeout=None)

    def cancel_training(self) -> bool:
        """Stop the run in progress, and return whether there was one."""
        return bool(self._call("POST", "/v1/train/cancel")["cancelled"])

    def models(self) -> Answer:
        """Return the kept models and the past runs."""
        return self._get("/v1/models")

    def rollback(self, model: int | None = None) -> Answer:
        """Serve an earlier model, and hold off automatic runs."""
        return self._call("POST", "/v1/models/rollback", model=model)

    def release_hold(self) -> Answer:
        """Let automatic runs publish again after a rollback."""
        return self._call("POST", "/v1/models/release")

    def status(self) -> Answer:
        """Return the state of the store, the model, the trainer and the consumer."""
        return self._get("/v1/status")

    def sync_shard(self, *, models: bool = False) -> None:
        """Wait until this shard has read what the topic of events, or that of models, holds now."""
        self._call("POST", "/v1/shards/sync", models=models)

    def rejected(self, **options: object) -> Answer:
        """Return the latest rejected events."""
        return self._get("/v1/rejected", **options)

    def compact(self) -> Answer:
        """Rewrite the store without superseded and deleted events."""
        return self._transport.json("POST", "/v1/compact", {}, None, timeout=None)

    def export(self, what: str, path: str | os.PathLike[str], **options: object) -> None:
        """Save "recommendations", "ratings", "events", "items", "factors" or "model", as with format="parquet"."""
        self._download(f"/v1/export/{what}", options, Path(path))

    def backup(self, path: str | os.PathLike[str]) -> None:
        """Save a copy of the store, for fancl restore."""
        self._download("/v1/backup", {}, Path(path))

    def _call(self, method: str, path: str, /, **params: object) -> Answer:
        return self._transport.json(method, path, params, None, self._timeout)

    def _get(self, path: str, /, **params: object) -> Answer:
        return self._call("GET", path, **params)

    def _post(self, path: str, fields: Mapping[str, object]) -> Answer:
        return self._transport.json("POST", path, {}, _encode(_given(fields)), self._timeout)

    def _list(self, path: str, options: Mapping[str, object]) -> ItemList:
        """A URL cannot hold a visitor's ratings, nor very many candidates, nor an empty list of them."""
        fields = plain(_given(options))
        if "ratings" not in fields and not isinstance(fields.get("candidates"), list):
            return cast(ItemList, self._get(path, **fields))
        if not isinstance(fields.get("exclude", []), list):
            fields["exclude"] = [fields["exclude"]]
        return cast(ItemList, self._post(path, fields))

    def _upload(self, path: str, rows: Iterable[Mapping[str, object]], **params: object) -> Report:
        report = Report(accepted=0, rejected=0, errors=[], warnings=[])
        for number, chunk in enumerate(chunks(rows, ROWS_PER_REQUEST)):
            _add_answer(report, self._upload_chunk(path, params, chunk), first_row=number * ROWS_PER_REQUEST)
            if column := rounded_id(chunk):
                _add_warnings(report, [ROUNDED_IDS.format(column)])
        if report["rejected"]:
            raise RowsRejected(report)
        return report

    def _upload_chunk(self, path: str, params: Mapping[str, object], rows: list[Mapping[str, object]]) -> Answer:
        try:
            return self._transport.json("POST", path, params, b"\n".join(map(_encode, rows)), self._timeout)
        except Error as error:
            # A chunk of only bad rows gets 400, and the chunks after it may be fine.
            if error.status == HTTPStatus.BAD_REQUEST and error.answer.get("rejected") == len(rows):
                return error.answer
            raise

    def _download(self, route: str, params: Mapping[str, object], path: Path) -> None:
        """The file appears only once it is whole."""
        draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
        try:
            with self._transport.open("GET", route, params, None, timeout=None) as answer, draft.open("xb") as file:
                shutil.copyfileobj(answer, file)
                if answer.length:
                    raise ConnectionError(f"{answer.length} bytes are missing")
            draft.replace(path)
        except (ConnectionError, HTTPException) as failure:
            raise Error(f"the download of {route} broke off ({failure}): try again") from failure
        finally:
            draft.unlink(missing_ok=True)


def _given(fields: Mapping[str, object]) -> dict[str, object]:
    return {name: value for name, value in fields.items() if value is not None}


def _encode(value: object) -> bytes:
    return json.dumps(plain(value)).encode()


def _add_answer(report: Report, answer: Answer, first_row: int) -> None:
    report["accepted"] += answer["accepted"]
    report["rejected"] += answer["rejected"]
    for error in answer["errors"][: LISTED_ERRORS - len(report["errors"])]:
        report["errors"].append({"row": first_row + error["line"] - 1, "reason": error["reason"]})
    _add_warnings(report, answer.get("warnings", []))


def _add_warnings(report: Report, warnings: Iterable[str]) -> None:
    report["warnings"] += [warning for warning in warnings if warning not in report["warnings"]]
