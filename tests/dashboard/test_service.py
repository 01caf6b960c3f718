"""A page and a service of its own, which starts empty, wants a token, fails and grows."""

import re

import pytest
from playwright.sync_api import expect

from tests.dashboard.pages import marks
from tests.integrations.recipes import config_flags
from tests.support.processes import free_port
from tests.support.streams import GAUSSIAN, START, Stream, steps

TOKEN = "open+sesame/0123456789=="


@pytest.mark.slow
def test_a_page_stays_true_from_the_first_point_to_ten_thousand_streams(start_redis, start_server, visit):
    redis = start_redis()
    server = start_server("--redis", redis.url, env={"LASTCHANGE_TOKEN": TOKEN})
    board = visit(server.url)
    signs_in(board)
    shows_how_to_send_a_first_point(board, server)
    misses_nothing_across_a_restart(board, server)
    tells_of_lost_data(board, redis)
    lists_ten_thousand_streams(board, server)
    signs_out(board)


@pytest.mark.slow
def test_a_failing_query_and_a_service_that_is_nearly_full_show(tmp_path, start_server, visit):
    query = f'[[queries]]\nname = "errors"\nurl = "http://127.0.0.1:{free_port()}"\nquery = "up"\n'
    server = start_server("--max-streams", "10", *config_flags(tmp_path, query))
    server.http.post(
        "/v1/points", json=[{"stream": f"s{n}", "value": 1} for n in range(9)]
    ).raise_for_status()
    warnings = visit(server.url).page.get_by_role("list", name="Warnings").get_by_role("listitem")
    expect(warnings).to_contain_text(["The query errors is failing.", "9 of at most 10 streams."])
    expect(warnings.first).to_contain_text(server.http.get("/v1/queries").json()["queries"][0]["error"])
    Stream(server, "s9").send([1])
    expect(warnings.last).to_contain_text("New streams are being refused")


def signs_in(board):
    token = board.page.get_by_label("Token", exact=True)
    token.fill("wrong")
    token.press("Enter")
    expect(board.page.get_by_text("That token was not accepted")).to_be_visible()
    board.sign_in(TOKEN)


def shows_how_to_send_a_first_point(board, server):
    command = board.page.locator("#first-point")
    expect(command).to_contain_text("Bearer $LASTCHANGE_TOKEN")
    body, url = re.fullmatch(r"curl .* -d '(.*)' (\S+)", command.text_content()).groups()
    server.http.post(url, content=body).raise_for_status()
    expect(board.page.get_by_text("No open incident. Watching 1 stream.")).to_be_visible()
    board.streams.click()
    board.page.mouse.move(0, 0)  # the list keeps its order under the mouse
    assert board.drawn()["points"]["y"] == [1.5]


def misses_nothing_across_a_restart(board, server):
    stream = Stream(server, "cpu").put(**GAUSSIAN)
    stream.send([0] * 50 + [10] * 50)
    board.show("cpu")
    expect(board.alerts("cpu")).to_have_count(1)

    server.kill()
    expect(board.status).to_have_text("Disconnected")
    expect(board.banner).to_contain_text("cannot be reached")
    board.page.context.set_offline(True)  # so that the next step is sure to come while the page is away
    server.start()
    stream.send([20] * 50, 100)
    board.page.context.set_offline(False)
    board.live().drawn(lambda lines: marks(lines) == [START + 50, START + 100])
    expect(board.alerts("cpu")).to_contain_text(["from 10 to 20", "from 0 to 10"])
    expect(board.alerts("cpu")).to_have_count(2)
    expect(board.banner).to_be_hidden()


def tells_of_lost_data(board, redis):
    redis.kill()
    expect(board.banner).to_contain_text("Redis")
    for file in redis.folder.glob("appendonlydir/*"):
        file.unlink()
    redis.start()
    expect(board.live().page.locator("#feed")).to_contain_text("Some changes may be missing")


def lists_ten_thousand_streams(board, server):
    points = [{"stream": f"host-{number:05}.CPU", "value": 1} for number in range(10_050)]
    server.http.post("/v1/points", json=points).raise_for_status()
    for changed in ("host-07000.CPU", "host-03000.CPU"):
        Stream(server, changed).write({"values": steps(0, 20)})
    expect(board.page.locator("#streams-note")).to_contain_text("These are 10,000 of 10,050")
    expect(board.streams.nth(0)).to_have_text("host-03000.CPU")
    expect(board.streams.nth(1)).to_have_text("host-07000.CPU")
    expect(board.streams).to_have_count(100)
    board.streams.last.scroll_into_view_if_needed()
    expect(board.streams).to_have_count(200)
    board.search.fill("cpu 0912")
    expect(board.streams).to_have_count(11)
    board.search.fill("10049")  # beyond the names that the page keeps
    expect(board.streams).to_have_text(["host-10049.CPU"])


def signs_out(board):
    board.page.get_by_role("button", name="Sign out").click()
    expect(board.page.get_by_label("Token", exact=True)).to_be_visible()
    assert TOKEN not in board.page.evaluate("JSON.stringify([sessionStorage, localStorage])")
