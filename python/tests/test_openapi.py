"""Holds serve/openapi.yaml to the daemon, with other people's tools."""

import importlib
import subprocess
import sys
from pathlib import Path

import pytest

import fancl

SPEC = Path(__file__).parents[2] / "serve/openapi.yaml"


def run_tool(name: str, *args: str, cwd: Path) -> str:
    done = subprocess.run([Path(sys.executable).with_name(name), *args], cwd=cwd, capture_output=True, text=True)
    output = done.stdout + done.stderr
    if done.returncode != 0:
        pytest.fail(output, pytrace=False)
    return output


def test_a_generated_client_writes_and_reads(
    url: str, key: str, trained: fancl.Client, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    (tmp_path / "settings.yaml").write_text("post_hooks: []")
    flags = ["--path", str(SPEC), "--meta", "none", "--output-path", "generated", "--config", "settings.yaml"]
    report = run_tool("openapi-python-client", "generate", *flags, cwd=tmp_path)
    assert "Unable to process" not in report, report
    monkeypatch.syspath_prepend(tmp_path)
    client = importlib.import_module("generated").AuthenticatedClient(url, token=key)
    models = importlib.import_module("generated.models")

    def call(operation: str, **arguments: object) -> object:
        return importlib.import_module(f"generated.api.{operation}").sync(client=client, **arguments)

    events = [models.Event(user="new", item="1", rating=5), models.Event(user="new", item=2, rating=1)]
    assert call("data.add_ratings", body=events).accepted == 2
    assert call("data.describe_items", body=models.ItemEvent(item="1", title="Up")).accepted == 1
    stored = call("data.list_ratings", user="new").ratings
    assert {(entry.title, entry.rating) for entry in stored} == {("Up", 5), ("Film 2", 1)}
    answer = call("queries.recommend", user="new", n=3)
    assert (answer.source, len(answer.items)) == ("model", 3)
    assert call("operations.get_status").model.version == 1


def test_schemathesis_finds_no_mismatch(url: str, key: str, trained: fancl.Client, tmp_path: Path) -> None:
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    flags = ["--url", url, "--header", f"Authorization: Bearer {key}", "--checks", checks + ",ignored_auth"]
    flags += ["--phases", "examples,coverage,fuzzing", "--max-examples", "15", "--seed", "1", "--no-color"]
    flags += ["--suppress-health-check", "all", "--request-timeout", "120"]
    run_tool("schemathesis", "run", str(SPEC), *flags, cwd=tmp_path)
