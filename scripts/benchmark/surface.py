"""Closest points on a mesh, by Open3D, and the columns of Ashlar's binary PLY files."""

from pathlib import Path

import numpy as np
import numpy.typing as npt
import open3d

from .relief_torus import Array

Numbers = npt.NDArray[np.int64]
# Twice a face's area over its longest side squared. Open3D aborts on thinner ones.
THINNEST = 2e-3


def read_columns(path: Path, *names: str) -> Array:
    header, body = path.read_bytes().split(b"end_header\n", 1)
    lines = [line.split() for line in header.decode().split("element face")[0].splitlines()]
    kinds = {"float": "<f4", "double": "<f8", "uchar": "u1", "int": "<i4"}
    record = np.dtype([(line[2], kinds[line[1]]) for line in lines if line[0] == "property"])
    rows = np.frombuffer(body, record, next(int(line[2]) for line in lines if line[0] == "element"))
    columns: Array = np.stack([rows[name] for name in names], axis=1).astype(np.float64)
    return columns


class Surface:
    def __init__(self, corners: Array) -> None:
        self.centre = corners[0, 0]
        vectors = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        areas = np.linalg.norm(vectors, axis=1)
        longest = ((corners - np.roll(corners, 1, axis=1)) ** 2).sum(axis=2).max(axis=1)
        self.sound = np.flatnonzero(areas > THINNEST * longest)
        self.normals = vectors / np.maximum(areas, 1e-300)[:, np.newaxis]
        self.scene = open3d.t.geometry.RaycastingScene()
        numbers = np.arange(3 * len(self.sound), dtype=np.uint32).reshape(-1, 3)
        self.scene.add_triangles(self.tensor(corners[self.sound].reshape(-1, 3)),
                                 open3d.core.Tensor(numbers))

    def tensor(self, points: Array) -> object:
        return open3d.core.Tensor((points - self.centre).astype(np.float32))

    def distances(self, points: Array) -> Array:
        found: Array = self.scene.compute_distance(self.tensor(points)).numpy()
        return found

    def nearest(self, points: Array) -> tuple[Numbers, Array]:
        """The face that is nearest to each point, and the closest place on it."""
        found = self.scene.compute_closest_points(self.tensor(points))
        return self.sound[found["primitive_ids"].numpy()], found["points"].numpy() + self.centre
