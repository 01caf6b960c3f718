"""Channels, per-point columns, times alone and exact times."""

import json
from pathlib import Path

import numpy as np
import pytest

from service.reading import NotJson, Options, ReadError, load_json, read, read_document, read_time
from streaming_core.settings import Settings

TURING = Path(__file__).parents[3] / "shared/data/turing"
START = 1_700_000_000_000_000_000


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (b'[{"value": [1, 2]}, {"value": [3, 4]}]', {}),
        (b'{"values": [[1, 2], [3, 4]]}', {}),
        (b"time,a,b\n1,1,2\n2,3,4\n", {"value_column": ["a", "b"]}),
    ],
)
def test_several_channels(content, options):
    assert read(content, Options(**options)).values.tolist() == [[1, 2], [3, 4]]


def test_a_list_under_value_is_one_point():
    assert read(b'{"value": [1, 2], "time": 5}').values.tolist() == [[1, 2]]


@pytest.mark.parametrize("name", ["sigma", "exposure", "trials"])
@pytest.mark.parametrize(
    "content",
    [
        "Value,NAME\n1,4\n2,4\n",
        '[{"value": 1, "NAME": 4}, {"value": 2, "NAME": 4}]',
        '{"values": [1, 2], "NAME": [4, 4]}',
        '{"values": [1, 2], "NAME": 4}',
    ],
)
def test_per_point_columns(name, content):
    series = read(content.replace("NAME", name).encode())
    assert series.values.tolist() == [1, 2]
    assert {key: column.tolist() for key, column in series.weights.items()} == {name: [4, 4]}


@pytest.mark.parametrize(
    "content",
    [
        b"1.5\n2.5\n",
        b"arrival\n1.5\n2.5\n",
        b"time,path\n1.5,/a\n2.5,/b\n",
        b'{"times": [1.5, 2.5]}',
        b"[1.5, 2.5]",
    ],
)
def test_times_alone(content):
    points, _ = read(content, times_only=True).points(Settings(model="events"))
    assert points.times.tolist() == [1.5, 2.5]


@pytest.mark.parametrize(
    "spell",
    [
        str,
        lambda count: f"{count // 10**9}.{count % 10**9:09}",
        lambda count: f"{np.datetime64(count, 'ns')}Z",
        lambda count: f"14/11/2023 22:13:20.{count % 10**9:09}",
    ],
    ids=["integer", "seconds", "iso", "european"],
)
def test_nanoseconds_stay_exact(spell):
    series = read("".join(f"{spell(START + i)},1.5\n" for i in range(100)).encode())
    assert series.times.astype("datetime64[ns]").view("i8").tolist() == [START + i for i in range(100)]


@pytest.mark.parametrize(
    ("content", "options", "seconds"),
    [
        (b"time,value\n1500,1\n", {}, 1500),
        (b"time,value\n1500,1\n", {"time_unit": "ms"}, 1.5),
        (b"Time (ms),value\n1500,1\n", {}, 1.5),
        (b"time,value\n2026030112,1\n", {}, 2026030112),
        (b"year,value\n1971,1\n", {}, 365 * 86400),
        (b"date,value\n19700102,1\n", {}, 86400),
        (b"time,value\n1600-01-01,1\n", {}, -11676096000),
        (b'{"time": "19700102", "value": 1}', {}, 86400),
        (b"Date;Heure;Valeur\n02.01.1970;3h05;1\n", {}, 97500),
        (b"Day,Hour,value\n1970-01-02,3,1\n", {}, 97200),
        (b"Day,Hour,Minute,cpu\n1970-01-02,3,5,1\n", {}, 97500),
        (b'{"time": 19700102, "value": 1}', {}, 19700102),
        (b'{"time": 1700000000500.0, "value": 1}', {}, 1700000000.5),
    ],
)
def test_what_a_number_means_as_a_time(content, options, seconds):
    assert read(content, Options(**options)).points(Settings())[0].times.tolist() == [seconds]


@pytest.mark.parametrize("time", [1700000000, "2023-11-14T22:13:20Z", START])
def test_a_point_with_no_time_gets_its_arrival_time(time):
    series = read_document([{"value": 1, "time": time}, {"value": 2}], now=1700000060.0)
    assert series.points(Settings())[0].times.tolist() == [1700000000, 1700000060]


@pytest.mark.parametrize(
    "raw", [5, 1.7e9 + 0.1, 1700000000123, START + 1, "1700000000", "2024-01-01T00:00:00.1Z"]
)
@pytest.mark.parametrize("unit", [None, "ns"])
def test_one_time_is_read_as_a_column_would_be(raw, unit):
    points, _ = read_document({"values": [1], "times": [raw]}, Options(time_unit=unit)).points(Settings())
    assert read_time(raw, unit) == (points.times[0], 0 if points.fine is None else points.fine[0])


@pytest.mark.parametrize("content", [b"time,value\n", b"[]", b'{"values": []}'])
def test_no_rows_is_an_empty_series(content):
    assert len(read(content)) == 0


def test_null_and_nan_are_missing():
    assert read(b'{"values": [1, null, NaN, ""]}').points(Settings())[1] == 3
    assert read(b'{"value": null}').points(Settings())[1] == 1


def test_a_table_is_not_json():
    with pytest.raises(NotJson):
        load_json(b"[time],[value]\n1,2\n")


@pytest.mark.skipif(not TURING.is_dir(), reason="needs ../shared/data/turing")
def test_turing_files_open_as_they_are():
    paths = [path for path in TURING.glob("*.json") if path.stem != "annotations"]
    assert paths
    for path in paths:
        expected = np.array([series["raw"] for series in json.loads(path.read_text())["series"]], float).T
        assert np.array_equal(read(path.read_bytes()).points(Settings())[0].values, expected), path.name


@pytest.mark.parametrize(
    "extra",
    [
        {"version": "1.2.3"},
        {"elapsed": 0.25},
        {"epoch": 3},
        {"day": 3},
        {"released": "2024-05-01"},
        {"bytes": 15 * 10**8},
        {"uptime": 5},
    ],
)
def test_an_extra_field_is_not_the_time(extra):
    for document in ({"value": 2, **extra}, [{"value": 2, **extra}] * 2):
        assert read_document(document).times is None


def test_a_field_named_like_a_setting_can_be_data():
    assert len(read_document([{"value": 1, "model": "a"}] * 2)) == 2
    assert len(read_document({"value": 1, "model": "a"}, Options(value_column=["value"]))) == 1


@pytest.mark.parametrize(
    ("document", "counts"),
    [({"value": 2}, [2]), ([{}, {}], [1, 1]), ([{"value": 3}, {"path": "/"}], [3, 1]), ({"time": None}, [1])],
)
def test_records_with_no_time_are_events_on_arrival(document, counts):
    series = read_document(document, times_only=True, now=50.0)
    points, _ = series.points(Settings(model="events"), 50.0)
    assert (points.values[:, 0].tolist(), set(points.times)) == (counts, {50})
    with pytest.raises(ReadError, match="needs times"):
        series.points(Settings(model="events"))


def test_true_and_false_are_for_binary_alone():
    series = read(b"[true, false, null]")
    assert series.points(Settings(model="binary"))[0].values.tolist() == [[1], [0]]
    with pytest.raises(ReadError, match="true is not a number"):
        series.points(Settings())


def test_unix_seconds_of_the_2030s_are_not_hours():
    assert read(b"time,value\n2026030112,1\n2026030172,2").times.tolist() == [2026030112, 2026030172]


@pytest.mark.parametrize("name", ["when", "epoch_ms", "clock", "seconds", "created_at", "EventTime", "x"])
def test_unix_times_under_any_name_for_a_time_need_no_option(name):
    assert read(f"{name},load\n1700000000,3\n1700000060,2".encode()).values.tolist() == [3, 2]


@pytest.mark.parametrize(
    "content",
    [
        b"time,up\n1700000060,1\n1700000000,1\n1700000120,1",
        b"time,up\n20240102,1\n20240101,1\n20240103,1",
        b"time,value\n2,1\n1,1\n3,1",
        b"t,flux\n2.5,7\n1.1,9\n3.7,8",
    ],
)
def test_shuffled_times_are_still_times(content):
    assert read(content).times.argsort().tolist() == [1, 0, 2]


def test_evenly_spaced_unix_times_need_no_option_under_any_name():
    times = [1700000000 + 60 * row for row in range(30) if row != 7]
    content = "bucket,load\n" + "".join(f"{time},{time % 7}\n" for time in times)
    assert read(content.encode()).times.tolist() == times


def test_a_space_after_each_comma_is_no_delimiter():
    assert read(b"bucket, load\n1700000000, 1.5\n1700000060, 2.5\n1700000120, 3").values.tolist() == [
        1.5,
        2.5,
        3,
    ]


def test_times_beside_an_empty_column_are_not_taken_for_values():
    content = b"bucket,load\n1700000000,\n1700000060,\n1700000120,"
    with pytest.raises(ReadError, match="'bucket', and look like times"):
        read(content)
    assert len(read(content, Options(value_column=["bucket"]))) == 3
