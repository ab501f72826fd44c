"""Simulates the range scans of a mesh: shadows, noise along the ray, and slight misalignment."""

import numpy as np
from scipy.spatial.transform import Rotation

from .relief_torus import Array

# From the middle of the mesh, in diagonals of its box.
STATION_DISTANCE = 2.0
# A cosine, 80 degrees. A beam that grazes the surface more brings no return.
LEAST_INCIDENCE = 0.17


def unit(vectors: Array) -> Array:
    result: Array = vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-300)
    return result


def render(corners: Array, pixels: int) -> tuple[Array, Array]:
    """The point and the normal that each pixel sees, from the origin along z, in a depth buffer."""
    focal = pixels * STATION_DISTANCE
    projected = corners[..., :2] / corners[..., 2:] * focal + pixels / 2
    normals = unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    steps = (np.arange(pixels) - pixels / 2) / focal
    rays = np.stack([*np.meshgrid(steps, steps, indexing="ij"), np.ones((pixels, pixels))], axis=-1)
    depth, seen = np.full((pixels, pixels), np.inf), np.zeros((pixels, pixels, 3))
    lows = np.ceil(projected.min(axis=1)).clip(0).astype(int)
    highs = np.floor(projected.max(axis=1)).astype(int) + 1
    for face, normal, low, high in zip(corners, normals, lows, highs):
        window = np.s_[low[0]:high[0], low[1]:high[1]]
        if normal @ face[0] >= 0 or (low >= high).any():
            continue
        within = (rays[window] @ np.cross(face, np.roll(face, -1, axis=0)).T <= 0).all(axis=-1)
        along = (normal @ face[0]) / np.minimum(rays[window] @ normal, -1e-12)
        nearer = within & (along < depth[window])
        depth[window][nearer], seen[window][nearer] = along[nearer], normal
    hit = (unit(rays) * seen).sum(axis=-1) < -LEAST_INCIDENCE
    return rays[hit] * depth[hit, None], seen[hit]


def scan(corners: Array, pixels: int, noise: float, seed: int) -> list[tuple[Array, Array, Array]]:
    """The station, the points and their true normals, for six views at right angles to each other.
    The noise is a share of the box's diagonal, and each view is out of place by half as much."""
    random = np.random.default_rng(seed)
    low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
    middle, diagonal = (low + high) / 2, float(np.linalg.norm(high - low))
    axes = Rotation.random(random_state=seed).as_matrix()
    views = []
    for view in range(6):
        frame = np.roll(axes, view, axis=0) * np.array([[1], [(-1) ** view], [(-1) ** view]])
        station = middle - frame[2] * STATION_DISTANCE * diagonal
        points, normals = render((corners - station) @ frame.T, pixels)
        points += unit(points) * random.normal(0, noise * diagonal, (len(points), 1))
        turn = Rotation.from_rotvec(unit(random.normal(size=3)) * noise / 2)
        shift = unit(random.normal(size=3)) * noise * diagonal / 2
        placed = turn.apply(points @ frame + station - middle) + middle + shift
        views.append((station, placed, normals @ frame))
    return views
