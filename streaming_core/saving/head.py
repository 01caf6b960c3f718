"""An engine's state as sections, and back: upgraded, and then checked.

There are the four sections of `UPGRADES`, one named after the model for its memory, and those of its
bulk. A section's version is one more than its number of upgrades.
"""

from collections.abc import Callable

import numpy as np

from streaming_core.arrays import F64
from streaming_core.errors import StateError
from streaming_core.kernel import layout as L
from streaming_core.kernel import report as R
from streaming_core.kernel.model import CHANNELS, Model, ModelSettings, Saved, Upgrade
from streaming_core.kernel.restoring import restore
from streaming_core.kernel.state import State
from streaming_core.points import MAX_CHANNELS
from streaming_core.saving import format1
from streaming_core.saving.sections import Section, newer, packed, prefix_for, sections_of, unsealed

BULK_SLICES = 8
PARTS = 1 + BULK_SLICES


def _add_aspects(saved: Saved) -> None:
    """Reports gained the columns from ASPECT to CYCLE, and slopes and spreads."""
    old, channels, aspect = saved.tables["changes"], saved.channels, L.REPORT + R.ASPECT
    added = np.zeros((len(old), R.LEVELS - R.ASPECT))
    new = np.hstack([old[:, :aspect], added, old[:, aspect:], np.full((len(old), 4 * channels), np.nan)])
    for report in new[:, L.REPORT :]:
        report[R.RARITY], cells = np.nan, report[[R.CELLS_BEFORE, R.CELLS_AFTER]].tolist()
        if cells[0] >= 1 and cells[1] >= 1:  # it has been measured
            R.set_range(report, R.plausible_reach(report[R.EVIDENCE], *cells))
    saved.tables["changes"] = new


UPGRADES: dict[str, tuple[Upgrade, ...]] = {
    "scalars": (),
    "tile": (),
    "nodes": (),
    "changes": (_add_aspects,),
}


def to_parts(state: State) -> list[bytes]:
    """All but the bulk, and then each slice of that; one that is all zeros is empty. Joined, they load."""
    model, memory = state.model, state.memory
    sections = [packed(tag, len(UPGRADES[tag]) + 1, table) for tag, table in _tables(state)]
    sections.append(packed(model.name, len(model.upgrades) + 1, memory))
    parts = [b"".join(sections), *_packed_slices(state)]
    parts[0] = prefix_for(state.channels, parts) + parts[0]
    return parts


def _tables(state: State) -> list[tuple[str, F64]]:
    head, width, filled = state.head, state.width, int(state.head[L.FILLED])
    tile = np.empty((filled, 1 + width))
    tile[:, 0] = head[L.TILE_TIMES : L.TILE_TIMES + filled]
    tile[:, 1:] = head[L.TILE_SUMMARIES : L.TILE_SUMMARIES + filled * width].reshape(filled, width)
    return [
        ("scalars", head[L.SAVED_FROM : L.TILE_TIMES]),
        ("tile", tile),
        ("nodes", state.nodes[: int(head[L.SETTLED]) + 1, L.NODE_SAVED_FROM : L.SUMMARIES + 2 * width]),
        ("changes", state.changes[: int(head[L.CHANGE_COUNT])]),
    ]


def _slices(state: State) -> list[F64]:
    """Views of the bulk, two float32 to a float. Each keeps its place as the bulk grows."""
    bulk, length = (
        state.bulk.view(np.float64),
        -(-state.model.most_bulk * state.channels // (2 * BULK_SLICES)),
    )
    return [bulk[place * length : (place + 1) * length] for place in range(BULK_SLICES)]


def _packed_slices(state: State) -> list[bytes]:
    """Without the zeros at the end of each."""
    parts = []
    for place, own in enumerate(_slices(state), 1):
        used = own.view(np.int64).nonzero()[0]
        parts.append(packed(f"bulk{place}", 1, own[: used[-1] + 1]) if len(used) else b"")
    return parts


def load(
    data: bytes, model: Model, settings: ModelSettings, new_memory: Callable[[int], F64]
) -> tuple[State, list[bytes] | None]:
    """The state, and the slices of its bulk as they were saved; None for those if it was upgraded."""
    version, channels, body = unsealed(data)
    if not 1 <= channels <= (MAX_CHANNELS if model.multichannel else 1):
        raise StateError(f"the saved head does not suit the {model.name} model: it has {channels} channels")
    sections = format1.sections_of(body, channels, model, settings) if version == 1 else sections_of(body)
    if model.name not in sections:
        raise StateError(f"the saved head does not suit the {model.name} model")
    bulk = [sections.pop(f"bulk{place}", None) for place in range(1, PARTS)]
    tables = {tag: section.table for tag, section in sections.items()}
    tables["memory"] = tables.pop(model.name).ravel()
    saved = Saved(tables, channels, settings, new_memory(channels))
    upgraded = _upgrade(saved, sections, model)
    state = _state_of(saved, model)
    if saved.bulk is not None:
        state.bulk[: len(saved.bulk)] = saved.bulk
    for own, section in zip(_slices(state), bulk, strict=True):
        if section:
            if section.table.size > len(own):
                raise _damaged("a slice of its bulk is too long")
            own[: section.table.size] = section.table.ravel()
    return state, None if upgraded else _packed_slices(state)


def _upgrade(saved: Saved, sections: dict[str, Section], model: Model) -> bool:
    """Bring each table to its present version, the memory last. Returns whether any was older."""
    pending: list[Upgrade] = []
    for tag, upgrades in (*UPGRADES.items(), (model.name, model.upgrades)):
        if tag not in sections:
            raise _damaged(f"it has no section {tag!r}")
        if sections[tag].version > len(upgrades) + 1:
            raise newer(f"has version {sections[tag].version} of the section {tag!r}")
        pending += upgrades[sections[tag].version - 1 :]
    if pending:
        saved.tables = {tag: table.copy() for tag, table in saved.tables.items()}
        try:
            with np.errstate(all="ignore"):
                for upgrade in pending:
                    upgrade(saved)
        except (LookupError, ValueError, ArithmeticError) as error:  # upgrades trust the sizes of old tables
            raise _damaged("it cannot be upgraded") from error
    if unknown := saved.tables.keys() - {"memory", *UPGRADES}:
        raise newer(f"has a section {min(unknown)!r}")
    return bool(pending)


def _state_of(saved: Saved, model: Model) -> State:
    state = State(model, saved.fresh, saved.settings.timezone)
    head, width, memory = state.head, state.width, saved.tables["memory"]
    scalars, tile, nodes, changes = (saved.tables[tag] for tag in UPGRADES)
    longest_tile = L.TILE if head[L.SHAPE] >= L.SQUARES else head[L.TILE_LENGTH]
    if (
        scalars.shape != (1, L.TILE_TIMES - L.SAVED_FROM)
        or tile.shape[1] != 1 + width
        or nodes.shape[1] != L.SUMMARIES - L.NODE_SAVED_FROM + 2 * width
        or changes.shape[1] != state.changes.shape[1]
        or memory.shape != state.memory.shape
        or memory[CHANNELS] != saved.channels
        or len(tile) >= longest_tile
        or not len(nodes)
    ):
        raise StateError(f"the saved head does not suit these settings of the {model.name} model")
    if not model.is_sound(memory, saved.fresh):
        raise _damaged(f"the {model.name} model cannot have remembered this")
    head[L.SAVED_FROM : L.TILE_TIMES], state.memory[:] = scalars[0], memory
    head[L.SETTLED], head[L.FILLED], head[L.MOST_CHANGES] = len(nodes) - 1, len(tile), len(changes)
    head[L.BULK_NEEDED] = model.bulk_needed(memory)
    state.make_room(1)
    head[L.TILE_TIMES : L.TILE_TIMES + len(tile)] = tile[:, 0]
    head[L.TILE_SUMMARIES : L.TILE_SUMMARIES + len(tile) * width] = tile[:, 1:].ravel()
    state.nodes[: len(nodes), L.NODE_SAVED_FROM : L.SUMMARIES + 2 * width] = nodes
    state.changes[: len(changes)], head[L.CHANGE_COUNT] = changes, len(changes)
    if not restore(head, np.array(model.floors, np.float64)):
        raise _damaged("its tables contradict each other")
    return state


def _damaged(reason: str) -> StateError:
    return StateError(f"the saved head is damaged: {reason}")
