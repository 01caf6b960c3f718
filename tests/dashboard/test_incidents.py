"""What the dashboard opens on."""

import re
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.dashboard.pages import ZONE, marks
from tests.dashboard.shop import AFTER
from tests.support.streams import Stream

MARKUP = "<img src=x onerror=alert(1)>"


def test_a_storm_is_one_line_with_its_cause_first_and_its_look_alikes_folded(team, desk):
    pods = [team.stream("latency", pod=f"pod-{n}", id=f"/kubepods/burstable/{n:032x}") for n in range(200)]
    team.mark("deploy 41", -40)
    team.step([team.stream("connections")], 20, 95)
    team.step(pods, 100, 130, lag=8)
    team.incident(201)

    clock = datetime.fromtimestamp(team.time, ZoneInfo(ZONE))
    line = f"{clock:%H:%M}, all service=checkout team={team.name}, 40 seconds after deploy 41"
    expect(desk.headlines).to_contain_text(["201 streams changed at "])
    expect(desk.headlines).to_contain_text([line])
    causes = desk.incidents.locator(".cause")
    expect(causes.locator(".words a")).to_have_text(["connections", "latency"])
    expect(causes.get_by_text("Likeliest cause").first).to_be_visible()
    expect(causes.last.locator("path")).to_have_count(3)
    deploy, *steps = (
        mark.bounding_box()["x"]
        for mark in (desk.incidents.get_by_title("deploy 41, at"), *causes.locator(".episode").all())
    )
    assert (steps[1] - steps[0]) / (steps[0] - deploy) == pytest.approx(8 / 40, abs=0.02)  # one time axis

    causes.get_by_role("button", name="and 199 more like it").click()
    causes.get_by_role("button", name="Show more (99)").click()
    expect(causes.locator(".members a")).to_have_count(199)
    expect(desk.page.locator("#feed .name")).to_have_text(["latency", "connections"])
    expect(desk.page.locator("#feed .labels").first).to_have_text("200 streams")
    desk.page.locator("#streams").get_by_role("button", name="200 streams").click()
    expect(desk.page.locator("#streams .inside .labels").first).to_have_text(re.compile(r"^pod=pod-\d+$"))

    # Its last pod is not among the changes that a list of incidents holds.
    last = team.http.get(f"/v1/incidents/{team.incident(201)['id']}").json()["changes"][-1]["labels"]["pod"]
    desk.search.fill(f'{team.name} pod="{last}"')
    expect(causes.locator(".labels")).to_have_text([f"pod={last}"])
    expect(desk.incidents).to_contain_text("Showing 1 of its 201 changes")
    for pane in ("#feed", "#streams"):
        expect(desk.page.locator(f"{pane} .labels")).to_have_text([f"pod={last}"])
    causes.get_by_role("link", name="latency").click()
    assert marks(desk.drawn(marks)) == [team.time + 8]
    expect(desk.page.locator("#stream-picture .flag")).to_have_text(["deploy 41"])
    desk.page.get_by_role("button", name="service=checkout").click()
    expect(desk.search).to_have_value('service="checkout"')


def test_an_incident_resolves_in_place_and_keeps_its_address(team, desk):
    names = [team.stream("errors", note=MARKUP)]
    team.mark(MARKUP, -5)
    team.step(names, 10, 60)
    expect(desk.headlines).to_contain_text([f"5 seconds after {MARKUP}"])
    expect(desk.incidents.locator(".flag")).to_have_text([MARKUP])
    team.send(names, 10, range(AFTER, 2 * AFTER))
    expect(desk.incidents.locator(".when")).to_contain_text(["ended"])
    expect(desk.incidents.locator(".about")).to_contain_text("Resolved · back to normal")

    desk.search.fill("nothing has this")
    expect(desk.page.get_by_text("The search finds 0 of")).to_be_visible()
    number = team.incident()["id"]
    desk.page.goto(f"{desk.url}/#incident={number}")
    expect(desk.title).to_have_text(f"Incident {number}")
    expect(desk.incidents.locator(".trace path")).to_have_count(1)
    expect(desk.page.locator("[src=x]")).to_have_count(0)
    desk.page.goto(f"{desk.url}/#incident=999999")
    expect(desk.page.get_by_text("There is no such incident")).to_be_visible()


def test_on_a_phone_incidents_come_first(team, desk):
    team.step([team.stream("long_" * 30, pod=f"pod-{n}") for n in range(3)], 10, 60)
    page = desk.page
    page.set_viewport_size({"width": 320, "height": 640})
    expect(desk.headlines).to_be_in_viewport()
    expect(desk.incidents.locator(".trace svg")).to_be_visible()
    assert page.evaluate("document.querySelector('main').scrollWidth") <= 320
    expect(page.locator("#streams")).to_be_hidden()

    page.get_by_role("button", name="Streams 3 of").tap()
    page.locator("#streams").get_by_role("link", name="pod=pod-1").tap()
    desk.drawn(marks)
    page.get_by_role("link", name="Incidents").tap()
    expect(desk.headlines).to_be_in_viewport()


@pytest.mark.slow
def test_small_charts_show_a_rate_of_events_and_outlive_a_deleted_stream(shop, team, desk):
    stream = Stream(shop, team.stream("logins")).put(model="events")
    stream.write({"times": (team.time + np.cumsum([-100] + [1] * 100 + [0.125] * 200)).tolist()})
    expect(desk.incidents.locator(".bound")).to_have_text(["8", "1"])
    shop.http.delete(stream.path).raise_for_status()
    expect(desk.incidents).to_contain_text("This stream is gone.")
