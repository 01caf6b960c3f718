"""One table, saved in every way that people save it, gives one result."""

import gzip
import json
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

from service.reading import Options, read

MOMENTS = [datetime(2024, 1, 9, tzinfo=UTC) + timedelta(hours=13 * i, seconds=i) for i in range(12)]
VALUES = [1234.5, 1235.25, -987.125, 0.5, 1234567.75, 12.0, 3.0, 1000.0, 7.5, 8.5, 9.5, 10.5]
SECONDS = [int(moment.timestamp()) for moment in MOMENTS]
POINTS = [{"time": time, "value": value} for time, value in zip(SECONDS, VALUES, strict=True)]


def table(header="time,value", row="{t},{v}", when="%Y-%m-%d %H:%M:%S", number=repr, end="\n"):
    spell = when if callable(when) else lambda moment: moment.strftime(when)
    rows = [row.format(t=spell(t), v=number(v), m=t) for t, v in zip(MOMENTS, VALUES, strict=True)]
    return "".join(line + end for line in ([header] if header else []) + rows)


def grouped(thousands, decimal):
    return lambda value: f"{value:,}".translate(str.maketrans({",": thousands, ".": decimal}))


def in_zone(hours, spelling):
    return lambda moment: moment.astimezone(timezone(timedelta(hours=hours))).strftime(spelling)


def epoch(scale):
    return lambda moment: int(moment.timestamp()) * scale


CLEAN = table()
LINES = CLEAN.splitlines(keepends=True)
JSON_LINES = "".join(json.dumps(point) + "\n" for point in POINTS)

FORMS = {
    "csv": CLEAN,
    "tsv": table("time\tvalue", "{t}\t{v}"),
    "pipes": table("time|value", "{t}|{v}"),
    "aligned with spaces": table("time      value", "  {t}   {v} ", when=epoch(1)),
    "numpy savetxt": table("# time value", "{t} {v}", when=epoch(1), number="{:.18e}".format),
    "json points": json.dumps(POINTS, indent=2),
    "json columns": json.dumps({"values": VALUES, "times": SECONDS}),
    "json pairs": json.dumps(list(zip(SECONDS, VALUES, strict=True))),
    "json envelope": json.dumps({"points": [{"index": i, **p} for i, p in enumerate(POINTS)], "next": None}),
    "json numbers as text": json.dumps([{k: str(v) for k, v in point.items()} for point in POINTS]),
    "json with other fields": json.dumps(
        [{"Timestamp": p["time"], "cpu": p["value"], "a": {}} for p in POINTS]
    ),
    "json in a code fence": f"```json\n// exported\n{json.dumps(POINTS)}\n```\n",
    "json lines": JSON_LINES,
    "json lines with gaps": JSON_LINES.replace("\n", "\r\n  \r\n"),
    "json lines through curl -d": JSON_LINES.replace("\n", ""),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip in two parts": b"".join(gzip.compress("".join(part).encode()) for part in (LINES[:5], LINES[5:])),
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian with no mark": CLEAN.encode("utf-16-be"),
    "utf-16 json": json.dumps(POINTS).encode("utf-16"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": table("Zeit;Größe (°C)", "{t};{v}", number=grouped("\xa0", ",")).encode("cp1252"),
    "cp1251": table("время,нагрузка,город", "{t},{v},Москва").encode("cp1251"),
    "shift-jis": table("日時,温度,場所", "{t},{v},東京の表示").encode("cp932"),
    "semicolons": table("time;value", "{t};{v}"),
    "decimal commas": table("time;value", "{t};{v}", number=grouped("", ",")),
    "quoted decimal commas": table(row='{t},"{v}"', number=grouped("", ",")),
    "thousands commas": table(row='{t},"{v}"', number=grouped(",", ".")),
    "thousands points": table("time;value", "{t};{v}", number=grouped(".", ",")),
    "thousands spaces": table("time;value", "{t};{v}", number=grouped("\u202f", ",")),
    "thousands apostrophes": table("time;value", "{t};{v}", number=grouped("'", ".")),
    "currency": table(number=lambda value: f"{'-' * (value < 0)}${abs(value)}"),
    "unicode minus": CLEAN.replace(",-", ",\N{MINUS SIGN}"),
    "excel's sep line": "sep=;\n" + table("time;value", "{t};{v}"),
    "title rows": "Load of host 7, January\n\n" + CLEAN,
    "title above no header": "Load report\n" + table(header=None),
    "export details": "Exported,2024-02-01\nRows,12\n,\n" + table("when,load"),
    "comments": "# made by cron\n" + "".join(LINES[:4]) + "# restarted, twice\n" + "".join(LINES[4:]),
    "units row": table("time,value\n,(ms)"),
    "units row of dashes": table("when,load\n,-"),
    "two header rows": table("Details,Values\nwhen,load"),
    "empty rows": CLEAN.replace("\n", "\n\n,\n  \n"),
    "totals row": CLEAN + "Total,1237108.875\n",
    "joined files": "".join(LINES[:5]) + "\ufeff" + LINES[0] + "".join(LINES[5:]),
    "crlf": table(end="\r\n"),
    "cr": table(end="\r"),
    "no final line end": CLEAN.rstrip(),
    "upper-case header": table(" TIME , VALUE "),
    "unknown header": table("when,load"),
    "no header": table(header=None),
    "no header, epoch": table(header=None, when=epoch(1)),
    "value first": table("value,time", "{v},{t}"),
    "all quoted": table('"time","value"', '"{t}", "{v}"'),
    "trailing separator": table("time,value,", "{t},{v},"),
    "extra columns": table("host,timestamp,cores,value,note", 'a,{t},8,{v},"two\nlines; ok"'),
    "date and time apart": table("Date;Time;Load", "{m:%d.%m.%Y};{m:%H:%M:%S};{v}"),
    "date and time in spanish": table("Fecha;Hora;Valor", "{m:%d/%m/%Y};{m:%H:%M:%S};{v}"),
    "date and start time": table("Date,Start time,value", "{m:%Y%m%d},{m:%H:%M:%S},{v}"),
    "zone in the header": table("time (CET),value", when=in_zone(1, "%Y-%m-%dT%H:%M:%S")),
    "offset in the header": table("Time (UTC-05:00),value", when=in_zone(-5, "%m/%d/%Y %I:%M:%S %p")),
    "own zone beats the header": table("time_cet,value", when="%Y-%m-%dT%H:%M:%SZ"),
    "pandas with its index": table(",time,cpu", "{m:%j},{t},{v}"),
    "prometheus query": json.dumps({"metric": {}, "values": [[p["time"], str(p["value"])] for p in POINTS]}),
    "prometheus reply": json.dumps(
        {
            "status": "success",
            "data": {
                "resultType": "matrix",
                "result": [
                    {"metric": {"job": "a"}, "values": [[p["time"], str(p["value"])] for p in POINTS]}
                ],
            },
        }
    ),
    "european with short years": table(when="%d.%m.%y %H:%M:%S"),
    "iso with Z": table(when="%Y-%m-%dT%H:%M:%SZ"),
    "iso with an offset": table(when=in_zone(5.5, "%Y-%m-%dT%H:%M:%S%z")),
    "iso with UTC": table(when="%Y-%m-%d %H:%M:%S UTC"),
    "us": table(when="%m/%d/%Y %I:%M:%S %p"),
    "us with a zone": table(when=in_zone(-5, "%m/%d/%y %H:%M:%S EST")),
    "european": table(when="%d/%m/%Y %H:%M:%S"),
    "european with dots": table(when=in_zone(1, "%d.%m.%Y %H:%M:%S +01:00")),
    "year first": table(when="%Y/%m/%d %H:%M:%S"),
    "month names": table(row='"{t}",{v}', when="%B %d, %Y %H:%M:%S"),
    "http dates": table(row='"{t}",{v}', when="%a, %d %b %Y %H:%M:%S GMT"),
    "date command": table(when="%a %b %d %H:%M:%S UTC %Y"),
    "apache log dates": table(when=in_zone(-7, "%d/%b/%Y:%H:%M:%S %z")),
    "compact dates": table(when="%Y%m%d%H%M%S"),
    "spreadsheet days": table("date,value", when=lambda moment: moment.timestamp() / 86400 + 25569),
    "epoch seconds": table(when=epoch(1.0)),
    "epoch milliseconds": table(when=epoch(10**3)),
    "epoch microseconds": table(when=epoch(10**6)),
    "epoch nanoseconds": table(when=epoch(10**9)),
    "newest first": LINES[0] + "".join(reversed(LINES[1:])),
}


def points_of(content, **options):
    from streaming_core.settings import Settings

    data = content if isinstance(content, bytes) else content.encode()
    return read(data, Options(**options)).points(Settings())[0]


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_clean_result(form):
    points = points_of(FORMS[form])
    assert points.values[:, 0].tolist() == VALUES
    assert points.times.tolist() == SECONDS


@pytest.mark.parametrize(
    "content",
    [
        "".join(f"{value}\n" for value in VALUES),
        "load\r\n" + "".join(f"{value} \r\n" for value in VALUES),
        "".join(f"{grouped(',', '.')(value)}\n" for value in VALUES),
        "Wert\n" + "".join(f"{grouped('', ',')(value)}\n" for value in VALUES),
        json.dumps(VALUES),
        json.dumps({"values": VALUES}),
    ],
    ids=["bare", "header", "thousands", "decimal commas", "json list", "json values"],
)
def test_one_number_a_line(content):
    series = read(content.encode())
    assert series.values.tolist() == VALUES
    assert series.times is None


def test_repeated_times_keep_their_order():
    assert points_of("time,value\n2,9\n1,5\n1,3\n1,4\n").values[:, 0].tolist() == [5, 3, 4, 9]


@pytest.mark.parametrize(("time", "value"), [("END", "cpu"), ("2", "4")])
def test_columns_are_picked_by_name_or_number(time, value):
    content = table("start,end,memory,cpu", "2020-01-01,{t},7,{v}")
    points = points_of(content, time_column=time, value_column=[value])
    assert (points.times.tolist(), points.values[:, 0].tolist()) == (SECONDS, VALUES)


@pytest.mark.parametrize(
    ("name", "encoding"), [("Température", "cp1252"), ("Größe", "cp1252"), ("Температура воздуха", "cp1251")]
)
def test_a_column_is_found_by_its_name_in_a_code_page(name, encoding):
    content = table(f"time,other,{name}", "{t},1,{v}").encode(encoding)
    assert points_of(content, value_column=[name]).values[:, 0].tolist() == VALUES


@pytest.mark.parametrize("gap", ["", "NaN", "n/a", "null", "#N/A", "#DIV/0!"])
@pytest.mark.parametrize("row", [0, 1])
def test_a_gap_is_a_missing_value(gap, row):
    cells = ["1.5", "2.5", "3.5"]
    cells[row] = gap
    series = read("".join(f"2024-01-0{day + 1},{cell}\n" for day, cell in enumerate(cells)).encode())
    assert np.isnan(series.values).tolist() == [index == row for index in range(3)]
