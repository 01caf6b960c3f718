"""The tile that docs/architecture.md works by hand is what the kernel does."""

from pathlib import Path

import numpy as np
import pytest

from streaming_core import Settings
from streaming_core.engine import Engine
from streaming_core.kernel import layout
from streaming_core.points import Points

PAGE = (Path(__file__).parents[2] / "docs/architecture.md").read_text(encoding="utf-8")


def table(first_heading):
    lines = PAGE[PAGE.index(f"| {first_heading} |") :].partition("\n\n")[0].splitlines()[2:]
    return [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in lines]


def test_the_worked_tile():
    arrays = {name: [float(cell or 0) for cell in cells] for name, *cells in table("position")}
    values, engine = np.array(arrays["CELL_VALUE"][1:]), Engine(Settings(model="gaussian", penalty=2))
    (event,) = engine.extend(Points(values[:, None])).events
    assert (event.type, event.index, event.at_index) == ("detected", 3, 4)
    for name, row in arrays.items():
        assert engine._state.head[getattr(layout, name) :][1:7] == pytest.approx(row[1:]), name

    candidates = table("j")
    for j, row in enumerate(candidates):
        base, fitness = arrays["OPT"][j] - 2, -0.5 * np.var(values[j:]) * (6 - j)
        assert list(map(float, row[:4])) == pytest.approx([j, base, fitness, base + fitness])
    engine.push(1e6, 6)  # so far out that it ends the tile
    nodes = engine._state.nodes[: int(engine._state.head[layout.SETTLED])]
    kept = [int(row[0]) for row in candidates if row[4].startswith("kept")]
    assert nodes[nodes[:, layout.BASE] > -np.inf, layout.INDEX].tolist() == kept
