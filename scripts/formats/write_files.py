"""Writes the same ratings in many formats, with libraries that are not fancl's.

Usage: write_files.py FOLDER. Each entry of FOLDER/ratings holds what FOLDER/want.csv does.
"""

import bz2
import csv
import gzip
import random
import sys
import zipfile
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

import fastavro
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import xlsxwriter
import zstandard
from openpyxl.utils.datetime import CALENDAR_MAC_1904

NAMES = ["user_id", "item_id", "rating", "timestamp"]
Row = tuple[int, str, float, datetime]


def make_rows() -> list[Row]:
    """Returns ratings whose ids would not survive being taken for numbers, or for cells."""
    generator = random.Random(1)
    items = ["007", "電影", 'a,"b"', "x;y z", *(f"i{n}" for n in range(26))]
    start = datetime(2021, 1, 29, tzinfo=UTC)
    return [
        (user, item, generator.randint(0, 10) / 2, start + timedelta(milliseconds=generator.randrange(10**9)))
        for user in range(40)
        for item in items
    ]


def write_csv(path: Path, rows: list[Row]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([NAMES, *([*row[:3], row[3].isoformat()] for row in rows)])


def write_parquet(folder: Path, rows: list[Row]) -> None:
    table = pa.Table.from_pylist([dict(zip(NAMES, row, strict=True)) for row in rows])
    small = {"row_group_size": 500, "data_page_size": 64, "write_batch_size": 16}
    for codec in ["none", "snappy", "gzip", "zstd", "lz4", "brotli"]:
        pq.write_table(table, folder / f"{codec}.parquet", compression=codec, **small)
    pq.write_table(table, folder / "int96.parquet", use_deprecated_int96_timestamps=True, flavor="spark")
    encodings = dict(zip(NAMES, ["DELTA_BINARY_PACKED", "DELTA_BYTE_ARRAY", "BYTE_STREAM_SPLIT", "PLAIN"], strict=True))
    pq.write_table(
        table, folder / "v2.parquet", data_page_version="2.0", use_dictionary=False, column_encoding=encodings, **small
    )

    def with_types(*types: pa.DataType) -> pa.Table:
        return table.cast(pa.schema(zip(NAMES, types, strict=True)))

    decimals = with_types(pa.decimal128(38, 10), pa.large_string(), pa.decimal128(3, 1), pa.timestamp("ns"))
    pq.write_table(decimals, folder / "decimals.parquet")
    pq.write_table(decimals, folder / "integer-decimals.parquet", store_decimal_as_integer=True)
    pq.write_table(with_types(pa.float64(), pa.binary(), pa.float16(), pa.timestamp("ms")), folder / "floats.parquet")
    pq.write_to_dataset(table, folder / "partitioned", partition_cols=["rating"])
    pq.write_to_dataset(table.slice(0, 600), folder / "by-item", partition_cols=["item_id"])
    pq.write_to_dataset(table.slice(600), folder / "by-item", partition_cols=["item_id"])
    pq.write_table(table.slice(0, 0), folder / "partitioned" / "rating=1" / "empty-0.parquet")
    with zipfile.ZipFile(folder / "partitioned.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in (folder / "partitioned").rglob("*"):
            archive.write(path, path.relative_to(folder))

    nested = [
        {
            "noise": [None, [], [{"a": [n, None]}, None]][n % 3],
            "actor": {"id": user},
            "objects": [{"sku": item}],
            "review": [("stars", rating)],
            "timestamp": time,
        }
        for n, (user, item, rating, time) in enumerate(rows)
    ]
    schema = {
        "noise": pa.list_(pa.struct({"a": pa.list_(pa.int64())})),
        "actor": pa.struct({"id": pa.uint32()}),
        "objects": pa.list_(pa.struct({"sku": pa.string()})),
        "review": pa.map_(pa.string(), pa.float32()),
        "timestamp": pa.timestamp("us", "UTC"),
    }
    pq.write_table(pa.Table.from_pylist(nested, pa.schema(schema)), folder / "nested.parquet", **small)


def write_avro(folder: Path, rows: list[Row]) -> None:
    types: list[Any] = [
        ["null", "long"],
        "string",
        {"type": "bytes", "logicalType": "decimal", "precision": 4, "scale": 2},
        ["null", {"type": "long", "logicalType": "timestamp-micros"}],
    ]
    fields = [{"name": name, "type": kind} for name, kind in zip(NAMES, types, strict=True)]
    records = [dict(zip(NAMES, (user, item, Decimal(rating), time), strict=True)) for user, item, rating, time in rows]
    for codec in ["null", "deflate", "snappy", "bzip2"]:
        with (folder / f"{codec}.avro").open("wb") as file:
            fastavro.writer(file, {"type": "record", "name": "R", "fields": fields}, records, codec, sync_interval=999)


def write_workbooks(folder: Path, rows: list[Row]) -> None:
    cells = [[*row[:3], row[3].replace(tzinfo=None)] for row in rows]
    for name in ["openpyxl", "from-1904"]:
        book = openpyxl.Workbook()
        if name == "from-1904":
            book.epoch = CALENDAR_MAC_1904
        book.worksheets[0].append(["A cover, with no events"])
        sheet = book.create_sheet("Ratings")
        for line in [["Our ratings"], [], NAMES, *cells]:
            sheet.append(line)
        for cell in sheet["C"]:
            cell.number_format = '0 "days"'  # rounds what is shown, and is no date
        book.save(folder / f"{name}.xlsx")
    for name, inline in [("shared-texts", False), ("inline-texts", True)]:
        options = {"constant_memory": inline, "default_date_format": "mm/dd/yy"}
        with xlsxwriter.Workbook(folder / f"{name}.xlsx", options) as written:
            table = written.add_worksheet()
            for number, line in enumerate([NAMES, *cells]):
                table.write_row(number, 1, line)


def write_text(folder: Path, rows: list[Row], text: bytes) -> None:
    half = len(text) // 2
    (folder / "two-frames.csv.zst").write_bytes(zstandard.compress(text[:half]) + zstandard.compress(text[half:]))
    (folder / "text.csv.bz2").write_bytes(bz2.compress(text))
    (folder / "parquet.gz").write_bytes(gzip.compress((folder / "none.parquet").read_bytes()))
    with zipfile.ZipFile(folder / "data-set.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("set/ratings.csv", text)
        archive.writestr("set/movies.csv", "movieId,title\n1,One\n")
        archive.writestr("set/README.txt", "About")
        archive.writestr("__MACOSX/set/._ratings.csv", b"\0\5")
    for number, part in enumerate([[], rows[:100], rows[100:]]):
        write_csv(folder / "spark" / f"part-0000{number}-c000.csv", part)
    (folder / "spark" / "_SUCCESS").touch()
    (folder / "spark" / ".part-00000-c000.csv.crc").write_bytes(b"crc\0")


def main() -> None:
    root = Path(sys.argv[1])
    folder = root / "ratings"
    folder.mkdir(parents=True)
    rows = make_rows()
    write_csv(root / "want.csv", rows)
    write_parquet(folder, rows)
    write_avro(folder, rows)
    write_workbooks(folder, rows)
    write_text(folder, rows, (root / "want.csv").read_bytes())
    items = {"item_id": ["007", "i1"], "title": ["Bond", "One"], "genres": [["spy", "a|b"], []]}
    pq.write_table(pa.table(items), root / "items.parquet")


if __name__ == "__main__":
    main()
