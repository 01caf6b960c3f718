"""JSON with too many points is refused at little cost, and JSON with just enough is not."""

import json
import tracemalloc

import pytest

from service.reading import Limits, TooLarge, load_json, read

MOST = 100_000
LIMITS = Limits(max_points=MOST)


def repeated(item, count, start="[", end="]", between=","):
    return (start + between.join([item] * count) + end).encode()


@pytest.mark.parametrize(
    "shape",
    [
        lambda count: repeated("[]", count),
        lambda count: repeated("{}", count, "[NaN,"),
        lambda count: repeated('"ab"', count),
        lambda count: repeated("1.5", count, '{"note": "\\\\", "values": [', "]}"),
        lambda count: repeated("{}", count, "", "", "\n"),
        lambda count: repeated("{}", count, "", "", ""),
        lambda count: repeated("10", count, "{}\n", "", "\n"),
        lambda count: repeated(repeated("{}", count // 20).decode(), 20),
        lambda count: repeated("[" * 20 + "]" * 20, count // 15),
    ],
)
def test_a_refusal_takes_memory_in_proportion_to_the_body(shape):
    body = shape(30 * MOST)
    tracemalloc.start()
    try:
        with pytest.raises(TooLarge, match="100,000 points"):
            read(body, limits=LIMITS)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 4 * len(body)


@pytest.mark.parametrize(
    "shape",
    [
        lambda count: repeated("1.5", count),
        lambda count: repeated('{"value": [1, 2]}', count, '{"points": [', "]}"),
        lambda count: repeated('{"value": 1}', count, "\n", "\n\n", "\n\n"),
        lambda count: json.dumps({"values": [1] * count, "times": list(range(count))}, indent=1).encode(),
    ],
)
def test_the_limit_is_exact(shape):
    assert len(read(shape(MOST), limits=LIMITS).values) == MOST
    with pytest.raises(TooLarge):
        read(shape(MOST + 1), limits=LIMITS)


def test_what_is_quoted_does_not_count():
    document = {"note": 'é\\",[{' * 3 * MOST + "\\", "more": "[," * 3 * MOST}
    assert load_json(json.dumps(document, ensure_ascii=False).encode(), LIMITS) == document
