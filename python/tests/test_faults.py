"""Faults that the real daemon cannot be made to show on cue come from a scripted server."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

import fancl


def answer(status: int, body: str) -> bytes:
    return f"HTTP/1.1 {status} X\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode()


@contextmanager
def scripted(answers: list[bytes]) -> Iterator[fancl.Client]:
    """Gives a client whose requests use up the answers."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            self.wfile.write(answers.pop(0))

        do_POST = do_GET

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield fancl.Client(f"http://127.0.0.1:{server.server_port}")
        finally:
            server.shutdown()


def test_a_query_is_retried_while_the_daemon_is_busy() -> None:
    busy = [answer(429, '{"error": "busy"}'), answer(503, '{"error": "loading"}')]
    with scripted([*busy, answer(200, '{"model": 3}')]) as client:
        assert client.recommend("ann")["model"] == 3


def test_a_write_that_may_be_stored_in_part_is_not_sent_again() -> None:
    answers = [answer(503, '{"error": "the disk is full", "accepted": 0}'), answer(200, "{}")]
    with scripted(answers) as client, pytest.raises(fancl.Error, match="disk is full"):
        client.rate("ann", "tea", 5)
    assert len(answers) == 1


@pytest.mark.parametrize("rest", [b"Transfer-Encoding: chunked\r\n\r\n4\r\nuser\r\n", b"Content-Length: 9\r\n\r\nuser"])
def test_a_cut_download_leaves_the_old_file(rest: bytes, tmp_path: Path) -> None:
    path = tmp_path / "ratings.csv"
    path.write_text("old")
    with scripted([b"HTTP/1.1 200 OK\r\n" + rest]) as client, pytest.raises(fancl.Error, match="broke off"):
        client.export("ratings", path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_proxys_page_and_no_answer_are_errors_too() -> None:
    with scripted([answer(502, "<html>")]) as client, pytest.raises(fancl.Error, match="502"):
        client.status()
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(fancl.Error, match="no answer"):
            fancl.Client(f"http://127.0.0.1:{unused.getsockname()[1]}").status()
