"""Never a silent misread: what is ambiguous or wrong is refused with its place and its mend."""

import gzip
import random

import pydantic
import pytest

from service.reading import Limits, Options, ReadError, TooLarge, load_json, read
from streaming_core.settings import Settings
from tests.reading.test_file_forms import FORMS

# content, what the message says, the option that settles it, then the first time and value
AMBIGUOUS = [
    ("time,value\n01/02/2024,5\n", "line 2, time: '01/02/2024'", {"date_order": "dmy"}, 1706745600, 5),
    ("time,value\n01/02/2024,5\n", "1 February 2024 or 2 January", {"date_order": "mdy"}, 1704153600, 5),
    ("time,value\n24-01-13,5\n", "'24-01-13'", {"date_order": "ymd"}, 1705104000, 5),
    ("time,value\n45292.5,5\n", "'45292.5'", {"date_order": "serial"}, 1704110400, 5),
    (
        'time,value\n1,"1,234"\n',
        "line 2, value: '1,234' could be 1234 or 1.234",
        {"decimal": "point"},
        1,
        1234,
    ),
    ("time;value\n1;1.234\n2;17\n", "'1.234'", {"decimal": "comma"}, 1, 1234),
    ("time;value\n1;1,234\n2;987\n", "'1,234'", {"decimal": "point"}, 1, 1234),
    ("time\tvalue\n1\t1.234\n2\t987\n", "'1.234'", {"decimal": "comma"}, 1, 1234),
    ("time,value\n01.13.2024,5\n", "order dmy", {"date_order": "mdy"}, 1705104000, 5),
    ('{"cpu": [1, 2, 3]}', "'cpu'", {"value_column": ["cpu"]}, None, 1),
    ("12,5\n13,25\n11,75\n", "line 1: '12,5'", {"delimiter": "none"}, None, 12.5),
    ("1,5\n2,7\n4,1\n", "one number or 2 columns", {"delimiter": "comma"}, 1, 5),
    ("time,cpu,memory\n1,2,3\n", "'cpu', 'memory'", {"value_column": ["memory"]}, 1, 3),
    ("a,b,value\n2024-01-01,1970-01-02,3\n", "'a', 'b'", {"time_column": "b"}, 86400, 3),
    ("time,value\n5,1\n1700000000000,2\n", "line 3", {"time_unit": "ms"}, 0.005, 1),
    ('{"value": 1, "tme": 5}', "'tme'", {"time_column": "tme"}, 5, 1),
    ('{"value": 1, "created_at": 1700000000}', "'created_at'", {"time_column": "none"}, None, 1),
    ('{"value": 1, "day": "1970-01-02"}', "'day'", {"time_column": "day"}, 86400, 1),
    ("run,time\n1,50.1\n2,6.2\n3,9.3", "out of order", {"time_column": "run"}, 1, 50.1),
    ("request,time_ms\n1,50\n2,6\n3,9", "out of order", {"time_column": "request"}, 1, 50),
    ("date,at,value\n1970-01-01,01:00,5\n1970-01-01,02:00,6", "time of day", {"time_column": "at"}, 3600, 5),
    ("date,lap,value\n1970-01-01,1:10,5\n1970-01-01,1:12,6", "time of day", {"time_column": "date"}, 0, 5),
    ("t,value\n24/01/30,5\n24/01/31,6\n24/02/01,7", "30 January 2024", {"date_order": "ymd"}, 1706572800, 5),
    ("t,value\n24.01.30,5\n24.01.31,6\n24.02.01,7", "30 January 2024", {"date_order": "ymd"}, 1706572800, 5),
    ('{"values": [[1700000000, 2], [1700000060, 3]]}', "two channels", {"time_column": "1"}, 1700000000, 2),
    ('{"cpu": 1}', "named 'value', got 'cpu'", {"value_column": ["cpu"]}, None, 1),
    ("time,value\n12:00:01,4\n", "has no date", {"time_column": "none"}, None, 4),
    ("time,value\n2026030123,5\n2026030200,6", "date and an hour", {"date_order": "ymd"}, 1772406000, 5),
    (
        "used,free\n1700000000,3\n1700001000,2\n1700002000,1",
        "'used' may or may not",
        {"time_column": "used"},
        1700000000,
        3,
    ),
    ("time,status\n18.2,200\n17.1,200\n19.5,200", "hardly varies", {"value_column": ["time"]}, None, 18.2),
    ("3 sensors\n1.5\n2.5\n", "line 1", {"skip_lines": 1}, None, 1.5),
]


@pytest.mark.parametrize(("content", "says", "option", "time", "value"), AMBIGUOUS)
def test_an_ambiguous_file_names_the_option_that_settles_it(content, says, option, time, value):
    with pytest.raises(ReadError) as refusal:
        read(content.encode())
    (name,) = option
    assert says in str(refusal.value)
    assert f"?{name}=" in str(refusal.value)
    assert f"--{name.replace('_', '-')} " in refusal.value.with_flags()
    points, _ = read(content.encode(), Options(**option)).points(Settings())
    assert points.values[0, 0] == value
    assert (None if points.times is None else points.times[0]) == time


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (b"", "empty"),
        (b"hello world", "expected JSON or rows of numbers"),
        (b"time,value\n1,2\n\n2,about 3\n", "line 4, value: 'about 3' is not a number"),
        (b"time,value\n1,oops\n2,3\n3,4\n", "line 2, value: 'oops'"),
        (b"time,value\nfoo,bar\n2,3\n3,4\n", "line 2"),
        (b"value\noops\n3\n4\n", "line 2"),
        (b"value\n1_0\n", "line 2"),
        (b"1\n2\noops\n4\n", "line 3"),
        (b"time,value\n1,inf\n", "not a finite number"),
        (b"time,value\n1,2\n,3\n", "line 3, time: the time is empty"),
        (b"time,value\n1,2\nnan,3\n", "line 3, time"),
        (b"time,value\n2024-02-30,2\n", "'2024-02-30' is not a date"),
        (b"time,value\n2024-01-01,2\n7,3\n", "line 3"),
        (
            b"time,value\n13/01/2024,1\n01/13/2024,2\n",
            "line 3, time: '01/13/2024' is not a date in the order dmy",
        ),
        (b"time,value\n2024-01-01 10:00 IST,1\n", "IST"),
        (b"time,value\nJan 5 10:00:00,1\n", "not a date"),
        (b"time,value\n2024-01-01,1,234.5\n", "line 2: '2024-01-01,1,234.5' has 3 cells"),
        (b"time;value\n1;1,5\n2;2.5\n", "line 3, value: '2.5' is not a number with a decimal comma"),
        (b'time,value,note\n1,2,"open\n2,3,x\n', "line 2: a quote"),
        (b"time,value2024-01-01,52024-01-02,6", "--data-binary"),
        (b"stream,value\na,1\nb,2\n", "several streams"),
        (b"PK\x03\x04....", "Excel"),
        (gzip.compress(b"1\n2\n", mtime=0)[:-5], "cut short"),
        (b"null", "expected JSON or rows"),
        (b'{"a": []}', "named 'value'"),
        (b'{"status": "error", "error": "bad query"}', "?value_column=NAME"),
        (b'{"data": {"resultType": "matrix", "result": [{}, {}]}}', "holds 2 series"),
        (b'{"data": {"resultType": "vector", "result": [{"value": [1, "2"]}]}}', "query_range"),
        (b"{}", "named 'value'"),
        (b'{"values": [1], "backfill": true}', "?backfill="),
        (b'{"values": [1], "times": [5], "time_unit": "ms"}', "?time_unit="),
        (b'[{"value": 1, "time": 5, "time_unit": "ms"}]', "?time_unit="),
        (b'{"values": [1], "settings": {"model": "counts"}}', "PUT"),
        (b'{"value": 1, "model": "counts"}', "PUT"),
        (b'{"points": [{"value": 1}], "season": "1d"}', "PUT"),
        (b'--x\r\nContent-Disposition: form-data; name="f"\r\n\r\n1\n2\n\r\n--x--', "--data-binary"),
        (b"time (IST),value\n2024-01-01 10:00,1\n", "IST"),
        (b"time (Europe/Berlin),value\n2024-01-01 10:00,1\n", "Europe/Berlin"),
        (b'{"value": {"a": 1}}', "an object is not a number"),
        (b'{"value": 1e999}', "not a finite number"),
        (b'{"value": 1, "time": NaN}', "not a time"),
        (b'{"value": 1, "time": true}', "not a time"),
        (b'{"values": 5}', "values: expected a list"),
        (b'{"values": [1, 2], "times": [1]}', "times: has 1 entries, but values has 2"),
        (b'{"values": [1, 2], "times": [1, null]}', "row 1, times"),
        (b'{"values": [[1, 2], [3]]}', "row 1, values"),
        (b'[{"value": 1}, {"valu": 2}]', "row 1, value: the field is absent"),
        (b'[{"value": 1}, {"value": 1, "time": "?"}]', "row 1, time"),
        (b"not json 123", "expected JSON or rows of numbers"),
        (b'[{"value": 1}, 2]', "row 1"),
        (b'{"value": 1}\n{"value": 2,}\n', "line 2: this is not valid JSON"),
        (b'{"values": [1, 2]}\n{"values": [3, 4]}\n', "one point"),
    ],
)
def test_bad_input_is_refused_with_its_cause(content, says):
    with pytest.raises(ReadError) as refusal:
        read(content, now=10.0)
    assert says in str(refusal.value)


def test_the_models_own_checks_name_the_line():
    with pytest.raises(ReadError, match="line 5"):
        read(b"Visits\n\ntime,value\n2,4\n1,-1\n").points(Settings(model="counts"))


@pytest.mark.parametrize(
    "content", [b"1\n" * 600, gzip.compress(b" " * 10**7, mtime=0), b"1\n" * 101, b"[" + b"1," * 100 + b"1]"]
)
def test_size_limits_hold_after_decompression_too(content):
    limits = Limits(max_bytes=1000, max_points=100)
    assert len(read(b"1\n" * 100, limits=limits)) == 100
    with pytest.raises(TooLarge):
        read(content, limits=limits)


@pytest.mark.parametrize("depth", [5, 2000, 100_000])
def test_json_depth_is_limited(depth):
    assert load_json(b'[[[["[[[[[["]]], [], []]', Limits(max_depth=4))
    with pytest.raises(ReadError, match="more than 4 levels"):
        load_json(b"[" * depth + b"]" * depth, Limits(max_depth=4))


@pytest.mark.parametrize("option", [{"encoding": "punycode"}, {"encoding": "nope"}, {"delimiter": "ab"}])
def test_a_bad_option_is_refused(option):
    with pytest.raises(pydantic.ValidationError, match="expected"):
        Options(**option)


def test_damaged_files_are_read_or_refused_and_never_crash():
    rng = random.Random(1)
    samples = [form if isinstance(form, bytes) else form.encode() for form in FORMS.values()]
    debris = [
        *(bytes([byte]) for byte in b'\0\n\x1b\xff ",;.:-#[]{}e9'),
        b"null",
        b"1e999",
        b"9" * 30,
        b"time",
    ]
    refused = 0
    for _ in range(1500):
        data = bytearray(rng.choice(samples)[: rng.choice([30, 80, 10_000])])
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(data) + 1)
            data[at : at + rng.choice([0, 1, 8])] = rng.choice(debris)
        try:
            read(bytes(data), times_only=rng.random() < 0.2, now=1.7e9)
        except ReadError as error:
            refused += 1
            assert str(error).isprintable()
    assert 0 < refused < 1500
