"""Binary formats beside text: messages by a schema registry, and Parquet files."""

import contextlib
import functools
import json
import shutil
import threading
import time
from collections.abc import Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit

from . import data, ours, scale
from .table import Row, medians_in_turn
from .workspace import Failed, Plan, build, run, scratch

AVRO_FIELDS = {
    "user": "string",
    "item": "string",
    "rating": "float",
    "timestamp": {"type": "long", "logicalType": "timestamp-millis"},
}
AVRO = {"type": "record", "name": "Rating", "fields": [{"name": n, "type": t} for n, t in AVRO_FIELDS.items()]}
PROTOBUF = """syntax = "proto3";
message Rating { string user = 1; string item = 2; float rating = 3; int64 timestamp = 4; }"""
SCHEMAS = {
    "/schemas/ids/1": {"schema": json.dumps(AVRO)},
    "/schemas/ids/2": {"schema": PROTOBUF, "schemaType": "PROTOBUF"},
}


class Registry(BaseHTTPRequestHandler):
    """Serves the schemas of the messages of bench/feed."""

    def do_GET(self) -> None:
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(SCHEMAS[urlsplit(self.path).path]).encode())

    def log_message(self, *_: object) -> None:
        pass


@contextlib.contextmanager
def registry() -> Iterator[str]:
    with ThreadingHTTPServer(("127.0.0.1", 0), Registry) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def messages(plan: Plan) -> Iterator[Row]:
    """Avro and Protobuf from Kafka to the store, beside JSON."""
    with contextlib.ExitStack() as stack:
        url = stack.enter_context(registry())

        def rate(feed: scale.Feed) -> float:
            return scale.take_turn(*feed, "--schema-registry", url).rate

        formats = "json", "avro", "protobuf"
        feeds = [stack.enter_context(scale.feeding("10m", scale.STREAMED, name)) for name in formats]
        plain, avro, protobuf = medians_in_turn(plan.repeat, *(functools.partial(rate, feed) for feed in feeds))
    yield Row("Generated 10M: Avro events from Kafka to the store, beside JSON", avro, plain, "M/s", at_least=0.5)
    yield Row("The same: Protobuf", protobuf, plain, "M/s", at_least=0.5)


def parquet(plan: Plan) -> Iterator[Row]:
    """fancl import of a Parquet file, beside the same table as CSV."""
    events = data.timed_ml1m()
    text = data.write_events(events, "table")
    binary = scratch() / "table.parquet"
    events.astype({"timestamp": "datetime64[s]"}).to_parquet(binary, index=False)

    def rate(file: Path) -> float:
        folder = scratch() / "imported"
        with ours.serve(folder) as daemon:
            start = time.perf_counter()
            report = run(build("cmd/fancl"), "import", file, "--json", "--server", daemon.url)
            seconds = time.perf_counter() - start
        shutil.rmtree(folder)
        if json.loads(report)["accepted"] != len(events):
            raise Failed(f"{file} was not read whole: {report}")
        return len(events) / seconds / 1e6

    ours_rate, text_rate = medians_in_turn(3 * plan.repeat, lambda: rate(binary), lambda: rate(text))
    yield Row("ML-1M with times: `fancl import` of Parquet, beside CSV", ours_rate, text_rate, "M/s", at_least=1)
