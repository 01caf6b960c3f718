"""Text that comes in pieces is read as it would be whole."""

import numpy as np
import pytest

from service.reading import FileOptions, ReadError, read
from service.reading.follow import follow
from tests.reading.test_file_forms import FORMS


def followed(chunks, **options):
    parts = filter(None, follow(chunks, FileOptions(**options), False))
    return (one.series for part in parts for one in part.series if len(one.series))


def pieces(*chunks):
    return list(followed(chunks))


@pytest.mark.parametrize(
    "form",
    [
        "csv",
        "crlf",
        "cr",
        "title rows",
        "no header",
        "json lines",
        "json points",
        "gzip",
        "utf-16",
        "comments",
    ],
)
@pytest.mark.parametrize("size", [7, 100])
def test_any_cut_gives_the_same_points(form, size):
    data = FORMS[form] if isinstance(FORMS[form], bytes) else FORMS[form].encode()
    parts, whole = pieces(*(data[at : at + size] for at in range(0, len(data), size))), read(data)
    assert np.array_equal(np.concatenate([part.values for part in parts]), whole.values)
    assert np.array_equal(np.concatenate([part.times for part in parts]), whole.times)


def test_a_line_is_read_as_soon_as_it_ends():
    assert [part.values.tolist() for part in pieces(b"1\n2", b"5\n", b"3")] == [[1], [25], [3]]


def test_what_an_early_row_settled_stays_settled():
    first = b"time,value\n" + b"12/01/2024,1\n" * 50 + b"13/01/2024,1\n"
    assert pieces(first, b"01/02/2024,2\n")[1].times[0] == np.datetime64("2024-02-01")


def test_newest_first_is_read_whole():
    assert [len(part) for part in pieces(b"time,value\n9,1\n8,1\n", b"7,1\n")] == [3]


def test_a_bad_line_is_named_after_the_good_ones_before_it():
    parts = followed([b"1\n" * 100, b"2\n" * 100, b"3\noops\n4\n"])
    assert [len(next(parts)) for _ in range(3)] == [100, 100, 1]
    with pytest.raises(ReadError, match="line 202"):
        next(parts)


def test_the_first_chunk_keeps_its_good_lines_too():
    parts = followed([b"1\n2\noops\n3\n"])
    assert next(parts).values.tolist() == [1, 2]
    with pytest.raises(ReadError, match="line 3"):
        next(parts)


@pytest.mark.parametrize("chunks", [(b"1;1,234\n", b"2;12,345.5\n"), (b"1.234\n", b"12.345,5\n")])
def test_a_row_that_contradicts_how_earlier_ones_were_read_is_refused(chunks):
    with pytest.raises(ReadError, match=r"line 2.*as the other rows are read"):
        pieces(*chunks)


@pytest.mark.parametrize(
    ("chunks", "options"),
    [
        ([b"time,a,b\n", b"1,1,10\n", b"2,2,20\n3,3,30"], {}),
        ([b"time,box,value\n1,a,1\n1,b,10\n2,a,2\n2,b,20\n", b"3,b,30\n", b"3,a,3\n"], {}),
        ([b"time,box,value\n1,a,1\n", b"1,b,10\n2,a,2\n", b"2,b,20\n3,b,30\n3,a,3\n"], {"group_by": ["box"]}),
    ],
)
def test_several_series_keep_their_names(chunks, options):
    found = {"a": [], "b": []}
    for part in filter(None, follow(chunks, FileOptions(**options), False)):
        for one in part.series:
            found.get(one.name, []).extend(one.series.values.tolist())
    assert found == {"a": [1, 2, 3], "b": [10, 20, 30]}


def test_series_that_the_first_rows_did_not_show_are_refused():
    with pytest.raises(ReadError, match=r"more series than the first ones showed.*group_by=host"):
        pieces(b"time,host,value\n1,a,1\n", b"1,b,10\n2,a,2\n2,b,20\n")
