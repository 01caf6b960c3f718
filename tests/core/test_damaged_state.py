"""Whatever bytes pass the checksum give a StateError or a working detector. A crash ends the test run."""

import json
import struct

import pytest

from streaming_core import Detector, NewerStateError, StateError
from tests.core.damage import fuzz, joined, sealed, sections, split, victims


@pytest.mark.parametrize("seeds", [range(40), pytest.param(range(40, 500), marks=pytest.mark.slow)])
def test_damaged_state_is_refused_or_works(seeds):
    for name, *formats, later in victims():
        for saved in formats:
            assert 0 < fuzz(saved, later, seeds) < len(seeds), name


@pytest.fixture
def saved():
    detector = Detector("gaussian")
    detector.update([0, 1] * 40 + [9, 8] * 20 + [0, 1] * 5)
    return split(detector.to_bytes())


def load(text, head, arrays):
    return Detector.from_bytes(joined(text, sealed(head), arrays))


@pytest.mark.parametrize("parent", [-1, 0.5, 1e9, float("nan"), "itself"])
def test_a_wrong_parent_is_refused(saved, parent):
    text, head, arrays = saved
    (at, rows, columns), head = sections(head)["nodes"], bytearray(head)
    assert load(text, head, arrays).change_points == [80, 120]
    struct.pack_into(
        "<d", head, at + 32 + 8 * ((rows - 1) * columns + 1), rows - 1 if parent == "itself" else parent
    )
    with pytest.raises(StateError, match="damaged") as refusal:
        load(text, head, arrays)
    assert not isinstance(refusal.value, NewerStateError)


def test_state_from_a_newer_version_says_so(saved):
    text, head, arrays = saved
    facts = json.loads(text)
    heads = [head[:4] + b"\3" + head[5:], head + struct.pack("<22sHIId", b"novelty", 1, 1, 1, 0.0)]
    heads += [head[: at + 22] + b"\x63" + head[at + 23 :] for at, _, _ in sections(head).values()]
    texts = [
        facts | {"settings": {"novelty": 1}},
        facts | {"settings": {"model": "novel"}},
        facts | {"novelty": 1},
    ]
    for parts in [(text, one) for one in heads] + [(json.dumps(one).encode(), head) for one in texts]:
        with pytest.raises(NewerStateError, match=r"newer version.*upgrade"):
            load(*parts, arrays)
