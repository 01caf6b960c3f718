"""Tokens, origins, limits and metrics, on a server with a token and two workers."""

import base64
import contextlib
import json
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from websockets.exceptions import InvalidStatus

from tests.support.processes import Server
from tests.support.streams import GAUSSIAN, Stream, assert_problem, steps
from tests.support.waiting import until

TOKEN = "s3cret/t0ken+="
ENCODED = base64.urlsafe_b64encode(TOKEN.encode()).rstrip(b"=").decode()


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    env = {"LASTCHANGE_TOKEN": TOKEN, "LASTCHANGE_WORKERS": "2", "LASTCHANGE_MAX_STREAMS": "20"}
    flags = "--max-subscribers", "3", "--allow-host", "charts.example"
    with contextlib.closing(Server(tmp_path_factory.mktemp("guarded"), *flags, env=env)) as server:
        yield server.start()
        assert TOKEN not in server.output and ENCODED not in server.output


@pytest.fixture(scope="module")
def stranger(guarded):
    """A new connection for each request, so that both workers get some."""
    limits = httpx.Limits(max_keepalive_connections=0)
    with httpx.Client(base_url=guarded.url, limits=limits, timeout=60, trust_env=False) as client:
        yield client


def refusal(server, **options):
    with pytest.raises(InvalidStatus) as raised:
        server.connect(**options)
    return raised.value.response.status_code


@pytest.mark.parametrize("header", [None, "Bearer wrong", "Bearer ", f"Basic {TOKEN}"])
def test_every_route_but_the_probes_needs_the_token(guarded, stranger, header):
    headers = {"Authorization": header.strip()} if header else {}
    paths = stranger.get("/openapi.json").json()["paths"]
    assert {"/v1/points", "/v1/events", "/metrics"} < paths.keys()
    for path in paths.keys() - {"/healthz", "/readyz"}:
        for method in paths[path]:
            response = stranger.request(method, path, headers=headers, params={"token": TOKEN})
            assert_problem(response, 401)
            assert response.headers["www-authenticate"] == "Bearer"
    assert refusal(guarded, additional_headers=headers) == 401


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/docs"])
def test_probes_and_static_pages_are_open(stranger, path):
    assert stranger.get(path).status_code == 200


def test_a_browser_gives_its_token_as_a_subprotocol_or_a_cookie(guarded, stranger):
    with guarded.connect(
        additional_headers={}, subprotocols=["lastchange", f"bearer.{ENCODED}"]
    ) as websocket:
        assert websocket.subprotocol == "lastchange"
        assert json.loads(websocket.recv())["type"] == "subscribed"
    assert refusal(guarded, additional_headers={}, subprotocols=["lastchange", "bearer.bm8"]) == 401
    cookie = {"Cookie": f"lastchange_token={ENCODED}"}
    with stranger.stream("GET", "/v1/events", headers=cookie) as response:
        assert response.status_code == 200
    assert_problem(stranger.post("/v1/points", json=[], headers=cookie), 401)


@pytest.mark.parametrize("origin", ["http://elsewhere.example", "http://127.0.0.1:1", "null"])
def test_a_page_of_another_origin_can_neither_write_nor_subscribe(server, guarded, name, origin):
    for each in (server, guarded):
        response = each.http.post(f"/v1/streams/{name}/points", content="1", headers={"Origin": origin})
        assert_problem(response, 403, field="Origin")
        assert refusal(each, origin=origin) == 403
        assert each.http.get(f"/v1/streams/{name}").status_code == 404


def test_our_own_pages_can(server, guarded):
    for each, origin in ((server, server.url), (guarded, "https://charts.example")):
        assert each.http.post("/v1/points", json=[], headers={"Origin": origin}).status_code == 200


def test_a_rebound_name_is_refused_where_there_is_no_token(server, guarded):
    rebound = {"Host": f"rebound.example:{server.port}"}
    assert_problem(server.http.get("/v1/events", headers=rebound), 403, field="Host")
    same_origin = rebound | {"Origin": f"http://{rebound['Host']}"}
    assert_problem(server.http.post("/v1/points", json=[], headers=same_origin), 403, field="Host")
    assert server.http.get("/v1/streams", headers={"Host": "localhost:8000"}).status_code == 200
    assert guarded.http.get("/v1/streams", headers=rebound).status_code == 200


def test_metrics_add_up_over_workers(guarded, stranger, name):
    samples = {
        "lastchange_points_total": 240,
        'lastchange_points_skipped_total{reason="missing"}': 40,
        'lastchange_events_total{type="detected"}': 1,
        'lastchange_request_seconds_count{method="POST"}': 41,
    }
    before = {sample: guarded.metric(sample) for sample in samples}
    stream = Stream(guarded, name).put(**GAUSSIAN)
    stream.send(steps(0, 9))
    with ThreadPoolExecutor(8) as pool:
        request = {"json": {"values": [9, None]}, "headers": guarded.headers}
        list(pool.map(lambda _: stranger.post(f"{stream.path}/points", **request), range(40)))
    assert {sample: guarded.metric(sample) - before[sample] for sample in samples} == samples


def test_subscribers_are_counted_and_limited(guarded):
    until(lambda: guarded.metric("lastchange_subscribers") == 0)
    with contextlib.ExitStack() as stack:
        opened = 0
        with pytest.raises(InvalidStatus) as raised:
            while opened <= 6:
                stack.enter_context(guarded.subscribe())
                opened += 1
        assert (raised.value.response.status_code, raised.value.response.headers["Retry-After"]) == (503, "1")
        assert guarded.metric("lastchange_subscribers") == opened >= 3
    until(lambda: guarded.metric("lastchange_subscribers") == 0)


def test_streams_are_limited(guarded, name):
    room = 20 - guarded.http.get("/v1/streams").json()["total"]
    rows = [{"stream": f"{name}.{number}", "value": 1} for number in range(room + 1)]
    assert_problem(guarded.http.post("/v1/points", json=rows), 403, "--max-streams")
    assert guarded.http.post("/v1/points", json=rows[:-1]).json()["streams"] == room
    assert_problem(Stream(guarded, name).post({"value": 1}), 403, "--max-streams")
    assert_problem(guarded.http.put(f"/v1/streams/{name}", json={}), 403, "--max-streams")
    assert Stream(guarded, f"{name}.0").write({"value": 2})["count"] == 2
    for row in rows[:-1]:
        guarded.http.delete(f"/v1/streams/{row['stream']}")
    assert Stream(guarded, name).write({"value": 1})["count"] == 1


@pytest.mark.parametrize("path", ["/healthz", "/readyz"])
def test_probes_answer_head(server, path):
    assert server.http.head(path).status_code == 200
