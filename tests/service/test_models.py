"""Every model gives a Detector's results through HTTP and Redis, however it is batched and served."""

import time

import numpy as np
import pytest

from streaming_core import partition
from tests.support.streams import GAUSSIAN, START, assert_problem

COUNT = 240
rng = np.random.default_rng(5)
level = np.repeat([1.0, 4.0, 1.0], COUNT // 3)
noisy = rng.normal(2 * level)
weight = rng.integers(1, 5, COUNT).astype(float)
uneven = START + np.cumsum(rng.exponential(1 / level**2))

CASES = {
    "auto": ({}, {"values": noisy}),
    "auto with a season": ({"season": 12}, {"values": 3 * noisy + 4 * np.sin(np.arange(COUNT) * np.pi / 6)}),
    "gaussian": ({**GAUSSIAN, "min_size": 4}, {"values": noisy}),
    "gaussian with sigma": ({"model": "gaussian"}, {"values": noisy, "sigma": weight / 2}),
    "gaussian with channels": (GAUSSIAN, {"values": np.column_stack([noisy, rng.normal(-level)])}),
    "counts": ({"model": "counts"}, {"values": rng.poisson(5 * level)}),
    "counts with exposure": (
        {"model": "counts"},
        {"values": rng.poisson(5 * level * weight), "exposure": weight},
    ),
    "events": ({"model": "events"}, {"times": np.round(uneven, 1)}),
    "binary": ({"model": "binary"}, {"values": rng.binomial(1, level / 4.2 - 0.2)}),
    "binary with trials": (
        {"model": "binary"},
        {"values": rng.binomial(weight.astype(int), level / 5), "trials": weight},
    ),
    "meanvar": ({"model": "meanvar"}, {"values": rng.normal(0, level**2)}),
    "linear": ({"model": "linear", "sigma": 1.0}, {"values": 3 * noisy}),
    "exponential": ({"model": "exponential"}, {}),
    "gaussian_marginal": ({"model": "gaussian_marginal", "sigma": 1.0}, {"values": noisy}),
    "counts_marginal": ({"model": "counts_marginal"}, {"values": rng.poisson(5 * level)}),
}
SINGULAR = {"values": "value", "times": "time"}


@pytest.fixture(params=CASES)
def case(request):
    settings, columns = CASES[request.param]
    return settings, {name: column.tolist() for name, column in ({"times": uneven} | columns).items()}


def arguments(columns):
    weights = {name: column for name, column in columns.items() if name not in SINGULAR}
    return columns.get("values"), columns["times"], weights


def test_a_stream_equals_a_detector(stream, twin, case):
    settings, columns = case
    stream.put(**settings)
    chance, start = np.random.default_rng(1), 0
    while start < COUNT:
        size, via = chance.choice([1, 1, 1, 1, 2, 40]), stream if chance.random() < 0.7 else twin
        if size == 1:
            via.write({SINGULAR.get(name, name): column[start] for name, column in columns.items()})
        else:
            via.write({name: column[start : start + size] for name, column in columns.items()})
        start += size
    values, moments, weights = arguments(columns)
    events = stream.assert_equals_detector(settings, values, moments, **weights)
    assert any(event["type"] == "detected" for event in events)
    assert stream.get()["count"] == COUNT


def test_partition_equals_the_library(server, case):
    settings, columns = case
    values, moments, weights = arguments(columns)
    expected = partition(values, moments, **weights, **settings)
    reply = server.http.post("/v1/partition", json={**columns, "settings": settings}).json()
    assert reply["change_points"] == expected.change_points != []
    assert reply["fitness"] == expected.fitness
    assert [block["level"] for block in reply["blocks"]] == [block.level for block in expected.blocks]


def test_partition_takes_settings_beside_the_values_or_in_the_query(server):
    values = [0, 0, None, 0, 9, 9, 9]
    beside = server.http.post("/v1/partition", json={"values": values, **GAUSSIAN}).json()
    table = "n,value\n" + "".join(f"{n},{'' if value is None else value}\n" for n, value in enumerate(values))
    query = {**GAUSSIAN, "points": True, "time_column": "n"}
    in_query = server.http.post("/v1/partition", content=table, params=query).json()
    assert (
        (beside["change_points"], beside["missing"])
        == (in_query["change_points"], in_query["missing"])
        == ([3], 1)
    )
    assert (in_query["times"], in_query["values"]) == ([0, 1, 3, 4, 5, 6], [0, 0, 0, 9, 9, 9])


def test_partition_of_a_counter(server):
    totals = np.cumsum([10] * 30 + [50] * 30).tolist()
    reply = server.http.post("/v1/partition", json={"values": totals, "counter": True, **GAUSSIAN}).json()
    assert [block["level"] for block in reply["blocks"]] == pytest.approx([10, 50])


def test_partition_of_nothing(server):
    assert server.http.post("/v1/partition", json={"values": []}).json()["blocks"] == []


@pytest.mark.parametrize(
    ("body", "query", "field"),
    [
        ({"values": [1], "penalti": 3}, {}, "penalti"),
        ({"values": [1]}, {"penalti": 3}, "penalti"),
        ({"values": [1], "settings": {"model": "magic"}}, {}, "model"),
        ({"values": [1], "settings": []}, {}, "settings"),
    ],
)
def test_partition_refuses_unknown_settings(server, body, query, field):
    assert_problem(server.http.post("/v1/partition", json=body, params=query), 422, field=field)


def test_an_event_at_the_newest_time_is_no_duplicate(stream):
    stream.put(model="events")
    assert [stream.write({"time": START})["accepted"] for _ in range(2)] == [1, 1]
    assert stream.write({"time": START - 1})["skipped"]["late"] == 1


def test_an_event_with_no_time_happens_now(stream):
    before = time.time()
    stream.put(model="events")
    assert [stream.write(body)["count"] for body in ("{}", {"value": 1})] == [1, 2]
    assert min(stream.get("points", columns=True)["times"]) >= before


def test_a_prior_in_a_query_may_be_written_as_the_flag_is(server):
    def partitioned(prior):
        path = f"/v1/partition?model=gaussian_marginal&prior={prior}"
        return server.http.post(path, json={"values": [1, 1, 9, 9]}).raise_for_status().json()

    assert partitioned("0,10") == partitioned("[0,10]") != partitioned("0,1")
