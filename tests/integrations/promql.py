"""A stand-in for Prometheus's `query_range`, for the faults that the real one cannot be made to have."""

import json
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl


class Asked(NamedTuple):
    steps: list[float]
    authorization: str | None
    time: float


def matrix(*series, **members):
    """A reply, from pairs of labels and samples."""
    result = [{"metric": labels, "values": [[t, str(v)] for t, v in samples]} for labels, samples in series]
    return 200, {"status": "success", "data": {"resultType": "matrix", "result": result}, **members}


def error(status, kind, text):
    return status, {"status": "error", "errorType": kind, "error": text}


def value_at(step):
    return round(step * 10) % 7 + 0.5


def steady(steps):
    return matrix(({"__name__": "up", "job": "shop"}, [(step, value_at(step)) for step in steps]))


def query_table(name, url, **keys):
    """The query's text is its name, which is how the stand-in knows what to answer."""
    keys = {"name": name, "url": url, "query": name, "every": 0.2, "history": 2, "delay": 0.2, **keys}
    return "[[queries]]\n" + "".join(f"{key} = {value!r}\n" for key, value in keys.items())


class _Server(ThreadingHTTPServer):
    request_queue_size = 64  # all the queries start at once

    def handle_error(self, request, address):
        """A poller that is killed hangs up."""


class RangeServer:
    """`answers` has a function for each query, from the steps that are asked for to a status and a body."""

    def __init__(self, answers):
        self.answers, self.asked, self.behind = answers, {query: [] for query in answers}, {}
        stand_in = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
                start, end, step = (round(1000 * float(form[name])) for name in ("start", "end", "step"))
                query, steps = form["query"], [moment / 1000 for moment in range(start, end + 1, step)]
                stand_in.asked[query].append(Asked(steps, self.headers["Authorization"], time.time()))
                status, body = stand_in.answers[query](steps)
                if self.path != "/prefix/api/v1/query_range" or len(steps) > 11_000:
                    status, body = 404, "not found"
                self.send_response_only(status)
                self.send_header("Date", formatdate(time.time() - stand_in.behind.get(query, 0), usegmt=True))
                self.send_header("Location", "/elsewhere")
                self.end_headers()
                self.wfile.write(json.dumps(body).encode())

        self._server = _Server(("127.0.0.1", 0), Handler)
        self.address = f"127.0.0.1:{self._server.server_port}"
        self.url = f"http://{self.address}/prefix/"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()


def status_of(server, name):
    return next(query for query in server.http.get("/v1/queries").json()["queries"] if query["name"] == name)


def assert_whole(stream, every, missing=()):
    """Every step from its first to its last is there once, with its value. Returns their times."""
    points = stream.get("points", columns=True, limit=100_000)
    first, last = (round(points["times"][end] / every) for end in (0, -1))
    steps = [round(number * every, 3) for number in range(first, last + 1)]
    assert points["times"] == [step for step in steps if step not in missing]
    assert points["values"] == [value_at(step) for step in points["times"]]
    return points["times"]
