"""Several series in one table are never merged unasked, and one series with repeated times is left alone."""

import json
import random

import pytest

from service.reading import Options, ReadError, read, read_all
from tests.reading.test_follow import followed

ROWS = [(time, host, 10 * number + time) for time in range(40) for number, host in enumerate(["a", "b c"])]


def table(rows, header="time,host,value"):
    return "".join(f"{line}\n" for line in [header, *(",".join(map(str, row)) for row in rows)]).encode()


LONG = {
    "interleaved": table(ROWS),
    "one after the other": table(sorted(ROWS, key=lambda row: row[1])),
    "with a gap and a repeat": table([*ROWS[:20], *ROWS[21:], ROWS[4]]),
    "with a note": table([(*row, f"n{i % 7}") for i, row in enumerate(ROWS)], "time,host,load,note"),
    "json": json.dumps([dict(zip(("time", "host", "value"), row, strict=True)) for row in ROWS]).encode(),
}


@pytest.mark.parametrize("content", LONG.values(), ids=LONG)
def test_a_long_table_asks_which_series(content):
    with pytest.raises(ReadError, match="host: the rows are several series") as refusal:
        read(content)
    assert refusal.value.with_flags().endswith("add --where host=a or --where all")
    assert read(content, Options(where=["Host=b c"])).values.tolist() == list(range(10, 50))
    assert len(read(content, Options(where=["all"]))) == 80


def test_two_columns_of_labels_are_asked_for_in_turn():
    content = table([(*row, kind) for row in ROWS for kind in ("cpu %", "disk")], "time,host,value,metric")
    with pytest.raises(ReadError, match="where=host=a"):
        read(content)
    with pytest.raises(ReadError, match="where=metric=cpu%20%25") as refusal:
        read(content, Options(where=["host=a"]))
    assert "--where 'metric=cpu %'" in refusal.value.with_flags()
    assert len(read(content, Options(where=["host=a", "metric=disk"]))) == 40


@pytest.mark.parametrize("each_time", [1, 2, 10])
@pytest.mark.parametrize("kinds", [1, 2, 3, 10, 1000])
def test_repeated_times_with_a_note_are_one_series(each_time, kinds):
    rng = random.Random(1)
    rows = [(row // each_time, f"note {rng.randrange(kinds)}", row) for row in range(200)]
    content = table(rows, "time,note,value")
    assert len(read(content)) == len(read_all(content).series[0].series) == 200


@pytest.mark.parametrize("part", ["quarter", "Qtr", "Period"])
def test_quarters_of_years_are_one_series(part):
    rows = [(2000 + row // 4, f"Q{row % 4 + 1}", row) for row in range(40)]
    assert len(read(table(rows, f"year,{part},value"))) == 40


def test_a_label_is_spelt_as_in_the_file():
    content = json.dumps([{"time": time, "ok": host == "a", "value": value} for time, host, value in ROWS])
    assert read(content.encode(), Options(where=["ok=true"])).values.tolist() == list(range(40))


def test_events_of_several_hosts_add_up():
    assert len(read(table(ROWS), times_only=True)) == 80


def test_a_label_that_no_row_has_is_named():
    with pytest.raises(ReadError, match="no row has 'z' under 'host'"):
        read(table(ROWS), Options(where=["host=z"]))


def test_a_pipe_is_filtered_too():
    parts = followed(table(ROWS).splitlines(keepends=True), where=["host=b c"])
    assert [value for part in parts for value in part.values] == list(range(10, 50))
