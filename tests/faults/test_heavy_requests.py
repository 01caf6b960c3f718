"""Requests that are slow to read or to answer hold up no one, and end."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import numpy as np
import pytest

from service.web.requests import is_heavy
from tests.support.streams import assert_problem

DATES = [f"{date(1985, 1, 1) + timedelta(days):%d %b %Y}" for days in range(14_000)]
FORMS = {
    "columns": lambda dates: json.dumps({"times": dates, "values": [1] * len(dates)}, separators=",:"),
    "pairs": lambda dates: json.dumps([[day, 1] for day in dates]),
    "records": lambda dates: json.dumps([{"time": day, "value": 1} for day in dates]),
    "streams": lambda dates: json.dumps([{"stream": "a", "time": day, "value": 1} for day in dates]),
    "table": lambda dates: "".join(f"{day},1\n" for day in dates),
}


@pytest.mark.parametrize("form", FORMS)
def test_many_dates_are_heavy_in_any_form(form):
    assert [is_heavy(FORMS[form](DATES[:count]).encode()) for count in (50, 400, 4000)] == [False, True, True]


def test_numbers_are_light():
    rows = [{"stream": f"host{number}", "time": 1_700_000_000, "value": 1.5} for number in range(2000)]
    assert not is_heavy(json.dumps(rows).encode())


def test_the_event_loop_goes_on_while_slow_dates_are_read(server, name):
    body = FORMS["columns"](DATES)
    assert len(body) < 256_000
    with ThreadPoolExecutor(1) as pool:
        slow, waits = pool.submit(server.http.post, f"/v1/streams/{name}/points", content=body), []
        while not slow.done():
            waits.append(server.http.get("/healthz").raise_for_status().elapsed)
    assert slow.result().json()["accepted"] == len(DATES)
    assert max(waits) < slow.result().elapsed / 2


def test_a_long_series_of_two_channels_is_partitioned_or_refused_in_the_name_of_its_model(server):
    values = np.random.default_rng(0).normal(size=(100_000, 2)).round(3)
    values[60_000:] += 3
    response = server.http.post("/v1/partition", json={"values": values.tolist()})
    if response.is_success:
        assert response.json()["change_points"] == [pytest.approx(60_000, abs=3)]
    else:
        assert_problem(response, 422, "too much work for the auto model")
