"""A page that stays open while streams change."""

import re

from playwright.sync_api import expect

from tests.dashboard.pages import block_levels, marks
from tests.support.streams import GAUSSIAN, START, Stream, steps

MARKUP = "<img src=x onerror=alert(1)>"


def test_a_posted_step_appears_on_the_chart_and_in_the_feed(server, name, board):
    def send(level, minutes):
        stream.write({"values": [level] * len(minutes), "times": [START + 60 * each for each in minutes]})

    stream = Stream(server, name).put(**GAUSSIAN, confirm=16)
    send(16.8, range(50))
    board.show(name)
    assert marks(board.drawn()) == []

    send(28.0, range(50, 80))
    detected = stream.events()[0]
    lines = board.drawn(marks)
    assert marks(lines) == [START + 50 * 60]
    assert lines["detections"]["x"] == [detected["at_time"]]
    assert lines["points"]["y"] == [16.8] * 50 + [28.0] * 30
    assert {round(level, 9) for level in block_levels(lines)} == {16.8, 28.0}
    assert "05:00" in lines["ticks"]  # round in the viewer's zone, which is half an hour off UTC
    late = detected["at_index"] - 50
    words = f"rose from 16.8 to 28 (+67%) at 15 Nov 2023 04:33; seen {late} minutes later"
    expect(board.alerts(name).locator(".text")).to_have_text(words)
    expect(board.changes).to_contain_text(["rose from 16.8 to 28 (+67%)"])


def test_a_change_is_moved_retracted_or_made_final_in_place(server, name, board):
    def send(values, wanted):
        events = stream.send(values, stream.get()["count"])["events"]
        assert wanted in [event["type"] for event in events]

    stream = Stream(server, name).put(**GAUSSIAN, confirm=1)
    board.show(name)
    expect(board.page.get_by_text("no points yet")).to_be_visible()
    tags = board.alerts(name).locator(".tag")

    send([0] * 100 + [2] * 6, "detected")
    expect(tags).to_have_text([""])
    board.drawn(lambda lines: lines["provisional changes"]["x"] == [START + 100])

    send([0] * 100, "retracted")
    expect(tags).to_have_text(["retracted"])
    board.drawn(lambda lines: marks(lines) == [])

    send([2] * 3 + [5], "detected")
    send([5] * 2, "moved")
    expect(tags.first).to_contain_text("moved")

    send([5] * 50 + [90] * 50 + [0] * 50, "final")
    expect(tags.filter(has_text="final").first).to_be_visible()
    newest = {event["change"]: event for event in stream.events()}.values()
    final = sorted(event["time"] for event in newest if event["type"] == "final")
    board.drawn(lambda lines: lines["final changes"]["x"] == final)
    expect(tags).to_have_count(len(newest))


def test_a_stream_that_falls_silent_resumes_and_is_replaced(server, name, board):
    stream = Stream(server, name).put(silence_after=0.05)
    stream.send([1, 2, 3])
    board.show(name)
    expect(board.page.get_by_text("This stream is silent")).to_be_visible()
    expect(board.alerts(name).filter(has_text="went silent").first).to_be_visible()
    stream.send([4], 3)
    expect(board.alerts(name).filter(has_text="resumed at").first).to_be_visible()
    board.drawn(lambda lines: lines["points"]["y"] == [1, 2, 3, 4])

    # The new stream is longer and has more events, so only its points give it away.
    board.page.context.set_offline(True)
    expect(board.status).to_have_text("Disconnected")
    server.http.delete(stream.path).raise_for_status()
    values = steps(*[0, 30] * 4, length=20)
    stream.put(**GAUSSIAN).send(values)
    board.page.context.set_offline(False)
    board.live().drawn(lambda lines: lines["points"]["y"] == values)

    server.http.delete(stream.path).raise_for_status()
    expect(board.page.get_by_text("There is no stream of this name")).to_be_visible()


def test_names_stay_text(server, name, board):
    for awkward in (MARKUP, f'{name} <a href="x">a/b?c#d&at=1+%41</a>'):
        Stream(server, awkward).put(**GAUSSIAN).send(steps(0, 9))
        board.search.fill(awkward)
        expect(board.alerts(awkward)).to_have_count(1)
        expect(board.streams).to_have_text([awkward])
        board.streams.click()
        expect(board.title).to_have_text(awkward)
        expect(board.page).to_have_title(re.compile(re.escape(f"{awkward} · lastchange")))
        board.drawn(marks)
        board.chart.hover()
        expect(board.page.locator(".readout:visible")).to_contain_text("100 points")
        expect(board.page.locator("[src=x], [href=x]")).to_have_count(0)


def test_a_stream_says_its_labels_its_last_point_and_that_it_drops_points(shop, name, desk):
    stream = Stream(shop, name)
    stream.send([1, 2, 3], 100, label="region=eu")
    stream.send([4], 50)
    desk.search.fill(f"{name} region=eu")
    expect(desk.page.locator("#streams .text")).to_have_text([re.compile(r"last point [\d,]+ days ago")])
    desk.page.get_by_role("list", name="Warnings").get_by_role("link", name=name).click()
    expect(desk.page.locator("#stream-notice")).to_contain_text("older than its newest")
    expect(desk.button("region=eu")).to_be_visible()
