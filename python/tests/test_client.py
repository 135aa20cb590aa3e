import datetime
import decimal
import pickle
import re
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import fancl


def ids(answer: fancl.ItemList) -> list[str]:
    return [entry["item"] for entry in answer["items"]]


def stored(client: fancl.Client, user: str | int) -> dict[str, float]:
    return {entry["item"]: entry["rating"] for entry in client.ratings(user)["ratings"]}


def test_queries(trained: fancl.Client) -> None:
    best = trained.recommend(np.int64(0), n=3, sort="taste")
    assert best["source"] == "model"
    assert [int(item) % 2 for item in ids(best)] == [0, 0, 0]
    assert ids(best)[0] not in ids(trained.recommend(0, exclude=ids(best)[:1]))
    assert trained.recommend(ratings=[{"item": 1, "rating": 5}])["source"] == "model"
    assert [result["user"] for result in trained.recommend_batch(pd.Series([3, 1]))["results"]] == ["3", "1"]
    assert {int(item) % 5 for item in ids(trained.similar(2, category=["c0", "c1"]))} == {0, 1}
    assert len(ids(trained.trending(4, user=0, include_rated=True))) == 4
    assert [int(member["user"]) % 2 for member in trained.audience(2, n=3)["users"]] == [0, 0, 0]
    assert trained.predict(0, 0)["rating"] > 4
    assert trained.explain(0, 0, n=2)["reasons"]
    assert trained.items(search="film 29")["items"][0]["item"] == "29"
    assert len(trained.users(n=7)["users"]) == 7


def test_every_list_takes_candidates_and_a_visitor(trained: fancl.Client) -> None:
    many = [f"an-unknown-item-{n}" for n in range(5000)]  # more than a URL holds
    options = {"candidates": [*many, 4], "rerank": True, "ratings": [{"item": 4, "rating": 5}], "max_per": "category:1"}
    for answer in (
        trained.recommend(0, 1, **options),
        trained.similar([2, 6], 1, user=0, exclude=8, **options),
        trained.trending(1, **options),
    ):
        assert ids(answer) == ["4", *many]
    assert ids(trained.trending(candidates=[])) == []


def test_every_list_method_sends_every_parameter(trained: fancl.Client, tmp_path: Path) -> None:
    spec = (Path(__file__).parents[2] / "serve/openapi.yaml").read_text()
    fields = re.split(r"\n    \w", spec.split("\n    ListFields:")[1])[0]
    names = re.findall(r'^ {8}"?(\w+)"?:', fields, re.MULTILINE)
    assert {"n", "filter", "only_types"} <= set(names)
    calls: list[Callable[..., object]] = [
        lambda **options: trained.recommend(0, **options),
        lambda **options: trained.recommend_batch([0], **options),
        lambda **options: trained.similar(2, **options),
        lambda **options: trained.trending(**options),
        lambda **options: trained.export("recommendations", tmp_path / "lists.csv", **options),
    ]
    for name in names:
        bad = ["x"] * 101 if name == "category" else ["x" * 300]  # the daemon refuses it by name only if it arrives
        for call in calls:
            with pytest.raises(fancl.Error, match="categories" if name == "category" else name) as refusal:
                call(**{name: ["("] if name in ("filter", "boost") else bad})
            assert not re.search("no parameter|unknown field", str(refusal.value))


def test_predictions_keep_their_order_across_requests(trained: fancl.Client) -> None:
    pairs = pd.DataFrame({"who": np.arange(10_050) % 40, "what": np.arange(10_050) % 29})
    predictions = pd.DataFrame(trained.predict_many(pairs, {"user": "who", "item": "what"}))
    assert predictions["user"].astype(int).tolist() == pairs["who"].tolist()
    assert predictions["item"].astype(int).tolist() == pairs["what"].tolist()


def test_showings(trained: fancl.Client) -> None:
    trained.shown("viewer", np.array([7, 9]), placement="home")
    [showing] = trained.showings("viewer")["shown"]
    assert (ids(showing), showing["placement"]) == (["7", "9"], "home")
    assert stored(trained, "viewer") == {}
    with pytest.raises(fancl.Error, match="list of ids"):
        trained.shown("viewer", "79")


def test_operations(trained: fancl.Client, tmp_path: Path) -> None:
    assert not trained.train(cold=True, force=True)["warm"]
    assert trained.rollback()["model"] == 1
    assert trained.models()["held"]
    assert not trained.release_hold()["held"]
    trained.export("model", tmp_path / "model.fancl", model=2)
    assert trained.publish(tmp_path / "model.fancl", force=True)["model"] == 3
    with pytest.raises(fancl.Error, match="not a shard"):
        trained.sync_shard()
    assert not trained.cancel_training()
    assert trained.compact()["bytes_after"] > 0
    trained.export("ratings", tmp_path / "ratings.parquet", format="parquet")
    assert pl.read_parquet(tmp_path / "ratings.parquet").height == trained.status()["ratings"] == 800
    trained.backup(tmp_path / "backup")
    assert (tmp_path / "backup").stat().st_size > 0


def test_ids_are_any_text(client: fancl.Client) -> None:
    user = "a&b=c/電影 +%"
    for item in ("007", 7, 2**63 + 1):
        client.rate(user, item, 0)
    client.delete_rating(user, 7)
    assert stored(client, user) == {"007": 0, str(2**63 + 1): 0}
    client.delete_user(user)
    assert stored(client, user) == {}


def test_merging_a_visitor_and_deleting_an_item(client: fancl.Client) -> None:
    client.rate_many([{"user": "guest", "item": item, "rating": 4} for item in ("tea", "jam")])
    client.merge_users("ann", "guest")
    client.delete_item("jam")
    assert (stored(client, "ann"), stored(client, "guest")) == ({"tea": 4}, {})


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame])
def test_a_frame_is_stored_but_for_its_bad_rows(client: fancl.Client, make: Callable[..., object]) -> None:
    noon = datetime.datetime(2020, 3, 1, 12, tzinfo=datetime.timezone(datetime.timedelta(hours=2)))
    frame = make(
        {
            "customer": [12, None, 12, 12, 12],  # pandas makes these floats
            "sku": ["a", "b", "c", "d", "e"],
            "stars": [4.5, 3.0, None, 2.0, float("inf")],
            "when": [noon, noon, noon, None, noon],
        }
    )
    with pytest.raises(fancl.RowsRejected, match="3 rejected, 2 stored; row 1") as raised:
        client.rate_many(frame, {"user": "customer", "item": "sku", "rating": "stars", "timestamp": "when"})
    assert [error["row"] for error in raised.value.report["errors"]] == [1, 2, 4]
    assert pickle.loads(pickle.dumps(raised.value)).report == raised.value.report
    assert stored(client, 12) == {"a": 4.5, "d": 2}
    assert client.ratings(12)["ratings"][-1]["timestamp"] == "2020-03-01T10:00:00Z"
    assert client.rejected()["total"] == 3


def test_a_request_of_only_bad_rows_does_not_stop_the_rest(client: fancl.Client) -> None:
    rows = [{"user": n, "item": "a", "rating": "bad" if 10_000 <= n < 20_000 else 3} for n in range(20_005)]
    with pytest.raises(fancl.RowsRejected, match="10000 rejected, 10005 stored; row 10000"):
        client.rate_many(rows)
    assert client.status()["ratings"] == 10_005


def test_typed_events_add_up(serve: Callable[..., str], key: str) -> None:
    client = fancl.Client(serve("--feedback", "implicit", "--event-types", "view=1,purchase=8"), key)
    client.rate("ann", "tea", type="view", timestamp="2026-01-01")
    client.rate("ann", "tea", type="purchase", timestamp="2026-01-02")
    assert stored(client, "ann") == {"tea": 9}


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame])
def test_unmapped_columns_are_read_by_their_names(
    serve: Callable[..., str], key: str, make: Callable[..., object]
) -> None:
    client = fancl.Client(serve("--feedback", "implicit", "--event-types", "view=1,purchase=8"), key)
    frame = make(
        {
            "who": ["ann", "ann"],
            "what": ["tea", "tea"],
            "type": ["view", "purchase"],
            "date": [datetime.date(2026, 1, 1), datetime.date(2026, 1, 2)],
            "time": [datetime.time(9), datetime.time(10, 30)],
            "user_id": ["the clerk", "the clerk"],
            "photo": [b"\xff", b"\xfe"],
        }
    )
    client.rate_many(frame, {"user": "who", "item": "what"})
    assert stored(client, "ann") == {"tea": 9}
    assert client.ratings("ann")["ratings"][0]["timestamp"] == "2026-01-02T10:30:00Z"


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame])
def test_decimal_ids_are_exact(client: fancl.Client, make: Callable[..., object]) -> None:
    users = [decimal.Decimal(f"1234567890123456789012345678901{n}.00") for n in (1, 2)]
    ratings = [decimal.Decimal("4.5"), decimal.Decimal("2.0")]
    assert client.rate_many(make({"user": users, "item": ["a", "b"], "rating": ratings}))["accepted"] == 2
    assert stored(client, "12345678901234567890123456789011") == {"a": 4.5}
    assert [entry["item"] for entry in client.ratings(users[1])["ratings"]] == ["b"]


def test_ids_that_pandas_has_made_floats_get_a_warning(client: fancl.Client) -> None:
    def is_warned(user: float) -> bool:
        report = client.rate_many([{"who": user, "item": "a", "rating": 3}], {"user": "who"})
        return any("rounded" in warning for warning in report["warnings"])

    assert is_warned(float(2**60))
    assert not is_warned(2**60)
    assert not is_warned(12.0)


def test_failures_name_their_cause(client: fancl.Client, url: str) -> None:
    with pytest.raises(fancl.Error, match="key") as raised:
        fancl.Client(url).status()
    assert raised.value.status == 401
    with pytest.raises(fancl.Error, match="colour"):
        client.recommend("ann", colour="red")
    with pytest.raises(fancl.Error, match="robust|model"):
        client.outliers()
    with pytest.raises(ValueError, match="not a URL"):
        fancl.Client("localhost:8080")
    with pytest.raises(TypeError, match="DataFrame"):
        client.rate_many("ratings.csv")


def test_the_example_in_the_docs_runs(url: str, key: str, ratings: pd.DataFrame, tmp_path: Path) -> None:
    page = (Path(__file__).parents[2] / "docs/python.md").read_text()
    example = "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    ratings.to_csv(tmp_path / "ratings.csv", index=False)
    script = example.replace("http://127.0.0.1:8080", url).replace("your-api-key", key)
    printed = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, capture_output=True, text=True)
    assert "score" in printed.stdout
    assert "'row': 1" in printed.stdout


def test_a_merge_changes_only_the_attributes_that_it_has(client: fancl.Client) -> None:
    client.describe_items([{"item": 7, "attributes": {"price": 12, "sale": True}}])
    client.describe_items([{"item": 7, "stock": 0, "sale": None}], merge=True)
    assert client.items(item=7)["items"][0]["attributes"] == {"price": 12, "stock": 0}


def test_a_placement_sets_the_length_and_has_results(
    serve: Callable[..., str], key: str, ratings: pd.DataFrame, tmp_path: Path
) -> None:
    placements = tmp_path / "placements.yaml"
    placements.write_text("home: {n: 3, record: true}")
    client = fancl.Client(serve("--placements", str(placements)), key)
    client.rate_many(ratings)
    answer = client.recommend("ann", placement="home")
    assert (answer["variant"], len(answer["items"])) == ("default", 3)
    client.rate("ann", answer["items"][0]["item"], 5)
    assert client.results("home")["variants"][0]["clicks"] == 1
    assert client.results()["placements"] == [client.results("home")]


def test_events_keep_their_types_and_revenue(serve: Callable[..., str], key: str, tmp_path: Path) -> None:
    client = fancl.Client(serve("--feedback", "implicit", "--event-types", "view=1,purchase=8"), key)
    for second in (0, 1):
        client.rate("ann", "tea", type="purchase", revenue=4.5, event_id="order-9", timestamp=1_700_000_000 + second)
    stored = [(event["type"], event["revenue"], event["event_id"]) for event in client.events("ann")["events"]]
    assert stored == [("purchase", 4.5, "order-9")]
    client.export("events", tmp_path / "events.csv")
    assert pd.read_csv(tmp_path / "events.csv")["revenue"].tolist() == [4.5]
