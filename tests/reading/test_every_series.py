"""A file that holds several series gives them all, and says what it did with each column."""

import json
import random

import numpy as np
import pytest

from service.reading import FileOptions, Limits, ReadError, TooLarge, read, read_all
from streaming_core.settings import Settings
from tests.reading.test_file_forms import FORMS
from tests.reading.test_labels import LONG, ROWS, table

START = 1_700_000_000
HASHES = ["a1b2c3d", "1234567", "0e12345", "9f8e7d6", "beef001", "77c0ffe"]


def values_in(content, **options):
    content = content if isinstance(content, bytes) else content.encode()
    return {one.name: one.series.values.tolist() for one in read_all(content, FileOptions(**options)).series}


def test_units_in_cells_are_converted():
    contents = read_all(b"Time,latency,cpu\n1,12.1 ms,42%\n2,1.40 s,43%\n3,900 ms,44%\n")
    latency, cpu = contents.series
    assert (latency.name, latency.unit, latency.series.values.tolist()) == (
        "latency",
        "ms",
        [12.1, 1400, 900],
    )
    assert (cpu.name, cpu.series.values.tolist()) == ("cpu", [42, 43, 44])
    assert latency.in_base_unit().series.values.tolist() == pytest.approx([0.0121, 1.4, 0.9])
    assert contents.skipped == {}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("latency\n12 ms\n1.5 s\n14 ms", [12, 1500, 14]),
        ("12 ms\n1.5 s\n14 ms", [12, 1500, 14]),
        ("commit,latency\nabc,12ms\n1234567,1.5s\nfed,14ms", [12, 1500, 14]),
        ("time;latency\n1;12,5 ms\n2;1,5 s\n3;250 µs\n4;1 ms", [12.5, 1500, 0.25, 1]),
        ("time,latency (s)\n1,250 ms\n2,1.5\n3,500 ms", [0.25, 1.5, 0.5]),
        ("time,heap\n1,512 MiB\n2,1.5 GiB\n3,0\n4,\n5,1 MiB", [512, 1536, 0, np.nan, 1]),
        ("time,rate\n1,950 req/s\n2,1.2K req/s\n3,9 req/s", [950, 1200, 9]),
        ("time,net\n1,900 kB/s\n2,1.5 MB/s\n3,1 kB/s", [900, 1500, 1]),
        ("time,count\n1,950\n2,1.2 K\n3,7", [950, 1200, 7]),
        ("time,heat\n1,21.5°C\n2,-3 °C", [21.5, -3]),
        ("time,value,unit\n1,900,ms\n2,1.5,s\n3,800,ms", [900, 1500, 800]),
        ("commit,real\nabc,0m59.5s\nabd,1m30s\nabe,1h0m0s\nabf,500ms", [59.5, 90, 3600, 0.5]),
        ("time,10ms\n1,7\n2,8", [7, 8]),
    ],
)
def test_a_series_comes_in_one_unit(content, expected):
    (values,) = values_in(content).values()
    assert values == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("odd", ["5 MB", "5", "5 apples"])
def test_a_unit_that_cannot_be_converted_is_refused(odd):
    with pytest.raises(
        ReadError, match=r"line 3, latency: a value .* cannot be compared with the others, in 'ms'"
    ):
        values_in(f"time,latency\n1,12 ms\n2,{odd}\n3,13 ms")


@pytest.mark.parametrize("commits_shared", [True, False])
def test_alternating_benchmarks_keep_their_commits(commits_shared):
    commits = (
        [h for h in HASHES for _ in "ab"] if commits_shared else [f"{h}{x}" for h in HASHES for x in "ab"]
    )
    rows = [(commit, ("parse", "render")[row % 2], row) for row, commit in enumerate(commits)]
    parse, render = read_all(table(rows, "commit,benchmark,value")).series
    assert (parse.name, render.name) == ("parse", "render")
    assert render.series.values.tolist() == [1, 3, 5, 7, 9, 11]
    assert render.row_labels == {"commit": commits[1::2]}


@pytest.mark.parametrize("column", ["host", "box"])
def test_hosts_scraped_at_different_times_are_told_apart(column):
    rows = [
        (START + 15 * turn + 7 * n, host, 100 * n + turn) for turn in range(20) for n, host in enumerate("ab")
    ]
    a, b = read_all(table(rows, f"time,{column},value")).series
    assert (a.name, a.labels, b.name) == ("a", {column: "a"}, "b")
    assert b.series.values.tolist() == list(range(100, 120))
    assert b.series.times.tolist() == [START + 15 * turn + 7 for turn in range(20)]


@pytest.mark.parametrize("name", ["seconds", "time", "Time (s)", "elapsed"])
@pytest.mark.parametrize("durations", [[3.1, 2.9, 3.3, 3.0, 4.2, 4.1], [1, 2, 3, 4, 5, 6]])
@pytest.mark.parametrize("first", [0, 1])
def test_durations_by_commit(name, durations, first):
    hashes = HASHES[first:] + HASHES[:first]
    (one,) = read_all(table(zip(hashes, durations, strict=True), f"commit,{name}")).series
    assert (one.series.values.tolist(), one.series.times) == (durations, None)
    assert one.row_labels == {"commit": hashes}


def test_twenty_columns_are_twenty_series():
    names = [f"m{column}" for column in range(20)]
    rows = [(START + row, *(row * column for column in range(20))) for row in range(5)]
    found = values_in(table(rows, ",".join(["time", *names])))
    assert found == {name: [row * column for row in range(5)] for column, name in enumerate(names)}


def test_a_prometheus_reply_gives_each_series_and_skips_an_infinity():
    result = [
        {"metric": {"__name__": "p99", "pod": pod}, "values": [[START, "1"], [START + 15, last]]}
        for pod, last in (("a", "2"), ("b", "+Inf"), ('c"', "NaN"))
    ]
    content = json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}}).encode()
    a, b, c = read_all(content).series
    assert (a.name, a.labels, c.name) == ('p99{pod="a"}', {"pod": "a"}, 'p99{pod="c\\""}')
    points, missing = b.series.points(Settings())
    assert (points.values.tolist(), points.times.tolist(), missing) == ([[1]], [START], 1)
    assert values_in(content, where=["pod=a"]) == {'p99{pod="a"}': [1, 2]}


def test_a_cloudwatch_reply_gives_each_series_with_its_pages_joined():
    def page(query, label, minutes):
        times = [f"2023-11-14T22:{minute}:00+00:00" for minute in minutes]
        return {"Id": query, "Label": label, "Timestamps": times, "Values": minutes, "StatusCode": "Complete"}

    pages = [
        page("m1", "CPUUtilization", [30, 25]),
        page("m2", "NetworkIn", []),
        page("m1", "CPUUtilization", [20]),
    ]
    cpu, network = read_all(json.dumps({"MetricDataResults": pages, "Messages": []}).encode()).series
    assert (cpu.name, network.name, len(network.series)) == ("CPUUtilization", "NetworkIn", 0)
    assert cpu.series.points(Settings())[0].values[:, 0].tolist() == [20, 25, 30]


@pytest.mark.parametrize("content", LONG.values(), ids=LONG)
def test_a_long_table_gives_each_host(content):
    a, b = read_all(content).series
    assert (a.labels, b.labels) == ({"host": "a"}, {"host": "b c"})
    assert len(values_in(content, where=["all"])) == len(values_in(content, where=["host=a"])) == 1


@pytest.mark.parametrize(
    ("header", "row", "names"),
    [
        ("time,host,cpu", "{t},{h},1", ['cpu{host="a"}', 'cpu{host="b"}']),
        ("time,host,cpu,mem", "{t},{h},1,2", [f'{m}{{host="{h}"}}' for m in ("cpu", "mem") for h in "ab"]),
        ("time,host,metric,value", "{t},{h},cpu,1", ['cpu{host="a"}', 'cpu{host="b"}']),
        ("time,stream,value", "{t},{h},1", ["a", "b"]),
        ("time,sensor_id,heat", "{t},{n},1", ['heat{sensor_id="0"}', 'heat{sensor_id="1"}']),
        ("time,port,value", "{t},{n},1", ["0", "1"]),
        ("time,core,busy", "{t},{n},1", ['busy{core="0"}', 'busy{core="1"}']),
        ("commit,size,seconds", "c{t},1{n},1", ['seconds{size="10"}', 'seconds{size="11"}']),
        (
            "time,host,cores,busy",
            "{t},{h},{n},1",
            [f'{m}{{host="{h}"}}' for m in ("cores", "busy") for h in "ab"],
        ),
        ("time,queue,cpu", "{t}{n},{t},1", ["queue", "cpu"]),
        ("time,index", "{t}{n},{t}", ["index"]),
        ("date,version", "2024-01-1{t},{t}", ["version"]),
        (",0,1", "{t}{n},1.5,2.5", ["0", "1"]),
        ("date,commit,what,value", "2024-01-11,c{t},{h},1", ["a", "b"]),
        ("benchmark,seconds", "{h},1", ["a", "b"]),
        ("step,name,loss", "{t},{h},1", ["a", "b"]),
        ("commit,runner,host,test,seconds", "c{t},r{t},h{t},{h},1", ["a", "b"]),
        ("date,commit,test,time", "2024-01-1{t},c{t},{h},1.5", ["a", "b"]),
        ("time,x,x", "{t}{n},1,2", ["x", "x (2)"]),
    ],
)
def test_names(header, row, names):
    rows = [row.format(t=t, h=host, n=n) for t in range(10) for n, host in enumerate("ab")]
    assert list(values_in("\n".join([header, *rows]))) == names


def test_the_first_commit_of_several_benchmarks_is_several_series():
    assert values_in("commit,benchmark,value\nabc,parse,1\nabc,render,9") == {"parse": [1], "render": [9]}
    assert list(values_in("time,commit,benchmark,value\n1,abc,parse,1\n2,abc,render,9")) == [
        "parse",
        "render",
    ]


def test_what_is_steady_within_a_series_is_its_label():
    rows = [(time, host, f"zone-{host[0]}", "prod", value) for time, host, value in ROWS]
    first, _ = read_all(table(rows, "time,host,rack,tier,value")).series
    assert (first.name, first.labels) == ("a", {"host": "a", "rack": "zone-a", "tier": "prod"})


def test_weekdays_do_not_split_a_series_unless_asked_to():
    days = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
    content = table([(START + 86_400 * row, days[row % 7], row) for row in range(70)], "time,tag,value")
    assert len(values_in(content)) == 1
    assert list(values_in(content, group_by=["tag"])) == days


def test_every_column_is_used_or_named_as_skipped():
    contents = read_all(b",time,host,note,value,load,spare,sigma\n0,5,a,x,1,2,,1\n1,6,a,y,2,3,,1\n")
    assert contents.columns() == {
        "time": ["time"],
        "values": ["value"],
        "weights": ["sigma"],
        "units": [],
        "series": ["host"],
        "rows": ["note"],
        "skipped": {"column 1": "row numbers", "load": "not the value", "spare": "empty"},
    }


def test_a_metric_that_starts_late_is_read():
    content = table([(row, row, row if row > 400 else "") for row in range(500)], "time,old,new")
    assert values_in(content)["new"][-1] == 499


def test_a_slip_in_one_column_is_reported():
    with pytest.raises(ReadError, match="line 3, mem: 'oops' is not a number"):
        values_in("time,cpu,mem\n1,1,1\n2,2,oops\n3,3,3")


def test_rows_follow_the_points():
    (one,) = read_all(b"time,commit,value\n3,c,30\n2,b,\n1,a,10").series
    assert [one.labels_at(row) for row in one.rows()] == [{"commit": "a"}, {"commit": "c"}]


@pytest.mark.parametrize("limits", [Limits(max_series=2), Limits(max_points=5)])
def test_limits_count_all_series(limits):
    with pytest.raises(TooLarge):
        read_all(b"time,a,b,c\n1,1,1,1\n2,2,2,2", limits=limits)


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_a_file_of_one_series_reads_as_it_does_over_http(form):
    content = form if isinstance(form, bytes) else form.encode()
    (one,), expected = read_all(content).series, read(content)
    assert np.array_equal(one.series.values, expected.values, equal_nan=True)
    assert np.array_equal(one.series.times, expected.times)


def test_flags_and_lists_in_json_are_no_series():
    records = [{"time": time, "ok": time > 1, "tags": ["a"], "cpu": 5} for time in range(4)]
    assert list(values_in(json.dumps(records))) == ["cpu"]


def test_damaged_files_are_read_or_refused_and_never_crash():
    rng = random.Random(1)
    reply = {"data": {"resultType": "matrix", "result": [{"metric": {"a": "b"}, "values": [[1, "2"]]}] * 2}}
    samples = [
        *LONG.values(),
        json.dumps(reply).encode(),
        b"commit,test,time\n" + b"ab,x,1 ms\nab,y,2 s\n" * 4,
    ]
    debris = [
        *(bytes([byte]) for byte in b'\0\n\xff ",;.-[]{}e9'),
        b"null",
        b"1e308",
        b" TB",
        b"true",
        b"[1,2]",
    ]
    refused = 0
    for _ in range(600):
        data = bytearray(rng.choice(samples)[:300])
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(data) + 1)
            data[at : at + rng.choice([0, 1, 8])] = rng.choice(debris)
        try:
            assert all(one.name.isprintable() for one in read_all(bytes(data)).series)
        except ReadError:
            refused += 1
    assert 0 < refused < 600
