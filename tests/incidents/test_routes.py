"""Incidents, markers and mutes over HTTP and on the feed."""

import base64
import time

import pytest

from service.web import incident_schemas
from tests.incidents.fleet import listed, new_day, pods, step, the_incident
from tests.support.streams import Stream, assert_problem
from tests.support.waiting import until


def add(server, kind, **fields):
    response = server.http.post(f"/v1/{kind}", json=fields)
    assert response.status_code == 201, response.text
    return response.json()


def catch_up(server, name):
    """Events are grouped in order, so after this all the earlier ones have been."""
    step(server, [f"last-{name}"], new_day())
    the_incident(server, f"last-{name}")


def test_a_storm_is_one_incident_with_its_cause_its_label_and_its_marker(server, replica, name):
    at, cause = new_day(), f'{name}.db{{service="db"}}'
    marker = add(server, "markers", text="deploy <41>", time=at - 40, stream=f"{name}.*")
    add(server, "markers", text="of other streams", time=at - 10, stream="other.*")
    add(server, "markers", text="too late", time=at + 600)
    step(replica, pods(name, 24), at + 20)
    step(server, [cause], at, size=30)
    incident = the_incident(replica, f"{name}.*", streams=25)
    incident_schemas.Incident(**incident)
    assert (incident["state"], incident["time"], incident["markers"]) == ("open", at, [marker])
    assert incident["labels"] == {"service": "checkout"}
    assert incident["summary"].startswith("25 streams changed at ")
    assert (
        f"nearly all service=checkout, 40 seconds after deploy <41>; likeliest cause: {cause} rose"
        in incident["summary"]
    )
    whole = server.http.get(f"/v1/incidents/{incident['id']}").json()
    assert (len(whole["changes"]), whole["changes"][:20]) == (25, incident["changes"])
    assert listed(server, whole["changes"][-1]["stream"]) == [incident]

    assert server.http.delete(f"/v1/markers/{marker['id']}").status_code == 204
    the_incident(server, f"{name}.*", markers=[])


def test_incidents_are_listed_newest_first_in_pages(server, name):
    for number in range(3):
        step(server, [f"{name}.{number}"], new_day())
        the_incident(server, f"{name}.{number}")
    query, pages = {"stream": f"{name}.*", "limit": 2}, []
    pages.append(server.http.get("/v1/incidents", params=query).json())
    pages.append(server.http.get("/v1/incidents", params=query | {"page": pages[0]["next"]}).json())
    leads = [[one["changes"][0]["stream"][-1] for one in page["incidents"]] for page in pages]
    assert (leads, pages[1]["next"]) == ([["2", "1"], ["0"]], None)


def test_the_feed_tells_an_incidents_life_only_to_those_who_ask(server, replica, name):
    at = new_day()
    with (
        replica.subscribe(stream=f"{name}.b", types="incident") as feed,
        replica.subscribe(stream=f"{name}.*") as usual,
    ):
        step(server, [f"{name}.a"], at)
        id = the_incident(server, f"{name}.*")["id"]
        step(server, [f"{name}.b"], at)
        grown = feed.next()
        assert (grown["type"], grown["phase"], grown["id"], grown["streams"]) == (
            "incident",
            "updated",
            id,
            2,
        )
        for _ in range(2):
            acknowledged = server.http.post(f"/v1/incidents/{id}/acknowledge").json()
            assert (acknowledged["state"], acknowledged["streams"]) == ("acknowledged", 2)
        assert [one["id"] for one in listed(replica, f"{name}.*", state="acknowledged")] == [id]
        assert listed(replica, f"{name}.*", state="open,resolved") == []
        assert feed.next()["phase"] == "acknowledged"

        Stream(server, f"{name}.a").write({"value": 20.0, "time": at + 4000})
        resolved = feed.next()
        assert (resolved["phase"], resolved["state"], resolved["resolution"]) == (
            "resolved",
            "resolved",
            "normal",
        )
        step(server, [f"{name}.last"], new_day())
        while (event := usual.next()).get("stream") != f"{name}.last":
            assert event["type"] != "incident"
    with server.subscribe(stream=f"{name}.b", types="incident", cursor=grown["cursor"]) as resumed:
        assert [message["phase"] for message in resumed.take(2)] == ["acknowledged", "resolved"]


def test_recent_counts_no_incidents_and_a_cursor_of_the_first_release_resumes(server, name):
    step(server, [f"{name}.a"], new_day())
    the_incident(server, f"{name}.a")
    with server.subscribe(recent=1) as feed:
        assert feed.next()["stream"] == f"{name}.a"
    without_incidents = base64.urlsafe_b64encode(base64.urlsafe_b64decode(feed.cursor + "==")[:-8]).decode()
    step(server, [f"{name}.b"], new_day())
    with server.subscribe(cursor=without_incidents) as feed:
        assert feed.next()["stream"] == f"{name}.b"


def test_backfill_and_muted_changes_are_stored_and_open_nothing(server, replica, name):
    at = new_day()
    mute = add(replica, "mutes", stream=f"{name}.now", until="1h", reason="an upgrade")
    assert mute["until"] == mute["from"] + 3600 == pytest.approx(time.time() + 3600, abs=60)
    assert mute in server.http.get("/v1/mutes").json()["mutes"]
    add(replica, "mutes", stream=f"{name}.then", **{"from": at - 5, "until": at + 1})
    step(server, [f"{name}.now", f"{name}.then"], at)
    step(server, [f"{name}.history"], at, backfill=True)
    catch_up(server, name)
    assert listed(server, f"{name}.*") == []
    assert Stream(server, f"{name}.now").events()

    assert server.http.delete(f"/v1/mutes/{mute['id']}").status_code == 204
    assert_problem(server.http.delete(f"/v1/mutes/{mute['id']}"), 404, "no such mute")
    step(server, [f"{name}.now"], new_day(), size=50)
    until(lambda: listed(server, f"{name}.now"))


def test_a_marker_that_is_sent_again_is_added_once(server, replica, name):
    body, key = {"text": name, "stream": name}, {"Idempotency-Key": name}
    first, second = (one.http.post("/v1/markers", json=body, headers=key).json() for one in (server, replica))
    assert first == second
    dated = add(server, "markers", text=name, stream=name, time="2001-09-09T01:46:40Z")
    found = replica.http.get("/v1/markers", params={"stream": name}).json()["markers"]
    assert [marker for marker in found if marker["text"] == name] == [first, dated]
    assert server.http.get("/v1/markers?from=1000000000&to=1000000000").json()["markers"] == [dated]


@pytest.mark.parametrize(
    ("kind", "body", "field"),
    [
        ("markers", "[]", "body"),
        ("markers", "{}", "text"),
        ("markers", '{"text": " "}', "text"),
        ("markers", '{"text": 41}', "text"),
        ("markers", f'{{"text": "{"x" * 501}"}}', "text"),
        ("markers", '{"text": "a", "time": "soon"}', "time"),
        ("markers", '{"text": "a", "time": true}', "time"),
        ("markers", '{"text": "a", "time": 1e300}', "time"),
        ("markers", '{"text": "a", "streams": "b"}', "streams"),
        ("mutes", '{"until": "1h"}', "stream"),
        ("mutes", '{"stream": "a"}', "until"),
        ("mutes", '{"stream": "a", "until": 3600}', "until"),
        ("mutes", '{"stream": "a", "until": "later"}', "until"),
        ("mutes", '{"stream": "a", "until": null}', "until"),
        ("mutes", f'{{"stream": "{"a*" * 20}", "until": "1h"}}', "stream"),
    ],
)
def test_bad_input_is_refused_by_field(server, kind, body, field):
    assert_problem(server.http.post(f"/v1/{kind}", content=body), 422, field=field)


@pytest.mark.parametrize("id", ["999999999", "x", "9" * 400])
def test_an_unknown_incident_is_404(server, id):
    assert_problem(server.http.get(f"/v1/incidents/{id}"), 404, "no such incident")
    assert_problem(server.http.post(f"/v1/incidents/{id}/acknowledge"), 404, "no such incident")
