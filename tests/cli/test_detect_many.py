"""`detect` on files of several series, and as a gate on benchmarks."""

import hashlib
import json

import numpy as np
import pytest
from markdown_it import MarkdownIt

from tests.support.streams import START, steps, times

COMMITS = [hashlib.sha1(bytes([number])).hexdigest()[:7] for number in range(90)]


def durations(*levels, seed=0):
    return np.random.default_rng(seed).normal(1, 0.01, 90) * np.repeat(levels, 90 // len(levels))


@pytest.fixture
def wide(file_of):
    columns = steps(50, 50), steps(50, 58, seed=1), steps(50, 90, seed=2), [""] * 200
    return file_of("time,calm,small,large,spare", times(200), *columns)


@pytest.fixture
def benchmarks(file_of):
    def write(**named):
        rows = [(c, name, values[row]) for row, c in enumerate(COMMITS) for name, values in named.items()]
        return file_of("commit,benchmark,value", *zip(*rows, strict=True))

    return write


@pytest.mark.parametrize("flags", [[], ["--live"], ["--model", "gaussian"]])
def test_the_most_severe_series_comes_first(cli, wide, flags):
    lines = cli("detect", wide, *flags).out.splitlines()
    assert [line for line in lines if line.isalpha()] == ["large", "small"]
    assert lines[1].startswith("  At 2023-11-14 22:15:00 UTC: rose from ")
    assert lines[-3:] == [
        "No change in calm.",
        "Read values from calm, small and large; times from time. Skipped spare (empty).",
        "2 of 3 series changed, 2 with a major change; 600 points.",
    ]


def test_each_series_is_as_it_would_be_alone_and_over_http(cli, wide, server):
    every = json.loads(cli("detect", wide, "--json").out)
    assert [one["name"] for one in every["series"]] == ["large", "small", "calm"]
    for one in every["series"]:
        alone = json.loads(cli("detect", wide, "--json", "--value-column", one["name"]).out)
        assert alone == one | {"columns": alone["columns"]}
    assert server.http.post("/v1/partition?series=all", content=wide.read_bytes()).json() == every
    assert server.http.post("/v1/partition", content=wide.read_bytes()).status_code == 422


def test_over_http_the_points_come_with_their_commits(server, benchmarks):
    content = benchmarks(parse=durations(1, 2), render=durations(1)).read_bytes()
    parse, _ = server.http.post("/v1/partition?series=all&points=true", content=content).json()["series"]
    assert (parse["row_labels"], parse["values"]) == ({"commit": COMMITS}, durations(1, 2).tolist())


def test_one_series_names_its_columns_too(cli, file_of):
    out = cli("detect", file_of("time,value,load", times(3), [1, 1, 1], [2, 3, 4])).out
    assert "Read values from value; times from time. Skipped load (not the value)." in out


def test_a_series_that_the_model_refuses_hides_no_other(cli, file_of):
    path = file_of("good,bad", [3] * 30 + [90] * 30, [1] * 59 + [-1])
    ended = cli("detect", path, "--model", "counts", status=1)
    assert "At point 30: rose from 3 to 90" in ended.out
    assert ended.err.startswith("lastchange: bad: line 61")


def test_a_drop_after_a_climb_is_a_fall(cli, file_of):
    values = np.append(np.linspace(100, 200, 300), [170] * 100) + np.random.default_rng(0).normal(0, 1, 400)
    lines = cli("detect", file_of("value", values)).out.splitlines()
    assert next(line for line in lines if line.split()[0] == "300").split()[3] == "-15%"
    assert any(line.startswith("At point 300: fell from") and "(-15%)" in line for line in lines)


def test_a_change_names_its_commit(cli, benchmarks):
    path = benchmarks(parse=durations(1), render=durations(1, 1, 1.3, seed=1))
    assert (
        f"render\n  At commit {COMMITS[60]} (the first after {COMMITS[59]}): rose" in cli("detect", path).out
    )


def test_a_faint_change_names_the_commits_where_it_may_lie(cli, file_of):
    path = file_of("commit,seconds", COMMITS, durations(1, 1.014))
    (change,) = json.loads(cli("detect", path, "--json").out)["changes"]
    first, last = change["index_range"]
    assert first <= 45 <= last > first
    assert change["row_range"] == [{"commit": COMMITS[first]}, {"commit": COMMITS[last]}]
    assert f"(or any from {COMMITS[first]} to {COMMITS[last]})" in cli("detect", path).out


def test_commits_stay_with_their_points(cli, file_of):
    """Newest first, with a gap, and as the totals of a counter."""
    totals = np.cumsum(durations(10, 20)).tolist()
    totals[10] = ""
    path = file_of("time,commit,total", times(90)[::-1], COMMITS[::-1], totals[::-1])
    (change,) = json.loads(cli("detect", path, "--counter", "--json").out)["changes"]
    assert (change["time"], change["row"]) == (START + 45, {"commit": COMMITS[45]})


@pytest.mark.parametrize("builds", [range(100, 190), [100 + row + row // 7 for row in range(90)]])
def test_a_builds_number_labels_a_row_too(cli, file_of, builds):
    assert f"At build {builds[45]} " in cli("detect", file_of("build,ms", builds, durations(1, 2))).out


@pytest.mark.parametrize("flags", [[], ["--live"], ["--model", "gaussian", "--sigma", "0.015"]])
@pytest.mark.parametrize(
    ("levels", "failing"),
    [
        ([1], ""),
        ([1, 1.3], "up both"),
        ([1, 0.7], "down both"),
        ([1, 1.3, 1], ""),
        ([1, 0.7, 1], ""),
        ([1, 1.3, 0.7], "down both"),
    ],
)
def test_the_gate_fails_on_what_still_stands(cli, benchmarks, levels, failing, flags):
    path = benchmarks(parse=durations(1, seed=1), render=durations(*levels))
    for way in ("up", "down", "both"):
        ended = cli("detect", path, "--fail-on", way, *flags, status=3 if way in failing else 0)
        assert ended.err.endswith("still stands in render\n") == (way in failing)


def test_one_slow_run_fails_no_build(cli, file_of):
    values = durations(1)
    values[[40, -1]] = 3
    cli("detect", file_of("commit,seconds", COMMITS, values), "--fail-on", "both")


@pytest.mark.parametrize(("least", "status"), [("20%", 3), ("40%", 0), ("0.2", 3), ("0.4", 0)])
def test_the_gate_lets_small_changes_pass(cli, file_of, least, status):
    path = file_of("commit,seconds", COMMITS, durations(1, 1.3))
    assert "Ignoring" not in cli("detect", path, "--fail-on", "up", "--min-change", least, status=status).err


def test_markdown_is_a_table_in_which_names_stay_text(cli, benchmarks, tmp_path):
    name = "a|b <img src=x> [c](d) *e* _f_ g_h `i` &lt;"
    path = benchmarks(**{name: durations(1, 1.3), "@everyone": durations(1)})
    text = cli("detect", path, "--markdown", "--fail-on", "up", status=3).out
    tokens = MarkdownIt().enable("table").parse(text)
    cells = [tokens[at + 1].children for at, token in enumerate(tokens) if token.type == "td_open"]
    assert {child.type for cell in cells for child in cell} == {"text"}
    series, _, place, stands = ("".join(child.content for child in cell) for cell in cells)
    assert (series, place.split()[1], stands) == (name, COMMITS[45], "yes")
    assert "**Failed: a major rise still stands" in text
    assert "@everyone" not in text
    listing = cli("detect", path, "--markdown", tmp_path / "out.md", "--fail-on", "up", status=3).out
    assert ((tmp_path / "out.md").read_text(), listing.splitlines()[0]) == (text, name)


def test_markdown_never_overwrites_the_data(cli, wide):
    assert "overwrite" in cli("detect", wide, "--markdown", wide, status=2).err
