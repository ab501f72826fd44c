"""How far a mesh lies from the true surface, and that from the mesh. Ashlar has no part in it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import open3d
from scipy.spatial import cKDTree

from .relief_torus import Array
from .surface import Surface

SAMPLES = 500_000
# An open scene's peer keeps the faces this near to a point, in cells or in local spacings.
TRIM_REACH = 2
SPACING_NEIGHBOURS = 8


@dataclass(frozen=True)
class Accuracy:
    triangles: int
    to_truth: float
    from_truth: float


def corners_of(path: Path) -> Array:
    mesh = open3d.io.read_triangle_mesh(str(path))
    if len(mesh.triangles) == 0:
        raise SystemExit(f"bench: {path} holds no triangles")
    corners: Array = np.asarray(mesh.vertices)[np.asarray(mesh.triangles)]
    return corners


def sample_by_area(corners: Array, samples: int = SAMPLES) -> Array:
    """Takes points all over the faces: the vertices alone would flatter a coarse mesh."""
    random = np.random.default_rng(1)
    sides = corners[:, 1:] - corners[:, :1]
    areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
    chosen = random.choice(len(areas), samples, p=areas / areas.sum())
    weights = random.dirichlet(np.ones(3), samples)
    points: Array = (corners[chosen] * weights[:, :, np.newaxis]).sum(axis=1)
    return points


def trimmed(corners: Array, tree: cKDTree, cell: float) -> Array:
    """Poisson closes every scene. Its users cut off what lies far from the points; so does this."""
    spacings = tree.query(tree.data, [SPACING_NEIGHBOURS], workers=-1)[0][:, 0] / 2
    reach = TRIM_REACH * np.maximum(np.minimum(spacings, np.quantile(spacings, 0.999)), cell)
    distances, nearest = tree.query(corners.mean(axis=1), distance_upper_bound=reach.max(),
                                    workers=-1)
    kept: Array = corners[distances < np.append(reach, 0)[nearest]]
    return kept


def rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors * errors)))


def measure_accuracy(corners: Array, distances: Callable[[Array], Array], truth: Array) -> Accuracy:
    """`distances` gives those of points from the true surface, and `truth` is points on it."""
    return Accuracy(len(corners), rms(distances(sample_by_area(corners))),
                    rms(Surface(corners).distances(truth)))
