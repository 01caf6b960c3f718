"""Optimal blocks and clusters of points in two or three dimensions. Needs SciPy: the `spatial` extra.

Each point's cell is the part of the box nearer to it than to any other point. Among partitions
into blocks of constant density, *which need not be connected*, the best one never mixes up the
order of the cells' densities. So sorting the cells makes it a partition of an interval, and the
same recurrence finds it exactly. Clusters are post-processing, and nothing about them is optimal.
"""

from dataclasses import dataclass, field
from itertools import product
from math import factorial, log

import numpy as np
from numpy.typing import ArrayLike

from streaming_core.arrays import F64, I64, Mask
from streaming_core.bayesian import best_edges, prior_penalty
from streaming_core.errors import InputError
from streaming_core.points import numbers, refuse

try:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import ConvexHull, KDTree, Voronoi
except ImportError as error:
    raise ImportError(
        'streaming_core.spatial needs SciPy: install the extra, pip install ".[spatial]"'
    ) from error

# A dense block has this many times the density at the median of the volume, by dimension.
# Uniform points have too few cells that dense for them to connect.
DENSE = {2: 3.0, 3: 6.0}


@dataclass
class SpatialPartition:
    """Arrays have an entry for each point given, except `densities`."""

    volumes: F64
    """Of each point's cell. Points at the same place share one."""
    blocks: I64
    """Each point's block; 0 is the sparsest."""
    densities: F64
    """Points per unit of volume, in each block."""
    labels: I64
    """Each point's cluster, 0 for the largest; -1 for the background."""
    box: F64
    _tree: KDTree = field(repr=False)

    def predict(self, points: ArrayLike) -> I64:
        """The cluster of the cell that each new point falls in; -1 for the background or outside the box."""
        places = _coordinates(points, dimensions=(self.box.shape[0],))
        return np.where(_inside(places, self.box), self.labels[self._tree.query(places)[1]], -1)


def partition_space(
    points: ArrayLike, box: ArrayLike | None = None, penalty: float | None = None
) -> SpatialPartition:
    """Partition points, a row each, by density.

    `box` has a (low, high) pair for each axis; by default it reaches a little beyond the points.

    >>> rng = np.random.default_rng(0)
    >>> found = partition_space(np.vstack([rng.random((400, 2)), rng.normal(0.5, 0.02, (100, 2))]))
    >>> found.predict([[0.5, 0.5], [0.1, 0.9]]).tolist()
    [0, -1]
    """
    places = _coordinates(points, dimensions=(2, 3))
    if not len(places):
        raise InputError("points", "there are none")
    bounds = _box(places, box)
    sites, site_of, counts = np.unique(places, axis=0, return_inverse=True, return_counts=True)
    volumes, neighbours = _cells(sites, bounds)

    order = np.argsort(counts / volumes, kind="stable")
    penalty = prior_penalty(len(sites)) if penalty is None else penalty
    edges = best_edges(
        "counts", penalty, counts[order].astype(float), exposure=volumes[order] / volumes.mean()
    )
    blocks = np.empty(len(sites), np.int64)
    blocks[order] = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
    densities = np.bincount(blocks, counts) / np.bincount(blocks, volumes)
    middle = order[np.searchsorted(np.cumsum(volumes[order]), volumes.sum() / 2)]
    dense = densities[blocks] > DENSE[places.shape[1]] * counts[middle] / volumes[middle]
    labels = _clusters(dense, counts, volumes, neighbours, penalty)
    site_of = site_of.ravel()
    return SpatialPartition(
        volumes[site_of], blocks[site_of], densities, labels[site_of], bounds, KDTree(places)
    )


def _clusters(dense: Mask, counts: I64, volumes: F64, neighbours: I64, penalty: float) -> I64:
    """Connected cells of the dense blocks, where they hold too many points for chance.

    Sorting makes blocks even of uniform points, so a dense block alone proves nothing: a group
    must gain the penalty, and ln n for being picked from among n places.
    """
    background = counts[~dense].sum() / volumes[~dense].sum() if not dense.all() else np.inf
    links = neighbours[dense[neighbours].all(axis=1)]
    graph = coo_array((np.ones(len(links)), links.T), shape=(len(counts),) * 2)
    groups = connected_components(graph, directed=False)[1]
    found, expected = np.bincount(groups, counts), background * np.bincount(groups, volumes)
    with np.errstate(all="ignore"):
        gain = np.where(found > expected, found * np.log(found / expected) - found + expected, 0)
    kept = np.flatnonzero((gain > penalty + log(len(counts))) & (np.bincount(groups, dense) > 0))
    labels = np.full(len(found), -1)
    labels[kept[np.argsort(-found[kept], kind="stable")]] = np.arange(len(kept))
    return np.asarray(labels[groups])


def _cells(sites: F64, box: F64) -> tuple[F64, I64]:
    """The volumes of the Voronoi cells within the box, and the pairs of cells that touch.

    A point mirrored in a wall makes that wall a face of its cell.
    """
    count, dimensions = sites.shape
    size = np.ptp(box, axis=1)
    scale = size.max()
    walls = np.column_stack([np.zeros(dimensions), size / scale])
    inset = 1e-7 * walls[:, 1]  # a point on a wall would coincide with its own image
    inner = np.clip((sites - box[:, 0]) / scale, inset, walls[:, 1] - inset)
    images = [inner]
    for axis, side in product(range(dimensions), range(2)):
        image = inner.copy()
        image[:, axis] = 2 * walls[axis, side] - image[:, axis]
        images.append(image)
    diagram = Voronoi(np.vstack(images))
    regions, region_of, shared = np.unique(
        diagram.point_region[:count], return_inverse=True, return_counts=True
    )
    corners = (diagram.vertices[diagram.regions[region]] for region in regions)
    volumes = (
        np.array([_volume(own) for own in corners]) / shared
    )  # points too close to tell apart share a cell
    touching = diagram.ridge_points[(diagram.ridge_points < count).all(axis=1)]
    twins = np.column_stack([np.arange(count), np.unique(region_of, return_index=True)[1][region_of]])
    return np.maximum(volumes[region_of], 1e-30) * scale**dimensions, np.vstack([touching, twins])


def _volume(corners: F64) -> float:
    corners = corners - corners.mean(axis=0)
    simplices = ConvexHull(corners, qhull_options="QJ").simplices
    return float(np.abs(np.linalg.det(corners[simplices])).sum()) / factorial(corners.shape[1])


def _coordinates(points: ArrayLike, dimensions: tuple[int, ...]) -> F64:
    places = np.atleast_2d(numbers("points", points))
    if places.ndim != 2 or places.shape[1] not in dimensions:
        expected = " or ".join(map(str, dimensions))
        raise InputError(
            "points", f"expected a row of {expected} coordinates a point, got shape {places.shape}"
        )
    refuse(~(np.abs(places) < 1e50), "points", places, "must be finite and within ±1e+50")
    return places


def _box(places: F64, given: ArrayLike | None) -> F64:
    count, dimensions = places.shape
    if given is None:
        margin = np.ptp(places, axis=0) / count ** (1 / dimensions) / 2
        if not margin.all():
            raise InputError("box", "is needed, since the points do not spread along every axis")
        return np.column_stack([places.min(axis=0) - margin, places.max(axis=0) + margin])
    box = numbers("box", given)
    if box.shape != (dimensions, 2) or not (np.abs(box) < 1e50).all() or not (box[:, 0] < box[:, 1]).all():
        raise InputError("box", f"expected {dimensions} finite pairs (low, high), each with low below high")
    refuse(~_inside(places, box), "points", places, "must lie in the box")
    return box


def _inside(places: F64, box: F64) -> Mask:
    return np.asarray(((places >= box[:, 0]) & (places <= box[:, 1])).all(axis=1))
