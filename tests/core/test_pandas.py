"""A pandas object's index is its time."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from lastchange import Client, Detector, InputError, partition
from tests.support.processes import environment
from tests.support.streams import GAUSSIAN, START, Stream, steps

SECONDS = START + 60.0 * np.arange(200)
DATES = pd.to_datetime(SECONDS, unit="s")
VALUES = np.where(np.arange(200) % 50 == 7, np.nan, np.round(steps(0, 9)))
SERIES = pd.Series(VALUES, DATES)
FORMS = {
    "series": SERIES,
    "frame": SERIES.to_frame("cpu"),
    "zoned": SERIES.tz_localize("UTC").tz_convert("Asia/Tokyo"),
    "periods": SERIES.to_period("s"),
    "nullable": SERIES.astype("Int64"),
    "nullable frame": SERIES.astype("Float64").to_frame("cpu"),
    "objects": SERIES.astype("Int64").astype(object),
    "a column of dates": pd.DataFrame({"cpu": VALUES, "when": DATES}),
    "durations": pd.Series(VALUES, pd.to_timedelta(SECONDS, unit="s")),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
class TestNewestFirstWithGaps:
    def test_partition(self, form):
        result = partition(form[::-1], **GAUSSIAN)
        assert result.blocks == partition(VALUES, SECONDS, **GAUSSIAN).blocks
        assert (result.blocks[1].start_time, result.missing) == (SECONDS[100], 4)

    def test_detector(self, form):
        events = Detector(**GAUSSIAN).update(form[::-1])
        assert events == Detector(**GAUSSIAN).update(VALUES, SECONDS)
        assert (events[0].time, events[0].direction) == (SECONDS[100], "up")

    def test_client(self, form, server, name):
        stream = Stream(server, name).put(**GAUSSIAN)
        with Client(server.url) as client:
            assert client.send(name, form[::-1])["skipped"]["missing"] == 4
        assert stream.get()["last_time"] == SECONDS[-1]
        assert stream.get()["change_points"] == [98]


def test_a_frames_columns_are_channels():
    frame = pd.DataFrame({"a": steps(0, 9, 9), "b": pd.array(steps(0, 0, 9, seed=1), "Float64")})
    assert partition(frame, **GAUSSIAN).change_points == [100, 200]


def test_given_times_win_and_other_indexes_are_no_times():
    assert partition(SERIES, range(200), **GAUSSIAN).blocks[1].start_time == 100
    assert partition(pd.Series(steps(0, 9), range(500, 300, -1)), **GAUSSIAN).blocks[1].start_time == 100


def test_a_series_of_dates_is_still_the_times_of_events():
    arrivals = pd.to_datetime(START + np.cumsum(np.repeat([10, 0.1], 100)), unit="s")
    assert partition(pd.Series(arrivals, DATES), model="events").change_points == [100]


def test_a_missing_date_is_refused():
    with pytest.raises(InputError, match="must be a time"):
        partition(pd.Series([1, 2], pd.DatetimeIndex([DATES[0], pd.NaT])))


def test_bare_numbers_may_follow_a_series_or_come_before_it():
    """Both worked while the index was ignored."""
    detector = Detector(**GAUSSIAN)
    detector.update(SERIES[:100])
    detector = Detector.from_bytes(detector.to_bytes())
    events = [event for value in VALUES[100:105] for event in detector.update(value)]
    assert (events[0].index, events[0].time) == (98, SECONDS[100])
    untimed = Detector(**GAUSSIAN)
    untimed.update(0.0)
    assert untimed.update(SERIES)[0].time == 99


def test_pandas_is_not_needed():
    code = "import sys, lastchange as l; l.partition([1], model='gaussian'); exit('pandas' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], env=environment(), check=True)
