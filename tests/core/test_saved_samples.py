"""Detectors saved by each released format must open for ever. Add samples; never rewrite them.

python -m tests.core.test_saved_samples    writes those of the current format, if it has none
"""

import zipfile
from pathlib import Path

import numpy as np
import pytest

from streaming_core import Detector
from streaming_core.detector import FORMAT
from streaming_core.models import MODELS, model_named

FOLDER = Path(__file__).parent / "samples"
SETTINGS = {name: {"model": name} for name in MODELS} | {"season": {"season": 6}}


def feed(detector, start, end):
    """A low level, a high one from point 60, and the low one again from 120."""
    rows = np.arange(end)
    high, wobble = (rows >= 60) & (rows < 120), (rows * rows * 7 % 11) / 5
    if model_named(detector.settings.model).times_alone:
        return detector.update(times=np.cumsum(np.where(high, 0.01, 1) * (1 + wobble))[start:])
    values = high if detector.settings.model == "binary" else 10 + 40 * high + wobble
    return detector.update(values[start:], rows[start:])


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
@pytest.mark.parametrize("name", SETTINGS)
def test_a_saved_detector_opens_whole_and_goes_on(name, version):
    with zipfile.ZipFile(FOLDER / f"format-{version}.zip") as archive:
        detector = Detector.from_bytes(archive.read(name))
    assert detector.settings.model == SETTINGS[name].get("model", "auto")
    assert len(detector.opt) == len(detector.lastchange) >= 100
    assert [block.start for block in detector.blocks] == [0, 60]
    events = feed(detector, 100, 180)
    assert [event.change for event in events if event.type == "detected"] == [2]
    assert detector.change_points == [60, 120]


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    with zipfile.ZipFile(FOLDER / f"format-{FORMAT}.zip", "x", zipfile.ZIP_DEFLATED) as archive:
        for name, settings in SETTINGS.items():
            detector = Detector(**settings)
            feed(detector, 0, 100)
            archive.writestr(name, detector.to_bytes())
