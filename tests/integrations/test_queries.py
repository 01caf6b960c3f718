"""`[[queries]]`, against a stand-in. One server polls them all, and each test looks at its own."""

import base64
import contextlib
import time

import pytest

from tests.integrations.promql import (
    RangeServer,
    assert_whole,
    error,
    matrix,
    query_table,
    status_of,
    steady,
)
from tests.integrations.recipes import config_flags
from tests.support.processes import Server, free_port
from tests.support.streams import Stream
from tests.support.waiting import until

BAD_STEP = time.time() // 60 * 60 - 600
STEP_UP = BAD_STEP - 6000


def stepping(steps):
    return matrix(({}, [(step, (50 if step >= STEP_UP else 0) + step // 60 % 3) for step in steps]))


def many(steps, hosts="cdefg"):
    return matrix(*(({"host": host}, [(step, 1) for step in steps]) for host in reversed(hosts)))


def odd(steps):
    values = [(step, ["NaN", "+Inf", 2, "-Inf"][round(step * 5) % 4]) for step in steps]
    return matrix(({}, [*values, (steps[-1] + 3600, 9)]), warnings=["a store\nis slow"])


FAILURES = {
    "unparsed": (error(400, "bad_data", "1:5: parse error\x1b[2J"), "it answered 400: 1:5: parse error [2J"),
    "unwelcome": ((401, "no"), "it answered 401: check the token or password"),
    "indiscreet": (error(500, "internal", "bad hush-token"), "it answered 500: bad ***"),
    "moved": ((302, ""), "it answered 302: redirects are not followed"),
    "foreign": ((200, {"status": "success", "data": []}), "its reply is not that of /api/v1/query_range"),
}
ANSWERS = {
    **dict.fromkeys(["paged", "basic", "interrupted", "behind"], steady),
    **{name: lambda steps, reply=reply: reply for name, (reply, _) in FAILURES.items()},
    "stepping": stepping,
    "many": many,
    "odd": odd,
    "twins": lambda steps: matrix(*(({"__name__": name}, [(steps[0], 1)]) for name in "ab")),
    "costly": lambda steps: error(422, "execution", "too many samples") if len(steps) > 30 else steady(steps),
    "joined": lambda steps: (
        error(422, "execution", "duplicate series") if BAD_STEP in steps else steady(steps)
    ),
}


@pytest.fixture(scope="module")
def source():
    with contextlib.closing(RangeServer(dict(ANSWERS))) as source:
        source.behind["behind"] = 3600
        yield source


@pytest.fixture(scope="module")
def polling(source, tmp_path_factory):
    folder, slow = tmp_path_factory.mktemp("polling"), {"every": "1m", "history": "4h"}
    flags = config_flags(
        folder,
        query_table("paged", source.url, every=1, history="8h", delay=2, token="${QUERY_TOKEN}"),
        query_table("basic", source.url.replace("//", "//me:hush%40@"), **slow),
        query_table("many", source.url, max_series=3),
        query_table("away", f"http://127.0.0.1:{free_port()}/hush-path"),
        *(query_table(name, source.url, token="hush-token") for name in FAILURES),
        *(query_table(name, source.url) for name in ("interrupted", "odd")),
        *(
            query_table(name, source.url, **slow)
            for name in ("stepping", "costly", "joined", "behind", "twins")
        ),
    )
    with contextlib.closing(Server(folder, *flags, env={"QUERY_TOKEN": "hush-token"})) as server:
        yield server.start()
        public = server.output + server.http.get("/metrics").text + server.http.get("/v1/queries").text
        for secret in ("hush", source.address, "Traceback"):
            assert secret not in public


def caught_up(server, name, within):
    until(lambda: (status_of(server, name)["last_step"] or 0) > time.time() - within)
    return Stream(server, name + '{job="shop"}')


def test_history_comes_in_pages_and_then_each_step_once_it_is_complete(polling, source):
    stream = caught_up(polling, "paged", 5)
    count = stream.get()["count"]
    until(lambda: stream.get()["count"] > count)
    assert len(assert_whole(stream, 1)) > 8 * 3600
    assert stream.get()["labels"] == {"job": "shop"}
    assert all(asked.steps[-1] <= asked.time - 2 for asked in source.asked["paged"])
    assert 3 <= sum(len(asked.steps) > 50 for asked in source.asked["paged"]) <= 12
    expected = {"query": "paged", "every": 1, "state": "ok", "error": None, "warnings": [], "series": 1}
    assert status_of(polling, "paged").items() >= expected.items()


def test_it_sends_a_token_or_a_password(polling, source):
    until(lambda: source.asked["paged"] and source.asked["basic"])
    assert source.asked["paged"][0].authorization == "Bearer hush-token"
    assert source.asked["basic"][0].authorization == f"Basic {base64.b64encode(b'me:hush@').decode()}"


def test_history_is_backfill(polling):
    caught_up(polling, "stepping", 130)
    events = Stream(polling, "stepping").events()
    assert STEP_UP in [event["time"] for event in events]
    assert all(event["backfill"] for event in events)


def test_an_outage_is_shown_and_its_gap_is_filled(polling, source):
    stream, failing = caught_up(polling, "interrupted", 2), 'lastchange_query_failing{query="interrupted"}'
    source.answers["interrupted"] = lambda steps: error(503, "unavailable", "starting up")
    until(lambda: status_of(polling, "interrupted")["state"] == "failing")
    assert polling.metric(failing) == 1
    source.answers["interrupted"], mended = steady, time.time()
    until(lambda: status_of(polling, "interrupted")["last_step"] > mended)
    assert_whole(stream, 0.2)
    assert (polling.metric(failing), status_of(polling, "interrupted")["error"]) == (0, None)
    assert "query interrupted works again" in polling.output


@pytest.mark.parametrize(
    ("name", "words"),
    [*((name, words) for name, (_, words) in FAILURES.items()), ("away", "it cannot be reached")],
)
def test_a_failing_query_says_why_in_its_status_the_log_and_the_metrics(polling, name, words):
    until(lambda: status_of(polling, name)["state"] == "failing")
    status = status_of(polling, name)
    assert (status["error"][: len(words)], status["last_step"]) == (words, None)
    assert f"query {name}: {words}" in polling.output
    assert polling.metric(f'lastchange_query_polls_total{{query="{name}",result="failed"}}') >= 1


def test_pages_shrink_until_the_server_takes_them(polling):
    assert len(assert_whole(caught_up(polling, "costly", 130), 60)) >= 240
    assert polling.metric('lastchange_query_polls_total{query="costly",result="failed"}') == 0


def test_a_step_that_can_never_be_evaluated_is_skipped_alone(polling):
    assert len(assert_whole(caught_up(polling, "joined", 130), 60, missing=[BAD_STEP])) >= 239
    assert "UTC is skipped, since it answered 422: duplicate series" in polling.output


def test_a_server_whose_clock_is_behind_is_not_believed_about_its_future(polling):
    until(lambda: status_of(polling, "behind")["warnings"] or status_of(polling, "behind")["series"])
    assert assert_whole(caught_up(polling, "behind", 3730), 60)[-1] < time.time() - 3597


def test_series_are_bounded_and_newcomers_do_not_displace_the_others(polling, source):
    caught_up(polling, "many", 2)
    source.answers["many"] = lambda steps: many(steps, "abcdefg")
    until(lambda: "7 series, and only 3 are kept" in status_of(polling, "many")["error"])
    listed = polling.http.get("/v1/streams?glob=many*").json()["streams"]
    assert [stream["name"] for stream in listed] == [f'many{{host="{host}"}}' for host in "cde"]


def test_series_that_would_share_a_stream_are_reported(polling):
    assert "differ only in their metric's name" in until(lambda: status_of(polling, "twins")["error"])


def test_only_finite_values_of_the_steps_asked_for_are_stored_and_warnings_are_shown(polling):
    caught_up(polling, "odd", 2)
    assert set(Stream(polling, "odd").values()) == {2}
    assert status_of(polling, "odd")["warnings"] == ["a store is slow"]


def test_there_are_none_without_a_config_file_and_the_api_cannot_add_one(server):
    assert server.http.get("/v1/queries").json() == {"queries": []}
    assert server.http.post("/v1/queries", json={}).status_code == 405
