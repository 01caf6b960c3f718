"""Bayesian Blocks (Scargle et al. 2013) with the call that astropy gave it, and histograms from it."""

from inspect import signature
from math import log
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from streaming_core.arrays import F64, I64
from streaming_core.choice import choose
from streaming_core.errors import InputError
from streaming_core.kernel.layout import BLOCK_START
from streaming_core.points import gather, numbers, refuse, split_times
from streaming_core.whole.engine import SeriesEngine


def bayesian_blocks(
    t: ArrayLike,
    x: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    fitness: Any = "events",
    **options: Any,
) -> F64:
    """The edges of the best blocks: the first time, midpoints between neighbours, the last time.

    `fitness` is "events", "regular_events" (with `dt`), "measures", or one of astropy's fitness
    classes or objects. The penalty is `ncp_prior`, or else -ln(`gamma`), or else follows from `p0`.

    >>> bayesian_blocks([0, 1, 2, 3], [5, 5, 50, 50], 1.0, fitness="measures")
    array([0. , 1.5, 3. ])
    """
    if isinstance(fitness, type):
        fitness, options = fitness(**options), {}
    if not isinstance(fitness, str):
        if not hasattr(fitness, "validate_input"):
            raise InputError("fitness", "expected a name, or one of astropy's fitness objects")
        t, x, sigma = fitness.validate_input(t, x, sigma)
        options = {
            "ncp_prior": fitness.compute_ncp_prior(np.size(t))
            if fitness.ncp_prior is None
            else fitness.ncp_prior
        }
    elif fitness not in ("events", "regular_events", "measures"):
        raise InputError("fitness", f"expected events, regular_events or measures, got {fitness!r:.40}")
    if x is None and (sigma is not None or fitness == "measures"):
        raise InputError("x", "is needed with sigma, and for measures")

    edges, widths, x, sigma = _cells(t, x, sigma)
    tick = options.pop("dt", None) if fitness == "regular_events" else None
    for name in options.keys() - {"p0", "gamma", "ncp_prior"}:
        raise InputError(name, "is no option here; the prior is set by p0, gamma or ncp_prior")
    penalty = prior_penalty(len(x), **options)
    if fitness == "measures":
        return edges[best_edges("gaussian", penalty, x, sigma=sigma)]
    if fitness == "events":
        refuse((x < 0) | (x % 1 > 0), "x", x, "must be a count of events")
        return edges[best_edges("counts", penalty, x, exposure=widths)]
    if fitness == "regular_events":
        refuse((x != 0) & (x != 1), "x", x, "must be 0 or 1 for regular_events")
        fitness = _RegularEvents(tick)
    return edges[best_edges(_NamedSums(fitness, widths, x, sigma), penalty, x)]


def histogram(data: ArrayLike, density: bool = False, **prior: float) -> tuple[F64 | I64, F64]:
    """Counts and bin edges, as `numpy.histogram` returns them, with bins that the data chose.

    `prior` is `p0`, `gamma` or `ncp_prior`. Missing values are skipped.

    >>> counts, edges = histogram(np.r_[np.linspace(0, 1, 500), np.linspace(1, 10, 50)])
    >>> len(counts)
    2
    """
    values = numbers("data", data).ravel()
    refuse(np.isinf(values), "data", values, "must be finite")
    values = values[~np.isnan(values)]
    edges = np.unique(bayesian_blocks(values, None, None, "events", **prior))
    return np.histogram(values, edges if len(edges) > 1 else 1, density=density and len(values) > 0)


def prior_penalty(
    cells: int, p0: float | None = 0.05, gamma: float | None = None, ncp_prior: float | None = None
) -> float:
    """The cost of a block. `p0` is the chance of a false change in one whole series."""
    if p0 is not None and not 0 < p0 <= 1:
        raise InputError("p0", f"must be a probability above 0, got {p0}")
    if ncp_prior is not None:
        if not 0 <= ncp_prior <= 1e12:
            raise InputError("ncp_prior", f"must be from 0 to 1e12, got {ncp_prior}")
        return float(ncp_prior)
    if gamma is not None:
        if not 0 < gamma <= 1:
            raise InputError("gamma", f"must be above 0 and at most 1, got {gamma}")
        return abs(log(gamma))
    if p0 is None:
        raise InputError("p0", "one of p0, gamma and ncp_prior is needed")
    return max(0.0, 4 - log(73.53 * p0 * max(cells, 1) ** -0.478))


def best_edges(model: Any, penalty: float, values: F64, **per_point: Any) -> I64:
    """The first cell of each block, and then the number of cells."""
    if not len(values):
        return np.empty(0, np.int64)
    settings, base = choose(model, {"penalty": penalty})
    rows, _ = SeriesEngine(settings, base).solve(gather(settings, values, model=base, **per_point)[0])
    return np.append(rows[:, BLOCK_START].astype(np.int64), len(values))


def _cells(t: ArrayLike, x: ArrayLike | None, sigma: ArrayLike | None) -> tuple[F64, F64, F64, F64]:
    """Edges, widths, values and sigmas, in order of time. Each cell reaches halfway to its neighbours."""
    times, fine = split_times(t, "t")
    columns = [times, np.zeros(len(times)) if fine is None else fine]
    for name, given in (("x", x), ("sigma", sigma)):
        column = numbers(name, 1.0 if given is None else given)
        if column.shape not in ((1,), times.shape):
            raise InputError(
                name, f"expected one number, or one for each of {len(times)} times, got {column.shape}"
            )
        columns.append(np.broadcast_to(column, times.shape))
    refuse(np.isinf(columns[2]), "x", columns[2], "must be finite")
    refuse(~(columns[3] > 0) & ~np.isnan(columns[2]), "sigma", columns[3], "must be positive")
    order = np.argsort(times) if fine is None else np.lexsort((fine, times))
    order = order[~np.isnan(columns[2][order])]
    times, rest, values, sigmas = (column[order] for column in columns)

    gaps = np.diff(times) + np.diff(rest)
    if not gaps.all():
        if x is not None:
            raise InputError("t", f"{times[1:][gaps == 0][0]} is repeated, which is allowed only without x")
        firsts = np.flatnonzero(np.append(True, gaps))
        times, sigmas, values, gaps = (
            times[firsts],
            sigmas[firsts],
            np.add.reduceat(values, firsts),
            gaps[gaps > 0],
        )
    edges = np.concatenate([times[:1], (times[:-1] + times[1:]) / 2, times[-1:]])
    widths = (np.append(0, gaps) + np.append(gaps, 0)) / 2 if len(gaps) else np.ones(len(times))
    return edges, np.maximum(widths, 1e-40), values, sigmas


class _NamedSums:
    """A fitness written for astropy, which asks for block sums by name, as one of ours."""

    def __init__(self, theirs: Any, widths: F64, x: F64, sigma: F64) -> None:
        weight = sigma**-2
        terms = {"N_k": x, "T_k": widths, "a_k": weight / 2, "b_k": -weight * x, "c_k": weight * x * x / 2}
        self._theirs = theirs
        self._names = [name for name in signature(theirs.fitness).parameters if name in terms]
        self._table = np.column_stack([terms[name] for name in self._names])

    def statistics(self, values: F64, times: F64) -> F64:
        return self._table[times.astype(np.int64)]

    def fitness(self, sums: F64) -> Any:
        return self._theirs.fitness(**dict(zip(self._names, sums.T.copy(), strict=True)))


class _RegularEvents:
    """At most one event a tick. Not `binary`, as a half-width end cell can hold more events than ticks."""

    def __init__(self, tick: float | None) -> None:
        if tick is None or not 0 < tick < np.inf:
            raise InputError("dt", f"regular_events needs the length of a tick, got {tick}")
        self._tick = tick

    def fitness(self, N_k: F64, T_k: F64) -> F64:
        ticks = T_k / self._tick
        counts = np.stack([N_k, ticks - N_k])
        total: F64 = (counts * np.log(np.where(counts > 0, counts / ticks, 1.0))).sum(axis=0)
        return total
