"""Points in two and three dimensions."""

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.special import xlogy

from streaming_core import InputError
from streaming_core.spatial import partition_space

CENTRES = np.array([[0.25, 0.25, 0.3], [0.75, 0.3, 0.7], [0.5, 0.75, 0.5]])
either = pytest.mark.parametrize("dimensions", [2, 3])


@either
@pytest.mark.parametrize("seed", range(3))
def test_three_planted_clusters_come_out_as_three(dimensions, seed):
    rng, centres = np.random.default_rng(seed), CENTRES[:, :dimensions]
    planted = [
        rng.normal(centre, 0.03, (size, dimensions))
        for centre, size in zip(centres, (200, 150, 100), strict=True)
    ]
    found = partition_space(np.vstack([*planted, rng.random((700, dimensions))]))
    assert found.labels.max() == 2
    assert found.predict([*centres, [0.05] * dimensions, [9] * dimensions]).tolist() == [0, 1, 2, -1, -1]
    assert (found.labels[:200] == 0).mean() > 0.8


@either
def test_uniform_points_have_no_cluster(dimensions):
    assert partition_space(np.random.default_rng(0).random((1000, dimensions))).labels.max() == -1


@either
def test_cells_are_the_nearest_parts_of_the_box(dimensions):
    rng, box = np.random.default_rng(0), np.array([[10, 12], [-1, 0], [0, 3]][:dimensions])
    points = np.vstack([rng.uniform(*box.T, (20, dimensions)), box[:, 0]])
    volume = np.ptp(box, axis=1).prod()
    nearest = KDTree(points).query(rng.uniform(*box.T, (200_000, dimensions)))[1]
    volumes = partition_space(points, box).volumes
    assert volumes.sum() == pytest.approx(volume)
    assert volumes / volume == pytest.approx(np.bincount(nearest) / 200_000, abs=0.003)


def groupings(count):
    """Every way to put items into blocks, connected or not."""
    if count == 1:
        return [[0]]
    return [[*rest, block] for rest in groupings(count - 1) for block in range(max(rest) + 2)]


@pytest.mark.parametrize("seed", range(3))
def test_the_blocks_are_the_best_of_all_groupings(seed):
    found = partition_space(np.random.default_rng(seed).random((8, 2)) ** 3, [[0, 1], [0, 1]], penalty=0.3)

    def total(blocks):
        counts = np.bincount(blocks)
        return (xlogy(counts, counts / np.bincount(blocks, found.volumes)) - 0.3).sum()

    assert len(found.densities) > 1
    assert total(found.blocks) == pytest.approx(max(map(total, groupings(8))))


def test_repeated_points_and_grids_are_cells_like_any_other():
    grid = np.stack(np.meshgrid(np.arange(10), np.arange(10)), axis=-1).reshape(-1, 2)
    found = partition_space(np.vstack([grid, [[4, 4]] * 30]), [[-0.5, 9.5]] * 2)
    assert found.densities == pytest.approx([1, 31])
    assert (found.labels == 0).sum() == 31


@pytest.mark.parametrize(
    ("points", "box", "message"),
    [
        ([[0, 0, 0, 0]], None, "2 or 3 coordinates"),
        ([[0, 0], [1, np.nan]], None, r"points\[1\]: must be finite"),
        ([[0, 0], [1, 0]], None, "box: is needed"),
        ([[0, 0], [2, 0]], [[0, 1], [0, 1]], r"points\[1\]: must lie in the box"),
    ],
)
def test_bad_points_are_named(points, box, message):
    with pytest.raises(InputError, match=message):
        partition_space(points, box)
