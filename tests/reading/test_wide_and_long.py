"""A wide and a long file of the same points read the same, however a spreadsheet saves them."""

import csv
import io
from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest

from service.reading import read_all
from streaming_core.settings import Settings
from tests.reading.test_parquet_and_xlsx import workbook

TIMES = [datetime(2026, 3, 12, 22) + timedelta(hours=3 * row) for row in range(12)]
SERIES = {
    "requests": [2364.0 + row for row in range(12)],  # with a thousands mark, only the others tell which
    "zürich": [40.25 + row for row in range(12)],
    "web 2": [1500.5 - row for row in range(12)],
}
WIDE = [["time", *SERIES], *map(list, zip(TIMES, *SERIES.values(), strict=True))]
LONG = [["time", "host", "value"]] + [[t, n, SERIES[n][row]] for row, t in enumerate(TIMES) for n in SERIES]


def saved(rows, delimiter=",", date=str, number="{:g}".format, encoding="utf-8", above="", **dialect):
    text = io.StringIO(above)
    text.seek(0, io.SEEK_END)
    spell = {datetime: date, float: number, str: str}
    cells = ([spell[type(cell)](cell) for cell in row] for row in rows)
    csv.writer(text, delimiter=delimiter, **dialect).writerows(cells)
    return text.getvalue().encode(encoding)


def german(number):
    return f"{number:,g}".translate(str.maketrans(",.", ".,"))


def serial(time):
    return f"{(time - datetime(1899, 12, 30)) / timedelta(days=1):.10f}"


WAYS = {
    "plain": saved,
    "utf-8 with a mark": lambda rows: saved(rows, encoding="utf-8-sig"),
    "unicode text": lambda rows: saved(rows, "\t", encoding="utf-16"),
    "german": lambda rows: saved(rows, ";", "{:%d.%m.%Y %H:%M}".format, german, "cp1252"),
    "german numbers in quotes": lambda rows: saved(rows, number=german),
    "american": lambda rows: saved(rows, date="{:%m/%d/%Y %I:%M %p}".format, number="{:,g}".format),
    "day numbers": lambda rows: saved(rows, date=serial),
    "all quoted": lambda rows: saved(rows, quoting=csv.QUOTE_ALL),
    "old mac": lambda rows: saved(rows, lineterminator="\r"),
    "a hint and a title": lambda rows: saved(rows, ";", above="sep=;\nLoad in March;;\n;;\n"),
    "empty rows and columns": lambda rows: saved([["", *row, "", ""] for row in rows] + [[""] * 6] * 3),
    "newest first": lambda rows: saved([rows[0], *rows[:0:-1]]),
    "sorted by another column": lambda rows: saved([rows[0], *sorted(rows[1:], key=lambda row: row[-1])]),
    "columns reversed": lambda rows: saved([row[::-1] for row in rows]),
    "xlsx": lambda rows: workbook(Sheet1=[["Load in March"], *rows]),
    "parquet": lambda rows: pd.DataFrame(rows[1:], columns=rows[0]).to_parquet(),
}


@pytest.mark.parametrize("rows", [WIDE, LONG], ids=["wide", "long"])
@pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)
def test_the_same_series_come_out(rows, way):
    found = {one.name: one.series.points(Settings())[0] for one in read_all(way(rows)).series}
    assert {name: points.values[:, 0].tolist() for name, points in found.items()} == SERIES
    seconds = [time.replace(tzinfo=UTC).timestamp() for time in TIMES]
    assert all(points.times.tolist() == seconds for points in found.values())


def test_a_stray_byte_or_a_colour_code_makes_no_other_series():
    content = saved(LONG).replace("ü".encode(), "ü".encode("cp1252"), 1)
    content = content.replace(b"web 2", b"\x1b[32mweb 2\x1b[0m\0", 1)
    assert [one.name for one in read_all(content).series] == list(SERIES)


def test_columns_may_be_named_by_numbers():
    assert [one.name for one in read_all(b"time,200,404\n1,5,6\n2,7,8").series] == ["200", "404"]
