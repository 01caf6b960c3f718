import dataclasses
import gzip
import json
import subprocess
import sys

import numpy as np
import pytest

from service.contract.settings import StreamSettings
from service.reading import Options
from streaming_core import partition
from tests.support.processes import environment
from tests.support.streams import Stream, steps, times, without

GAUSSIAN = ("--model", "gaussian", "--sigma", "1", "--penalty", "10")


def test_the_table_shows_each_block(cli, file_of):
    path = file_of("time,value", times(41), [10] * 20 + [""] + [15] * 20)
    lines = [line.split() for line in cli("detect", path, *GAUSSIAN).out.splitlines()]
    assert lines[1][:5] == ["0", "2023-11-14", "22:13:20", "20", "10"]
    assert lines[2][:6] == ["20", "2023-11-14", "22:13:41", "20", "15", "+50%"]
    assert " ".join(lines[-1]) == "1 change in 40 points; 1 missing skipped."


@pytest.mark.parametrize(
    "model",
    ["auto", "gaussian", "counts", "binary", "meanvar", "linear", "gaussian_marginal", "counts_marginal"],
)
def test_json_is_the_librarys_partition(cli, file_of, model):
    values = np.random.default_rng(1).poisson(np.repeat([2, 30], 60))
    values = np.repeat([0, 1], 60) if model == "binary" else values
    path = file_of("time,value", times(120), values)
    expected = partition(values, times(120), model=model)
    result = json.loads(cli("detect", path, "--model", model, "--json").out)
    assert 60 in result["change_points"]
    assert result["blocks"] == [dataclasses.asdict(block) for block in expected.blocks]
    assert " 60 " in cli("detect", path, "--model", model).out


@pytest.mark.parametrize("model", ["events", "exponential"])
def test_a_lone_column_is_the_times_of_events(cli, file_of, model):
    arrivals = np.cumsum(np.repeat([10, 0.1, 10], 100))
    result = json.loads(cli("detect", file_of("arrival", arrivals), "--model", model, "--json").out)
    assert result["change_points"] == partition(None, arrivals, model=model).change_points != []


def test_channels_and_per_point_sigma(cli, file_of):
    path = file_of("a,b,sigma", steps(0, 9, 9), steps(0, 0, 9, seed=1), [1] * 300)
    flags = "--model", "gaussian", "--value-column", "a", "--value-column", "b"
    assert json.loads(cli("detect", path, *flags, "--json").out)["change_points"] == [100, 200]
    assert "2 changes" in cli("detect", path, *flags, "--live").out


@pytest.mark.parametrize("counter", [False, True])
def test_live_shows_exactly_the_services_events(cli, file_of, server, name, counter):
    values = steps(50, 60, 45, length=150)
    path = file_of("time,value", times(450), np.cumsum(values) if counter else values)
    flags = ["--counter"] * counter
    sent = Stream(server, name).put(counter=counter).write(path.read_bytes())["events"]
    shown = json.loads(cli("detect", path, "--live", "--json", *flags).out)["events"]
    assert shown == without(sent, "stream", "seq", "cursor", "backfill") != []
    assert "rose from " in cli("detect", path, "--live", *flags).out
    assert "2 changes" in cli("detect", path, *flags).out


def test_standard_input_with_gzip(spawn):
    process = spawn("detect", "-", "--json", *GAUSSIAN)
    out, err = process.communicate(gzip.compress(b"0\n" * 22 + b"9\n" * 20), 600)
    assert (json.loads(out)["change_points"], err) == ([22], b"")


@pytest.mark.parametrize(
    ("content", "flags", "status", "says"),
    [
        ("date,value\n01/02/2024,1", [], 1, "add --date-order dmy or --date-order mdy"),
        ("value\n1\n-1", ["--model", "counts"], 1, "line 3"),
        ("value\n1\n\x1b[2J[red]", [], 1, r"'\x1b[2J[red]' is not a number"),
        ("value\n", [], 1, "no data"),
        ("1", ["--min-size", "0"], 2, "--min-size"),
        ("1", ["--model", "nope"], 2, "gaussian"),
        ("1", ["--season", "soon"], 2, "--season"),
        ("1", ["--decimal", "dot"], 2, "--decimal"),
        ("1", ["--penalti", "3"], 2, "--penalty"),
    ],
)
def test_an_error_is_one_line(cli, tmp_path, content, flags, status, says):
    (tmp_path / "file").write_text(content)
    assert says in cli("detect", tmp_path / "file", *flags, status=status).err


def test_a_missing_files_name_stays_text(cli):
    assert r"no\x1b[31m\nfile: No such file" in cli("detect", "no\x1b[31m\nfile", status=1).err


def test_help_lists_every_setting_without_loading_the_engine_or_the_server():
    script = """
import sys
from service.cli.app import run
run(["send", "--help"])
sys.exit(sorted({"numba", "fastapi", "redis"} & set(sys.modules)) or 0)
"""
    text = subprocess.check_output([sys.executable, "-c", script], env=environment(COLUMNS="200"), text=True)
    for field in (*StreamSettings.model_fields, *Options.model_fields):
        assert f"--{field.replace('_', '-')} " in text


def test_alert_flags_without_live_get_a_notice(cli, file_of):
    path = file_of("value", [1, 2, 3])
    assert "--min-change" in cli("detect", path, "--min-change", "5").err
    assert not cli("detect", path, "--min-change", "5", "--live").err


@pytest.mark.parametrize("flags", [[], ["--live"]])
@pytest.mark.parametrize(("season", "lines"), [("1d", 1), ("200", 1), ("50s", 0), ("50", 0)])
def test_a_series_shorter_than_its_season_gets_a_notice(cli, file_of, flags, season, lines):
    err = cli("detect", file_of("time,value", times(200), steps(0, 9)), "--season", season, *flags).err
    assert err.count("\n") == err.count("first cycle") == lines
