import io
import random
import sys
import zipfile
from datetime import datetime, timedelta
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest

from service.reading import FileOptions, Limits, ReadError, TooLarge, read, read_all
from streaming_core.settings import Settings

START = datetime(2023, 11, 14, 23, 58)
TIMES = [START + timedelta(minutes=row) for row in range(4)]
SECONDS = [1_700_006_280 + 60 * row for row in range(4)]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in sheet["C"] if title == "Data" else ():
            cell.number_format = "0.0%"
    book.save(file := io.BytesIO())
    return file.getvalue()


def points_in(content, **options):
    found = {
        one.name: one.series.points(Settings())[0] for one in read_all(content, FileOptions(**options)).series
    }
    return {name: (points.times.tolist(), points.values[:, 0].tolist()) for name, points in found.items()}


SHEET = [["Weekly report"], [], ["When", "latency", "cpu"]]
SHEET += [[time, f"{row + 1} ms", row / 10 if row else None] for row, time in enumerate(TIMES)]
WORKBOOK = workbook(Cover=[["Made in 2023"]], Data=SHEET, Other=[["time", "load"], [1, 5], [2, 6]])
FRAME = pd.DataFrame(
    {
        "cpu": pd.array([None, 1, 2, 3], "Int64"),
        "cost": [Decimal("1.5")] * 4,
        "took": pd.to_timedelta(range(4), "s"),
    },
    index=pd.DatetimeIndex(TIMES, tz="UTC").tz_convert("Asia/Tokyo"),
)
PARQUET = FRAME.to_parquet()


def test_a_workbook_gives_its_first_table_and_names_the_other_sheets():
    assert points_in(WORKBOOK) == {"latency": (SECONDS, [1, 2, 3, 4]), "cpu": (SECONDS[1:], [10, 20, 30])}
    assert read_all(WORKBOOK).skipped == {"Cover": "another sheet", "Other": "another sheet"}
    assert points_in(WORKBOOK, sheet="Other") == {"load": ([1, 2], [5, 6])}
    with pytest.raises(ReadError, match=r"no sheet 'x'.*sheet=Data"):
        points_in(WORKBOOK, sheet="x")


def test_a_bad_cell_is_named_by_its_row_in_the_sheet():
    with pytest.raises(ReadError, match="line 8, latency: 'slow'"):
        read_all(workbook(Data=[*SHEET, [TIMES[-1], "slow", 1]]))


def test_parquet_with_an_index_in_a_time_zone():
    expected = {
        "cpu": (SECONDS[1:], [1, 2, 3]),
        "cost": (SECONDS, [1.5] * 4),
        "took": (SECONDS, [0, 1, 2, 3]),
    }
    assert points_in(PARQUET) == expected


def test_long_parquet_keeps_its_nanoseconds():
    times = np.datetime64("2024-01-01", "ns") + np.arange(6) // 2
    frame = pd.DataFrame({"time": times, "host": ["a", "b"] * 3, "value": range(6)})
    _, b = read_all(frame.to_parquet()).series
    assert (b.name, b.series.values.tolist()) == ("b", [1, 3, 5])
    assert np.array_equal(b.series.times, times[1::2])


@pytest.mark.parametrize(
    ("content", "module"), [(WORKBOOK, "openpyxl"), (PARQUET, "pyarrow")], ids=["xlsx", "parquet"]
)
class TestBoth:
    def test_without_the_extra_the_error_names_it(self, content, module, monkeypatch):
        monkeypatch.setitem(sys.modules, module, None)
        with pytest.raises(ReadError, match=r"lastchange\[files\]"):
            read_all(content)

    def test_the_write_routes_reader_still_refuses_it(self, content, module):
        with pytest.raises(ReadError, match="save it as CSV"):
            read(content)

    def test_its_size_is_judged_unpacked(self, content, module):
        with pytest.raises(TooLarge):
            read_all(content, limits=Limits(max_bytes=100))

    def test_damage_is_refused(self, content, module):
        for length in random.Random(1).sample(range(8, len(content)), 10):
            with pytest.raises(ReadError, match="damaged or cut short"):
                read_all(content[:length])


def test_another_zip_archive_is_not_called_damaged():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("points.csv", "1\n2\n")
    with pytest.raises(ReadError, match="no Excel workbook"):
        read_all(file.getvalue())
