"""Prints messages as confluent-kafka's serializers write them, and registers their schemas.

Usage: write_messages.py REGISTRY_URL. Each line is a message in hexadecimal.
"""

import importlib
import json
import sys
import tempfile
from collections.abc import Iterator
from datetime import UTC, datetime
from decimal import Decimal
from importlib.resources import files
from pathlib import Path
from typing import Any

from confluent_kafka.schema_registry import Schema, SchemaReference, SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from grpc_tools import protoc

TIME = datetime(2021, 1, 29, 7, 1, 0, 123000, tzinfo=UTC)
TIMESTAMP = {"type": "long", "logicalType": "timestamp-millis"}


def subject(name: str) -> SerializationContext:
    return SerializationContext(name, MessageField.VALUE)


def record(name: str, **fields: object) -> dict[str, Any]:
    return {"type": "record", "name": name, "fields": [{"name": key, "type": kind} for key, kind in fields.items()]}


def avro_messages(registry: SchemaRegistryClient) -> Iterator[bytes | None]:
    def write(name: str, schema: object, value: object, *references: SchemaReference) -> bytes | None:
        serializer = AvroSerializer(registry, Schema(json.dumps(schema), "AVRO", list(references)))
        message: bytes | None = serializer(value, subject(name))
        return message

    first = record("Rating", user="string", item="int", rating="float", timestamp=TIMESTAMP)
    yield write("avro", first, {"user": "avro", "item": 1, "rating": 4.37, "timestamp": TIME})

    later = record("Rating", user=["null", "string"], item="long", rating="double", timestamp=TIMESTAMP)
    later["fields"].insert(0, {"name": "notes", "type": {"type": "map", "values": "string"}, "default": {}})
    yield write("avro", later, {"notes": {"a": "b"}, "user": "avro", "item": 2, "rating": 2, "timestamp": TIME})
    yield write("avro", first, {"user": "avro", "item": 3, "rating": 3, "timestamp": TIME})

    registry.register_schema("customer", Schema(json.dumps(record("shop.Customer", id="string")), "AVRO"))
    stars = {"type": "bytes", "logicalType": "decimal", "precision": 3, "scale": 2}
    nested = record("Review", actor="shop.Customer", sku="string", stars=stars, timestamp=TIMESTAMP)
    review = {"actor": {"id": "referred"}, "sku": "007", "stars": Decimal("3.50"), "timestamp": TIME}
    yield write("review", nested, review, SchemaReference("shop.Customer", "customer", 1))

    table = record("Value", user_id="string", item_id="int", rating="int", timestamp=TIMESTAMP)
    envelope = record("Envelope", before=["null", table], after=["null", "Value"], op="string", ts_ms="long")
    rows = [{"user_id": "feed", "item_id": item, "rating": 5, "timestamp": TIME} for item in (1, 2)]
    for before, after, op in [(None, rows[0], "c"), (None, rows[1], "c"), (rows[0], None, "d")]:
        changed = round(TIME.timestamp() * 1000) + (1 if op == "d" else 0)
        yield write("feed", envelope, {"before": before, "after": after, "op": op, "ts_ms": changed})


def protobuf_messages(registry: SchemaRegistryClient) -> Iterator[bytes | None]:
    with tempfile.TemporaryDirectory() as generated:
        includes = [f"-I{Path(__file__).parent}", f"-I{files('grpc_tools') / '_proto'}"]
        protoc.main(["protoc", *includes, f"--python_out={generated}", "customer.proto", "review.proto"])
        sys.path.append(generated)
        types = importlib.import_module("review_pb2")
    plain = types.Plain(user_id=0, item_id="zero", rating=0, timestamp=TIME)
    review = types.Shop.Review(actor={"id": "protobuf"}, isbn=9780441013593, rating=4.5, timestamp=TIME)
    review.context["page"] = "home"
    for message in (plain, review):
        yield ProtobufSerializer(type(message), registry)(message, subject("protobuf"))


def json_messages(registry: SchemaRegistryClient) -> Iterator[bytes | None]:
    schema = {"title": "Rating", "type": "object", "properties": {"user": {"type": "string"}}}
    event = {"user": "json", "item": "電影", "rating": 1, "timestamp": TIME.isoformat()}
    yield JSONSerializer(json.dumps(schema), registry)(event, subject("json"))


def main() -> None:
    registry = SchemaRegistryClient({"url": sys.argv[1]})
    for write in (avro_messages, protobuf_messages, json_messages):
        for message in write(registry):
            print((message or b"").hex())


if __name__ == "__main__":
    main()
