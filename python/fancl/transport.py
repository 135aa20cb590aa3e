"""HTTP, with the standard library alone."""

import json
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Mapping
from http import HTTPStatus
from http.client import HTTPException, HTTPResponse
from typing import Any

from fancl.errors import Error
from fancl.rows import plain

RETRY_PAUSES = (0.25, 1.0, 4.0)  # seconds
MODELS = "/v1/models"  # the one route whose body is not JSON


class Transport:
    """Makes requests to one daemon. It keeps no connection, so threads and processes may share it."""

    def __init__(self, url: str, key: str | None) -> None:
        if urllib.parse.urlsplit(url).scheme not in ("http", "https"):
            raise ValueError(f"{url!r} is not a URL such as http://127.0.0.1:8080")
        self.url = url.rstrip("/")
        self._key = key

    def open(
        self, method: str, path: str, params: Mapping[str, object], body: bytes | None, timeout: float | None
    ) -> HTTPResponse:
        """Return a 2xx answer, which the caller closes. Retry while the daemon is busy."""
        request = urllib.request.Request(self.url + path + _query(params), data=body, method=method)
        if body is not None:
            request.add_header("Content-Type", "application/octet-stream" if path == MODELS else "application/json")
        if self._key:
            request.add_unredirected_header("Authorization", f"Bearer {self._key}")
        for pause in RETRY_PAUSES:
            try:
                return self._send(request, timeout)
            except Error as error:
                if not _safe_to_retry(method, path, error):
                    raise
            time.sleep(pause)
        return self._send(request, timeout)

    def _send(self, request: urllib.request.Request, timeout: float | None) -> HTTPResponse:
        try:
            response: HTTPResponse = urllib.request.urlopen(request, timeout=timeout)
        except urllib.error.HTTPError as refusal:
            with refusal:
                raise _refusal_error(refusal) from None
        except (OSError, HTTPException) as failure:
            raise Error(f"no answer from {self.url} ({failure}): check that fancl serve runs there") from failure
        return response

    def json(
        self, method: str, path: str, params: Mapping[str, object], body: bytes | None, timeout: float | None
    ) -> dict[str, Any]:
        """Return the decoded answer, or {} if it has no body."""
        with self.open(method, path, params, body, timeout) as response:
            try:
                answer: dict[str, Any] = json.loads(response.read() or b"{}")
            except (OSError, HTTPException, ValueError) as failure:
                raise Error(f"the answer of {self.url}{path} is cut short, or is not fancl's: {failure}") from failure
        return answer


def _safe_to_retry(method: str, path: str, error: Error) -> bool:
    """A write that got 503 may be stored in part, and events that add up would then count twice."""
    if error.status == HTTPStatus.TOO_MANY_REQUESTS:
        return not error.answer.get("accepted")
    is_query = method == "GET" or path.startswith(("/v1/recommend", "/v1/similar", "/v1/trending", "/v1/predict"))
    return is_query and error.status == HTTPStatus.SERVICE_UNAVAILABLE


def _refusal_error(refusal: urllib.error.HTTPError) -> Error:
    try:
        answer = dict(json.load(refusal))
    except (OSError, HTTPException, ValueError, TypeError):  # such as a proxy's page
        answer = {}
    return Error(answer.get("error", f"{refusal.code} {refusal.reason}"), refusal.code, answer)


def _query(params: Mapping[str, object]) -> str:
    """A list repeats its parameter, and None leaves it out."""
    pairs = []
    for name, value in plain(params).items():
        for element in value if isinstance(value, list) else [value]:
            if element is not None:
                pairs.append((name, element if isinstance(element, str) else json.dumps(element)))
    return "?" + urllib.parse.urlencode(pairs) if pairs else ""
