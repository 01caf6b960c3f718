"""Records saved detectors, each with its points and with what the recording code made of the later ones.

    python tests/core/recording.py tests/core/samples/NAME.zip

It uses only public names, so that any release can run it. A sample is never recorded again.
"""

import json
import sys
import zipfile
from dataclasses import asdict

import numpy as np

from streaming_core import Detector

POINTS = 900


def cases():
    """For each name: settings, columns, and how many points come before saving."""
    rng, rows = np.random.default_rng(10), np.arange(POINTS)
    steps = np.select([rows < 200, rows < 560, rows < 750], [0.0, 1.0, 0.0], 1.0)
    noise, times = rng.normal(size=POINTS), 1.7e9 + 600.0 * rows
    values = 50 + 12 * steps + noise
    wandering = 50 + 25 * steps + np.convolve(rng.normal(size=POINTS), 0.8 ** np.arange(30))[:POINTS]
    for start, height in ((90, 15), (300, -15), (420, 18), (601, 16), (680, -14), (820, 15)):
        wandering[start : start + 3] += height
    held = np.repeat(100 + np.cumsum(rng.integers(1, 5, POINTS // 6)), 6) + 500 * steps
    arrivals = np.cumsum(rng.exponential(np.where(steps, 0.1, 1.0)))
    counts = rng.poisson(3 + 12 * steps)
    daily = values + 20 * np.sin(2 * np.pi * rows / 144) * 0.3
    channels = np.column_stack([values, 5 - 9 * steps + rng.normal(size=POINTS), rng.normal(size=POINTS)])
    return {
        "auto": ({}, {"values": wandering, "times": times}, 603),
        "auto-young": ({}, {"values": values}, 45),
        "auto-held": ({}, {"values": held}, 603),
        "auto-rounded": ({}, {"values": np.round(values / 3)}, 603),
        "auto-drift": ({"min_change": 20}, {"values": 0.05 * rows + noise / 3}, 603),
        "auto-channels": ({}, {"values": channels}, 603),
        "auto-season": ({"season": 12}, {"values": values + 2 * (rows % 12), "times": times}, 603),
        "auto-daily": ({"season": "1d"}, {"values": daily, "times": times}, 603),
        "gaussian": ({"model": "gaussian", "sigma": 1.5, "min_size": 4}, {"values": values}, 603),
        "gaussian-unconfirmed": ({"model": "gaussian", "confirm": 20}, {"values": values}, 570),
        "gaussian-channels": ({"model": "gaussian", "direction": "up"}, {"values": channels}, 603),
        "counts": ({"model": "counts"}, {"values": counts, "exposure": 1 + rows % 2 / 10}, 603),
        "events": ({"model": "events"}, {"times": arrivals}, 603),
        "binary": ({"model": "binary"}, {"values": rng.random(POINTS) < 0.1 + 0.8 * steps}, 603),
        "meanvar": ({"model": "meanvar"}, {"values": np.round(values, 1)}, 603),
        "linear": ({"model": "linear"}, {"values": values + 0.02 * rows, "times": times}, 603),
        "exponential": ({"model": "exponential"}, {"times": arrivals}, 603),
        "gaussian_marginal": ({"model": "gaussian_marginal"}, {"values": values}, 603),
        "counts_marginal": ({"model": "counts_marginal"}, {"values": counts}, 603),
    }


def record(path):
    with zipfile.ZipFile(path, "x", zipfile.ZIP_DEFLATED) as archive:
        for name, (settings, columns, cut) in cases().items():
            columns = {key: column.astype(float).tolist() for key, column in columns.items()}
            earlier = {key: column[:cut] for key, column in columns.items()}
            later = {key: column[cut:] for key, column in columns.items()}
            detector = Detector(**settings)
            detector.update(**earlier)
            archive.writestr(f"{name}.bytes", detector.to_bytes())
            facts = {"settings": settings, "earlier": earlier, "later": later, "count": detector.count}
            facts["blocks"] = [asdict(block) for block in detector.blocks]
            facts["events"] = [asdict(event) for event in detector.update(**later)]
            facts |= {"opt": detector.opt.tolist(), "lastchange": detector.lastchange.tolist()}
            archive.writestr(f"{name}.json", json.dumps(facts))


if __name__ == "__main__":
    record(sys.argv[1])
