"""How the default model's changes look: aspects, severities and what was expected."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from service.wording.changes import happening
from tests.dashboard.pages import marks
from tests.support.streams import START, Stream

pytestmark = pytest.mark.slow

SYMBOLS = {"level": "diamond", "trend": "triangle-se", "spread": "bowtie", "spike": "star"}


def series_with(aspect):
    noise, index = np.random.default_rng(0).normal(size=900), np.arange(900)
    return (
        100
        + {
            "level": noise + 30 * (index >= 700),
            "trend": noise + 0.1 * np.maximum(index - 700, 0),
            "spread": noise * np.where(index >= 700, 4, 1),
            "spike": noise + 80 * (index == 700),
        }[aspect]
    )


def standing(stream):
    newest = {event["change"]: event for event in stream.events()}
    return [event for event in newest.values() if event["type"] != "retracted"]


@pytest.mark.parametrize("aspect", SYMBOLS)
def test_each_aspect_has_its_own_mark_key_and_words(server, name, board, aspect):
    stream = Stream(server, name)
    stream.send(series_with(aspect).tolist())
    change = next(change for change in standing(stream) if change["aspect"] == aspect)
    board.show(name)
    drawn = board.drawn(marks)["final changes" if change["type"] == "final" else "provisional changes"]
    assert drawn["symbols"][drawn["x"].index(change["time"])] == SYMBOLS[aspect]
    expect(board.page.locator(f".legend:visible .key-{aspect}")).to_have_text(aspect)
    expect(board.changes.get_by_text(happening(change), exact=True)).to_be_visible()


def test_a_minor_change_is_one_click_away(server, name, board):
    stream = Stream(server, name)
    stream.send((np.random.default_rng(0).normal(100, 1, 3500) + 0.6 * (np.arange(3500) >= 3000)).tolist())
    assert {event["severity"] for event in stream.events()} == {"minor"}
    board.search.fill(name)
    minor = board.page.get_by_label(re.compile(r"Show \d minor"))
    expect(minor).to_be_visible()
    expect(board.alerts(name)).to_have_count(0)
    minor.check()
    expect(board.alerts(name)).to_contain_text(["minor"])
    minor.uncheck()


def test_a_cycle_is_named_and_an_outage_stands_out_from_what_was_expected(server, name, board):
    index = np.arange(10 * 288)
    usual = 1000 + 500 * np.sin(2 * np.pi * index / 288)
    outage = (index >= 2650) & (index < 2680)
    values = usual * np.where(outage, 0.6, 1) * np.random.default_rng(0).normal(1, 0.02, len(index))
    Stream(server, name).write({"values": values.tolist(), "times": (START + 300 * index).tolist()})
    board.show(name)
    expect(board.page.locator("#stream-facts")).to_contain_text("follows a daily cycle")
    board.changes.filter(has_text="below the usual for this hour").first.get_by_role("button").click()
    lines = board.drawn(lambda lines: len(lines["points"]["x"]) < 300)
    drawn = dict(zip(lines["expected"]["x"], lines["expected"]["y"], strict=True))
    assert [drawn[START + 300 * at] for at in index[outage]] == pytest.approx(usual[outage], rel=0.1)
    assert lines["episodes"]["x"][-6:-3:2] == [START + 300 * 2650, START + 300 * 2680]
