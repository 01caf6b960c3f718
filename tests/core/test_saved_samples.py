"""Detectors saved by each released format must open for ever. Add samples; never rewrite them.

`recording.py` makes each `continued-N.zip`, where N is the format of its heads.
"""

import json
import struct
import zipfile
import zlib
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from streaming_core import Detector, StateError
from streaming_core.models import MODELS, model_named

FOLDER = Path(__file__).parent / "samples"


def names_in(path):
    with zipfile.ZipFile(path) as archive:
        return archive.namelist()


SAMPLES = [
    (path.stem, name.removesuffix(".bytes"))
    for path in sorted(FOLDER.glob("continued-*.zip"))
    for name in names_in(path)
    if name.endswith(".bytes")
]
PLACE = ("change", "index", "time", "at_index", "at_time", "evidence")


def sample(archive_name, name):
    with zipfile.ZipFile(FOLDER / f"{archive_name}.zip") as archive:
        return archive.read(f"{name}.bytes"), json.loads(archive.read(f"{name}.json"))


def gist(event, model):
    """Format 1's `linear` gave each block's mean as its level, and `meanvar` the mean's direction."""
    levels = [] if model == "linear" else [event["before"]["level"], event["after"]["level"]]
    direction = None if model in ("linear", "meanvar") else event["direction"]
    return (event["type"], direction), [*(event[name] for name in PLACE), *np.ravel(levels).tolist()]


def check_opens_whole(detector, facts):
    count = facts["count"]
    assert detector.settings == Detector(**facts["settings"]).settings
    assert detector.opt.tolist() == facts["opt"][: count + 1]
    assert detector.lastchange.tolist() == facts["lastchange"][: count + 1]
    assert [(b.start, b.end) for b in detector.blocks] == [(b["start"], b["end"]) for b in facts["blocks"]]
    for block, recorded in zip(detector.blocks, facts["blocks"], strict=True):
        assert block.level == pytest.approx(recorded["level"], rel=1e-12)


def check_goes_on_as_recorded(detector, facts):
    """To rounding only, since another machine's logarithm may differ in its last bit."""
    events, model = detector.update(**facts["later"]), detector.settings.model
    assert detector.lastchange.tolist() == facts["lastchange"]
    assert np.allclose(detector.opt, facts["opt"], rtol=1e-12, atol=1e-12)
    assert len(events) == len(facts["events"])
    for event, recorded in zip(events, facts["events"], strict=True):
        words, numbers = gist(recorded, model)
        assert gist(asdict(event), model) == (words, pytest.approx(numbers, rel=1e-11))


# Format 1's `auto` was another model, so its streams go on as today's would.
OLDER_AUTO = [(archive, name) for archive, name in SAMPLES if archive == "continued-1" and "auto" in name]


@pytest.mark.parametrize(("archive", "name"), OLDER_AUTO)
def test_an_older_auto_opens_whole_and_tells_the_next_step_and_nothing_of_the_move(archive, name):
    saved, facts = sample(archive, name)
    recorded = [event["index"] for event in facts["events"] if event["type"] == "detected"]
    for detector in (Detector.from_bytes(saved), Detector.from_bytes(Detector.from_bytes(saved).to_bytes())):
        check_opens_whole(detector, facts)
        told = [event.index for event in detector.update(**facts["later"]) if event.type == "detected"]
        assert told == ([] if name == "auto-drift" else recorded)


@pytest.mark.parametrize(("archive", "name"), [own for own in SAMPLES if own not in OLDER_AUTO])
def test_a_saved_detector_opens_whole_and_goes_on_as_it_would_have(archive, name):
    saved, facts = sample(archive, name)
    for detector in (Detector.from_bytes(saved), Detector.from_bytes(Detector.from_bytes(saved).to_bytes())):
        check_opens_whole(detector, facts)
        check_goes_on_as_recorded(detector, facts)


def with_a_float_zeroed(saved):
    """For each float of a head that is not zero: its place, and the detector's bytes with it zeroed."""
    text_size, head_size = struct.unpack_from("<QQ", saved, 10)
    start, end = 34 + text_size, 34 + text_size + head_size
    for place in range(start + 12, end, 8):
        if any(saved[place : place + 8]):
            changed = bytearray(saved)
            changed[place : place + 8] = bytes(8)
            struct.pack_into("<I", changed, start + 8, zlib.crc32(changed[start + 12 : end]))
            struct.pack_into("<I", changed, 6, zlib.crc32(changed[34:]))
            yield (place - start - 12) // 8, bytes(changed)


def is_noticed(saved, facts):
    try:
        detector = Detector.from_bytes(saved)
        check_opens_whole(detector, facts)
        check_goes_on_as_recorded(detector, facts)
    except (AssertionError, StateError):
        return True
    return False


@pytest.mark.parametrize(
    ("name", "summary", "remembered"),
    [("gaussian", 4, 1), ("linear", 7, 2), ("gaussian_marginal", 5, 3), ("events", 4, 4)],
)
def test_the_samples_notice_a_remembered_float_that_is_lost(name, summary, remembered):
    saved, facts = sample("continued-1", name)
    filled = int(struct.unpack_from("<d", saved, 34 + struct.unpack_from("<Q", saved, 10)[0] + 12 + 88)[0])
    memory = 21 + filled * (1 + summary) + summary + 1  # see docs/storage.md
    damaged = [data for place, data in with_a_float_zeroed(saved) if place >= memory][:remembered]
    assert [is_noticed(data, facts) for data in damaged] == [True] * remembered


@pytest.mark.parametrize("name", [*MODELS, "season"])
def test_the_first_samples_still_open_and_find_the_next_step(name):
    """They hold 100 points: a low level, and a high one from 60."""
    with zipfile.ZipFile(FOLDER / "format-1.zip") as archive:
        detector = Detector.from_bytes(archive.read(name))
    assert [block.start for block in detector.blocks] == [0, 60]
    rows = np.arange(180)
    high, wobble = (rows >= 60) & (rows < 120), (rows * rows * 7 % 11) / 5
    if model_named(detector.settings.model).times_alone:
        events = detector.update(times=np.cumsum(np.where(high, 0.01, 1) * (1 + wobble))[100:])
    else:
        events = detector.update((high if name == "binary" else 10 + 40 * high + wobble)[100:], rows[100:])
    assert [event.change for event in events if event.type == "detected"] == [2]
    assert detector.change_points == [60, 120]
