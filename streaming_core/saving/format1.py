"""Format 1, one run of floats with no tags, cut into the sections of format 2 at their version 1.

The numbers here describe released bytes, so none of them may follow the kernel's present layout.
"""

import numpy as np

from streaming_core.errors import StateError
from streaming_core.kernel.model import Model, ModelSettings
from streaming_core.saving.sections import Section

_SCALARS = 21
_KEPT = [0, 1, 2, 3, 4, 5, 6, 8, 9, 14, 15]  # in the order of `layout`, from PENALTY to LAST_ID
_SIZES = slice(10, 13)  # settled rows, cells in the tile, and changes
_DRIFT = slice(16, 21)
_NODE_COLUMNS, _CHANGE_COLUMNS = 8, 17  # before the summaries, and before the levels
_SUMMARY_WIDTHS = {"meanvar": 4, "linear": 6, "gaussian_marginal": 4, "counts_marginal": 2}  # the others 3


def sections_of(body: memoryview, channels: int, model: Model, settings: ModelSettings) -> dict[str, Section]:
    floats = np.frombuffer(body, "<f8")
    if len(floats) < _SCALARS or not all(0 <= size <= len(floats) for size in floats[_SIZES].tolist()):
        raise StateError("the saved head is damaged: its sizes are impossible")
    settled, filled, changes = map(int, floats[_SIZES].tolist())
    width = 1 + channels * _summary_width(model, settings)
    node_width, change_width = _NODE_COLUMNS + 2 * width, _CHANGE_COLUMNS + 2 * channels
    sizes = [_SCALARS, filled, filled * width, width, 0, (settled + 1) * node_width, changes * change_width]
    sizes[4] = len(floats) - sum(sizes)
    if sizes[4] < 1:
        raise StateError(f"the saved head does not suit these settings of the {model.name} model")
    scalars, times, cells, foot, memory, nodes, rows = np.split(floats, np.cumsum(sizes[:-1]))
    tables = {
        "scalars": scalars[_KEPT][None],
        "tile": np.column_stack([times, cells.reshape(filled, width)]),
        "nodes": nodes.reshape(-1, node_width),
        "changes": rows.reshape(changes, change_width),
        model.name: memory[None],
    }
    if model.name == "auto":  # whose own upgrade takes this in
        tables["drift"] = np.append(scalars[_DRIFT], foot)[None]
    return {tag: Section(1, table) for tag, table in tables.items()}


def _summary_width(model: Model, settings: ModelSettings) -> int:
    if model.name == "custom":
        return model.width
    has_season = model.name == "auto" and settings.season not in (None, "off")
    return 4 if has_season else _SUMMARY_WIDTHS.get(model.name, 3)
