import re
import subprocess
import sys
import threading
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from service.client import Client, Refused, ServiceError, Unreachable
from tests.support.processes import ROOT, environment, free_port
from tests.support.streams import GAUSSIAN, START, Stream, steps


@pytest.fixture
def client(server):
    with Client(server.url) as client:
        yield client


@pytest.fixture
def unreliable(server):
    """A proxy that passes each write on, then spoils the reply in each of the ways in `faults`."""
    faults = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            key = {"Idempotency-Key": self.headers["Idempotency-Key"]}
            reply = server.http.post(self.path, content=body, headers=key)
            fault = faults.pop(0) if faults else None
            if fault != "hang up":
                self.send_response_only(fault or reply.status_code)
                self.end_headers()
                self.wfile.write(b"<html>trouble</html>" if fault else reply.content)

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as proxy:
        threading.Thread(target=proxy.serve_forever, args=(0.01,)).start()
        yield f"127.0.0.1:{proxy.server_port}", faults
        proxy.shutdown()


def test_importing_it_loads_neither_server_nor_engine():
    heavy = "{'numba', 'numpy', 'fastapi', 'redis', 'streaming_core'}"
    check = f"import sys, service.client; sys.exit(sorted({heavy} & set(sys.modules)) or 0)"
    subprocess.run([sys.executable, "-c", check], env=environment(), check=True)


def test_the_manuals_example_prints_what_it_says(server, monkeypatch, capsys):
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs/client.md").read_text(), re.DOTALL)[1]
    monkeypatch.setenv("LASTCHANGE_URL", server.url)
    exec(example, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", example)


@pytest.mark.parametrize("odd", ['a/b{c="d e"}?#%2F é', "..", "x/points"])
def test_a_stream_of_any_name_is_created_read_and_deleted(client, odd):
    assert client.create(odd, **GAUSSIAN)["name"] == odd
    assert client.send(odd, steps(0, 9))["accepted"] == 200
    assert client.stream(odd)["change_points"] == [100]
    client.delete(odd)
    client.delete(odd)
    with pytest.raises(Refused) as refusal:
        client.stream(odd)
    assert refusal.value.status == 404


@pytest.mark.parametrize(
    ("values", "moments"),
    [
        (1.5, START),
        (np.float32(1.5), datetime.fromtimestamp(START, UTC)),
        (np.array([1.5]), np.array([START], "datetime64[s]").astype("datetime64[ns]")),
        (iter([1.5, None]), ("2023-11-14T22:13:20Z", START)),
        ([1.5, float("nan")], range(START, START + 2)),
    ],
)
def test_values_and_times_of_many_types(client, server, name, values, moments):
    client.send(name, values, moments)
    assert Stream(server, name).get("points")["points"] == [{"index": 0, "time": START, "value": 1.5}]


def test_a_refusal_is_not_retried_and_names_the_row(client, name):
    with pytest.raises(Refused, match="finite") as refusal:
        client.send(name, [1, float("inf")])
    assert (refusal.value.status, refusal.value.problem["row"]) == (422, 1)


def test_a_write_whose_replies_are_lost_is_applied_once(unreliable, server, name):
    url, faults = unreliable
    faults += ["hang up", 503, 502]
    with Client(url) as client:
        assert client.send(name, [1, 2, 3])["count"] == 3
    assert not faults
    assert Stream(server, name).values() == [1, 2, 3]


def test_a_call_that_gave_up_can_be_repeated_with_its_key(unreliable, server, name):
    url, faults = unreliable
    faults.append("hang up")
    with Client(url, retry_for=0) as client:
        with pytest.raises(Unreachable):
            client.send(name, 1, key=name)
        assert client.send(name, 1, key=name)["count"] == 1


def test_an_address_with_no_service_is_given_up():
    with Client(f"127.0.0.1:{free_port()}", retry_for=0.2) as client:
        with pytest.raises(Unreachable, match="cannot reach"):
            client.stream("a")
        with pytest.raises(Unreachable, match="cannot reach"):
            next(client.subscribe())


@pytest.mark.parametrize("url", ["ftp://127.0.0.1", "http://", "http://me:secret@127.0.0.1", "127.0.0.1:x"])
def test_a_bad_address_is_refused_without_being_repeated(url):
    with pytest.raises(ServiceError, match="expected an address") as error:
        Client(url)
    assert "secret" not in str(error.value)
