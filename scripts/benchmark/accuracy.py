"""How far a mesh lies from the true surface."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import open3d

from .relief_torus import Array

SAMPLES = 500_000


@dataclass(frozen=True)
class Accuracy:
    triangles: int
    rms: float
    mean: float


def sample_by_area(corners: Array) -> Array:
    """Takes points all over the faces: the vertices alone would flatter a coarse mesh."""
    random = np.random.default_rng(1)
    sides = corners[:, 1:] - corners[:, :1]
    areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
    chosen = random.choice(len(areas), SAMPLES, p=areas / areas.sum())
    weights = random.dirichlet(np.ones(3), SAMPLES)
    samples: Array = (corners[chosen] * weights[:, :, np.newaxis]).sum(axis=1)
    return samples


def measure_accuracy(path: Path, distances: Callable[[Array], Array]) -> Accuracy:
    mesh = open3d.io.read_triangle_mesh(str(path))
    faces = np.asarray(mesh.triangles)
    if len(faces) == 0:
        raise SystemExit(f"bench: {path} holds no triangles")
    errors = distances(sample_by_area(np.asarray(mesh.vertices)[faces]))
    return Accuracy(len(faces), float(np.sqrt(np.mean(errors * errors))), float(np.mean(errors)))
