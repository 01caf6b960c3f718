"""Keeping compiled code on disk, finding it again, and saying so when it must be made."""

import hashlib
import re
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

from numba import config
from numba.core import caching

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(r"^from streaming_core\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_NOT_COMPILED = ("arrays", "errors", "results", "kernel.caching")


class _Installed(caching.InTreeCacheLocator):  # type: ignore[misc]
    """The `__pycache__` beside a source, even where this user may only read it."""

    def ensure_cache_path(self) -> None:
        pass


class _Reader(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Installed,)


class _InstalledCache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Reader


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """Numba's own cache, and behind it the one that was built with the install.

    Numba passes over a folder that it cannot write to, so a read-only install would compile again.
    """

    def __init__(self, function: Any) -> None:
        self._writable = _opened(caching.FunctionCache, function)
        self._installed = None if config.CACHE_LOCATOR_CLASSES else _opened(_InstalledCache, function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        for source in (self._writable, self._installed):
            try:
                if source and (found := source.load_overload(signature, context)):
                    return found
            except OSError:  # such as another user's private files
                continue
        _say_compiling(kept=self._writable is not None)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if self._writable:
            with suppress(OSError):  # a full disk costs the next start some time, and no more
                self._writable.save_overload(signature, result)


def _opened(kind: Any, function: Any) -> Any:
    try:
        return kind(function)
    except RuntimeError:  # it found no folder
        return None


@cache
def _say_compiling(kept: bool) -> None:
    later = (
        "Later runs will start at once." if kept else "Set NUMBA_CACHE_DIR to a writable folder to keep it."
    )
    if sys.stderr:
        print(
            f"lastchange is compiling its engine, which can take a minute. {later}",
            file=sys.stderr,
            flush=True,
        )


def named_by_its_sources(function: Any) -> Any:
    """A copy of a function, for Numba to cache under a name that changes with any source it draws on.

    Numba itself notices changes to the function's own file only, and would load a stale callee.
    """
    twin = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    twin.__qualname__ = f"{function.__name__}_{_digest(Path(function.__code__.co_filename))}"
    return twin


@cache
def _digest(source: Path) -> str:
    sources, unread = {source}, [source]
    while unread:
        found = _imported_by(unread.pop()) - sources
        sources |= found
        unread += found
    return hashlib.sha256(b"".join(sorted(map(_content, sources)))).hexdigest()[:10]


@cache
def _content(source: Path) -> bytes:
    try:
        return source.read_bytes()
    except OSError:  # a frozen program has no sources, and Numba watches its executable
        return b""


@cache
def _imported_by(source: Path) -> frozenset[Path]:
    found = set()
    for module, names in _IMPORT.findall(_content(source).decode()):
        if module not in _NOT_COMPILED:
            place = _PACKAGE.joinpath(*module.split("."))
            for stem in (place, *(place / name for name in re.findall(r"\w+", names) if place.is_dir())):
                found |= {stem.with_suffix(".py"), stem / "__init__.py"}
    return frozenset(path for path in found if path.is_file())
