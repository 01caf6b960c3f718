"""What the chart draws, and how it is worked."""

import json

import numpy as np
import pytest
from playwright.sync_api import expect

from service.cli.app import run
from tests.dashboard.pages import block_levels, marks, width
from tests.support.streams import GAUSSIAN, START, Stream, steps, times


def test_a_long_stream_keeps_its_spikes_and_zooms_to_single_points(server, name, board):
    values = steps(0, 5, length=55_000)
    values[33_333], values[77_777] = 60, -40
    Stream(server, name).put(retention=200_000).send(values)
    board.show(name)
    whole = board.drawn()
    assert len(whole["points"]["x"]) < 4000
    assert (max(whole["points"]["y"]), min(whole["points"]["y"])) == (60, -40)
    assert whole["points"]["x"][0] == START + 10_000
    board.page.get_by_role("button", name="Load earlier points").click()
    whole = board.drawn(lambda lines: lines["points"]["x"][0] == START)

    box = board.chart.bounding_box()
    board.page.mouse.move(box["x"] + 0.4 * box["width"], box["y"] + 100)
    board.page.mouse.down()
    board.page.mouse.move(box["x"] + 0.6 * box["width"], box["y"] + 100)
    board.page.mouse.up()
    board.drawn(lambda lines: 0.2 < width(lines) / width(whole) < 0.25)

    board.changes.get_by_role("button").first.click()
    close = board.drawn(lambda lines: width(lines) < 1000)["points"]
    first = round(close["x"][0] - START)
    assert close["y"] == values[first : first + len(close["y"])]
    board.chart.dblclick()
    board.drawn(lambda lines: lines["view"] == whole["view"])


def test_the_blocks_of_each_kind_of_model_lie_over_their_points(server, name, board):
    chance = np.random.default_rng(0)

    def show(settings, **body):
        own = f"{name} {settings['model']}"
        Stream(server, own).put(**settings).write(
            {key: np.asarray(part).tolist() for key, part in body.items()}
        )
        board.show(own)
        expect(board.changes.first).to_be_visible()
        return board.drawn(marks)

    lines = show(GAUSSIAN, values=[[0, 50]] * 40 + [[9, 70]] * 40, times=times(80))
    assert (set(block_levels(lines)), set(block_levels(lines, " y3"))) == ({0, 9}, {50, 70})

    lines = show({"model": "linear"}, values=[*range(50), *range(200, 100, -2)], times=times(100))
    assert sorted({round(level, 6) for level in block_levels(lines)}) == [0, 49, 102, 200]
    expect(board.changes).to_contain_text(["rose from 50 to 200"])

    lines = show({"model": "binary"}, values=[20] * 40 + [90] * 40, trials=[200] * 80, times=times(80))
    assert {round(level, 6) for level in block_levels(lines)} == {20, 90}

    lines = show({"model": "events"}, times=START + np.cumsum([1] * 200 + [0.125] * 800))
    assert {round(level) for level in block_levels(lines)} == {1, 8}
    assert (lines["points"]["y"][0], lines["points"]["y"][-1]) == pytest.approx((1, 8))

    burst = np.concatenate([chance.uniform(0, 400, 100), 400 + chance.exponential(50, 1000)])
    lines = show({"model": "exponential"}, times=START + np.sort(burst))
    assert max(block_levels(lines)) == pytest.approx(20, rel=0.2)
    assert any(2 < level < 10 for level in block_levels(lines))  # along a curve

    # Sent with no times, they all have one time of arrival.
    lines = show({"model": "counts"}, values=[5] * 40 + [50] * 40 + [5] * 40)
    assert (lines["points"]["x"], marks(lines)) == (list(range(120)), [40, 80])
    assert {round(level, 6) for level in block_levels(lines)} == {5, 50}


TIED = [START + second for second in range(200) for _ in range(3 if second < 100 else 12)]
BURSTS = {
    "tied": ({"model": "events"}, {"times": TIED}),
    "counted": ({"model": "events"}, {"times": times(200), "values": [3] * 100 + [12] * 100}),
    "counter": (
        {"model": "counts", "counter": True},
        {"times": times(200), "values": np.cumsum([3] * 100 + [12] * 100).tolist()},
    ),
}


@pytest.mark.parametrize("where", ["dashboard", "plot"])
@pytest.mark.parametrize(("settings", "body"), BURSTS.values(), ids=BURSTS)
@pytest.mark.slow
def test_rates_are_drawn_by_time_where_cells_are_not_points(
    server, name, board, visit, tmp_path, where, settings, body
):
    if where == "dashboard":
        Stream(server, name).put(**settings).write(body)
        board.show(name)
    else:
        source, plot = tmp_path / "in.json", tmp_path / "out.html"
        source.write_text(json.dumps(body))
        flags = ["--model", settings["model"], *["--counter"] * ("counter" in settings)]
        assert run(["detect", str(source), "--plot", str(plot), *flags]) == 0
        board = visit(plot.as_uri())
    expect(board.changes).to_have_count(1)
    lines = board.drawn(marks)
    assert marks(lines) == [START + 100]
    assert {round(level) for level in block_levels(lines)} == {3, 12}
    assert (lines["points"]["y"][0], lines["points"]["y"][-1]) == pytest.approx((3, 12))


def test_the_keyboard_finds_a_stream_zooms_and_follows_it(server, name, board):
    stream = Stream(server, f"{name} b").put(**GAUSSIAN)
    Stream(server, f"{name} a").send([1])
    stream.send([0] * 1000)
    keyboard = board.page.keyboard
    keyboard.press("/")
    keyboard.type(name.upper())
    expect(board.streams).to_have_count(2)
    for key in ("ArrowDown", "ArrowDown", "Enter"):
        keyboard.press(key)
    expect(board.title).to_have_text(f"{name} b")
    whole = board.drawn(lambda lines: lines["points"]["x"][-1] == START + 999)
    board.button("Show all").focus()
    keyboard.press("Tab")
    expect(board.chart).to_be_focused()

    keyboard.press("+")
    stream.send([9] * 100, 1000)
    following = board.drawn(marks)
    assert width(following) == pytest.approx(width(whole) / 2)
    assert following["view"][1] >= START + 1099
    keyboard.press("ArrowLeft")
    board.drawn(lambda lines: lines["view"][1] < START + 1000)

    board.alerts(f"{name} b").get_by_role("link").press("Enter")
    assert board.drawn(lambda lines: width(lines) < 250)["view"][0] == pytest.approx(START + 900, abs=10)


def test_a_phone_in_either_theme(server, name, board):
    name += "_long" * 40
    Stream(server, name).put(**GAUSSIAN).send(steps(0, 9))
    page = board.page
    page.set_viewport_size({"width": 320, "height": 640})
    page.emulate_media(color_scheme="dark")
    board.show(name)
    board.drawn(marks)
    assert page.evaluate("document.querySelector('main').scrollWidth") == 320
    board.chart.tap()
    expect(page.locator(".readout:visible")).to_contain_text("100 points")

    def brightness(selector, style):
        colour = page.locator(selector).first.evaluate(f"(node) => getComputedStyle(node).{style}")
        return sum(map(int, colour[4:-1].split(","))) / 765

    assert brightness("body", "backgroundColor") < 0.2
    on_dark = page.locator(".xtick text").first.evaluate("(node) => node.style.fill")
    page.get_by_role("button", name="Switch to the light theme").click()
    expect(page.locator(".xtick text").first).not_to_have_css("fill", on_dark)
    assert brightness(".xtick text", "fill") < 0.5 < brightness("body", "backgroundColor")
