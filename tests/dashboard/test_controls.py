"""Each thing that can be done from the page, and who may do it."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from tests.dashboard.pages import ZONE, block_levels, marks
from tests.dashboard.shop import READER
from tests.support.streams import GAUSSIAN, START, Stream, steps

CONTROLS = ("Acknowledge", "Mute", "Unmute", "Add a marker", "Remove", "Settings", "Delete")


def test_acknowledging_by_keyboard(team, desk):
    team.step([team.stream("errors")], 10, 60)
    desk.headlines.get_by_role("button").focus()
    desk.page.keyboard.press("Tab")
    expect(desk.button("Acknowledge")).to_be_focused()
    desk.page.keyboard.press("Enter")
    expect(desk.incidents.locator(".state")).to_have_text("Acknowledged")
    expect(desk.button("Acknowledge")).to_be_hidden()
    expect(desk.headlines.get_by_role("button")).to_be_focused()
    assert team.incident()["state"] == "acknowledged"


def test_muting_an_incident_takes_in_its_streams_and_says_how_far_it_reaches(team, desk):
    team.send([team.stream("latency", service="search", pod=pod) for pod in "abcdefgh"], 10, range(3))
    team.step([team.stream(metric, service=f"{team.name}-pay") for metric in ("latency", "errors")], 10, 60)
    expect(desk.headlines).to_contain_text(["2 streams"])
    expect(desk.page.locator("#streams-title")).to_contain_text("10 of")
    desk.button("Mute").click()
    expect(desk.dialog).to_contain_text("This matches 2 streams, including all of the incident's 2.")
    desk.dialog.get_by_label("For").select_option("4 hours")
    desk.dialog.get_by_label("Reason").fill("<b>known")
    desk.dialog.get_by_label("Reason").press("Enter")
    expect(desk.incidents.locator(".about")).to_contain_text("muted")
    expect(desk.page.locator("#mutes")).to_contain_text("<b>known")
    (mute,) = team.listed("mutes")
    assert mute["until"] - mute["from"] == pytest.approx(4 * 3600)

    desk.button("Unmute").click()
    expect(desk.incidents.locator(".about")).not_to_contain_text("muted")
    assert team.listed("mutes") == []


def test_muting_one_stream_mutes_no_other(shop, name, desk):
    for each in (f"{name} a*", f"{name} ab"):
        Stream(shop, each).send([1, 2])
    expect(desk.streams).to_have_count(2)
    desk.show(f"{name} a*")
    desk.button("Mute").click()
    expect(desk.dialog).to_contain_text("This matches 1 stream.")
    desk.dialog.get_by_role("button", name="Mute").click()
    expect(desk.page.locator("#stream-notice")).to_contain_text("Muted until")
    assert shop.http.get("/v1/mutes").json()["mutes"][0]["stream"] == rf"{name} a\*"


def test_a_marker_is_added_at_a_local_time_and_removed(shop, team, name, desk):
    Stream(shop, name).send(steps(0))
    desk.show(name)
    desk.button("Add a marker").click()
    desk.dialog.get_by_label("What happened").fill("x" * 5000)
    desk.dialog.get_by_role("button", name="Add").click()
    expect(desk.dialog.get_by_role("alert")).to_contain_text("Refused: text")
    desk.dialog.get_by_label("What happened").fill("new index")
    desk.dialog.get_by_label("When").fill(f"{datetime.fromtimestamp(START + 50, ZoneInfo(ZONE)):%FT%T}")
    desk.dialog.get_by_role("button", name="Add").click()
    expect(desk.page.locator("#stream-picture .flag")).to_have_text(["new index"])
    assert [(marker["time"], marker["stream"]) for marker in team.listed("markers")] == [(START + 50, name)]

    desk.page.get_by_role("link", name="Incidents").click()
    desk.button("Remove").click()
    expect(desk.page.locator("#markers")).to_be_hidden()
    assert team.listed("markers") == []


def test_deleting_asks_first(shop, name, desk):
    stream = Stream(shop, f"{name}/a")
    stream.send([1, 2])
    desk.show(stream.name)
    desk.button("Delete").click()
    desk.page.keyboard.press("Enter")  # the focus starts on Cancel
    expect(desk.dialog).to_have_count(0)
    assert stream.get()["count"] == 2
    desk.button("Delete").click()
    desk.dialog.get_by_role("button", name="Delete").click()
    expect(desk.title).to_have_text("Incidents")
    expect(desk.streams).to_have_count(0)
    assert shop.http.get(stream.path).status_code == 404


def test_settings_are_previewed_on_the_streams_history_and_change_only_when_saved(shop, name, desk):
    stream = Stream(shop, name).put(**GAUSSIAN, direction="up")
    stream.send(steps(0, 4, 30, 0))
    before = stream.get()
    desk.show(name)
    desk.button("Settings").click()
    verdict = desk.dialog.get_by_role("status")
    expect(verdict).to_have_text("As it is set, it tells 2 major changes and 0 minor.")

    desk.dialog.get_by_label("min_change").fill("much")
    expect(verdict).to_contain_text("No preview: min_change")
    desk.dialog.get_by_label("min_change").fill("")
    desk.dialog.get_by_text("Other settings").click()
    desk.dialog.get_by_label("sigma").fill("20")
    expect(verdict).to_contain_text("would have told 1 major change and 0 minor, in place of 2 major")
    previewed = marks(desk.drawn(lambda lines: len(marks(lines)) == 1))
    assert stream.get() == before

    desk.dialog.get_by_role("button", name="Save").click()
    expect(desk.dialog).to_have_count(0)
    expect(desk.page.locator("#outcome")).to_contain_text("Its 400 points were analysed again")
    redrawn = desk.drawn(lambda lines: marks(lines) == previewed)
    assert set(block_levels(redrawn)) == {block["level"] for block in stream.get("blocks")["blocks"]}
    assert stream.get()["settings"] == before["settings"] | {"sigma": 20}


def test_a_read_only_token_sees_no_control(shop, team, visit):
    team.mark("deploy 41", -5)
    team.step([team.stream("errors")], 10, 60)
    team.incident()
    shop.http.post("/v1/mutes", json={"stream": f"{team.name}-other", "until": "1h"}).raise_for_status()
    reader = visit(shop.url).sign_in(READER)
    reader.search.fill(team.name)
    for shown in (reader.headlines, reader.page.locator("#mutes li"), reader.page.locator("#markers li")):
        expect(shown).to_be_visible()
    expect(reader.page.locator("body")).to_have_attribute("data-may-write", "false")
    assert not any(reader.button(name).count() for name in CONTROLS)
    reader.incidents.get_by_role("link", name="errors").click()
    expect(reader.page.locator("#stream-facts")).to_contain_text("150 points")
    assert not any(reader.button(name).count() for name in CONTROLS)
