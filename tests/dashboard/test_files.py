"""A file's picture: dropped on the page, or written by `detect --plot`."""

import json

import pytest
from playwright.sync_api import expect

from service.cli.app import run
from tests.dashboard.pages import marks
from tests.support.streams import START, steps, times


def test_a_dropped_file_shows_its_blocks_under_each_setting(server, board):
    def partition(**settings):
        return server.http.post("/v1/partition", params=settings, content=text).json()["change_points"]

    text = "\n".join(map(str, steps(0, 9, 9.8, 9)))
    page = board.page
    page.get_by_label("Model").evaluate("(select) => select.form.reset()")
    board.drop("<b>load.txt", text)
    expect(board.title).to_have_text("<b>load.txt")
    board.drawn(lambda lines: marks(lines) == partition())

    page.get_by_label("Model").select_option("gaussian")
    dull, keen = (partition(model="gaussian", false_alarm_every=every) for every in (1e15, 1e2))
    assert len(dull) < len(keen)
    for key, expected in (("Home", dull), ("End", keen)):
        page.get_by_label("Sensitivity").press(key)
        # The table has them all, where the chart gives close neighbours one mark.
        expect(board.changes.get_by_role("button")).to_have_text([f"point {index}" for index in expected])

    page.get_by_label("Noise").fill("100")
    page.get_by_label("Noise").press("Enter")
    expect(page.get_by_text("No change found")).to_be_visible()

    page.get_by_label("Model").select_option("binary")
    expect(page.locator("#file-problem")).to_contain_text("line 2, values: a count cannot be negative")
    expect(board.chart).to_have_count(0)


def test_a_file_with_two_readings_offers_both(server, board):
    rows = (f"01/{month:02}/2024,{value}" for month, value in enumerate([1] * 6 + [9] * 6, 1))
    file = {"name": "sales.csv", "mimeType": "text/csv", "buffer": "\n".join(["date,sales", *rows]).encode()}
    with board.page.expect_file_chooser() as chooser:
        board.page.get_by_role("button", name="Open a file").click()
    chooser.value.set_files(file)
    board.page.get_by_label("Model").select_option("counts")
    board.page.get_by_role("button", name="date order: dmy").click()
    expect(board.changes.get_by_role("cell")).to_have_text(
        ["1 Jul 2024", "rose from 1 to 9 (+800%)", "major"]
    )


HOSTILE = "</script><img src=x onerror=alert(1)>"


def wide_table():
    columns = {"steady": steps(5, 5), "slight": steps(50, 53), HOSTILE: steps(50, 90)}
    rows = (
        f"{START + row},c{row:03}f,ok,{a},{b},{c}"
        for row, (a, b, c) in enumerate(zip(*columns.values(), strict=True))
    )
    return "\n".join([",".join(["time", "commit", "note", *columns]), *rows])


@pytest.mark.parametrize("where", ["dashboard", pytest.param("plot", marks=pytest.mark.slow)])
def test_every_series_of_a_file_is_shown_the_most_severe_first(board, visit, tmp_path, where):
    if where == "dashboard":
        board.page.get_by_label("Model").evaluate("(select) => select.form.reset()")
        board.drop("hosts.csv", wide_table())
    else:
        (tmp_path / "in.csv").write_text(wide_table())
        assert run(["detect", str(tmp_path / "in.csv"), "--plot", str(tmp_path / "out.html")]) == 0
        board = visit((tmp_path / "out.html").as_uri())
    listed = board.page.get_by_role("list", name="Series").get_by_role("button")
    expect(listed.locator("b")).to_have_text([HOSTILE, "slight", "steady"])
    expect(listed).to_contain_text(["rose from", "rose from", "no change"])
    expect(listed.locator("path")).to_have_count(3)
    expect(board.page.locator(".columns-read")).to_contain_text(
        f"times from time · values from steady, slight, {HOSTILE}"
    )
    expect(board.page.locator(".columns-read")).to_contain_text("note")
    assert marks(board.drawn(marks)) == [START + 100]
    expect(board.changes).to_contain_text(["commit c100f"])

    listed.first.press("End")
    board.page.keyboard.press("Enter")
    board.drawn(lambda lines: lines["points"]["y"] == steps(5, 5))


@pytest.mark.parametrize("flags", [[], ["--live"]], ids=["whole", "live"])
def test_a_plot_is_one_file_with_the_changes_that_detect_prints(tmp_path, capsys, visit, flags):
    source, plot = tmp_path / "<img src=x onerror=alert(1)> $title.json", tmp_path / "out.html"
    values = steps(10, 19, 14)
    source.write_text(json.dumps({"values": values, "times": times(300)}))
    assert run(["detect", str(source), "--json", "--plot", str(plot), *flags]) == 0
    result = json.loads(capsys.readouterr().out)
    source.unlink()

    board = visit(plot.as_uri())
    lines = board.drawn()
    expect(board.title).to_have_text(source.name)
    assert lines["points"]["y"] == values
    assert marks(lines) == [START + index for index in result["change_points"]]
    assert (len(marks(lines)), len(lines["detections"]["x"])) == (2, 2 * len(flags))
    expect(board.page.locator(".scatterlayer .js-line").first).to_be_attached()


@pytest.mark.parametrize(("target", "cause"), [("in.txt", "overwrite"), ("no/out.html", "No such file")])
def test_a_plot_that_cannot_be_written_is_refused(tmp_path, capsys, target, cause):
    source = tmp_path / "in.txt"
    source.write_text("1\n2\n")
    assert run(["detect", str(source), "--plot", str(tmp_path / target)]) != 0
    assert cause in capsys.readouterr().err
    assert source.read_text() == "1\n2\n"
