"""`serve --demo`"""

import pytest
from playwright.sync_api import expect

from service.server import shop
from tests.support.streams import Stream
from tests.support.waiting import until


def test_each_deploy_and_rollback_is_marked_once_however_time_is_cut():
    whole = list(shop.deploys(0, -1, 2000))
    assert [text for _, text in whole[:3]] == ["deploy 41", "rollback of 41", "deploy 42"]
    assert [step for second in range(2001) for step in shop.deploys(0, second - 1, second)] == whole


@pytest.mark.slow
def test_a_deploy_causes_one_incident_within_the_first_minute(start_server, visit):
    server = start_server("--demo")
    board = visit(server.url)
    harmed = [gauge for gauge in shop.GAUGES if gauge.harm != 1]
    expect(board.headlines).to_contain_text([f"{len(harmed)} streams changed"])
    expect(board.headlines).to_contain_text(["all service=checkout, 5 seconds after deploy 41"])
    expect(board.incidents.locator(".cause .words a").first).to_have_text("demo.db_connections")
    (incident,) = server.http.get("/v1/incidents").json()["incidents"]
    assert {change["stream"] for change in incident["changes"]} == {gauge.name for gauge in harmed}

    # After a restart it goes on from its newest points.
    orders = Stream(server, harmed[2].name)
    server.stop()
    server.start()
    before = orders.get()["count"]
    until(lambda: orders.get()["count"] > before + 2)
    times = orders.get("points", columns=True, last=120)["times"]
    assert times == [times[0] + second for second in range(120)]
