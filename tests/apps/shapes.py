"""Meshes whose sections, heights and volumes are known."""
from pathlib import Path

import numpy as np

UTM = np.array([500000.0, 5400000.0, 100.0])


def height_field(height, half, steps):
    """A square about the origin, which faces up. Returns the vertices and the faces."""
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.linspace(-half, half, steps + 1)] * 2))
    first = np.add.outer(np.arange(steps) * (steps + 1), np.arange(steps)).ravel()[:, None]
    faces = np.r_[first + [0, 1, steps + 2], first + [0, steps + 2, steps + 1]]
    return np.c_[x, y, height(x, y) + 0 * x], faces


def cone(x, y):
    """20 across and 6 high, on level ground."""
    return np.maximum(0, 6 - 0.6 * np.hypot(x, y))


def joined(meshes):
    starts = np.cumsum([0] + [len(vertices) for vertices, _ in meshes])
    return (np.concatenate([vertices for vertices, _ in meshes]),
            np.concatenate([faces + start for (_, faces), start in zip(meshes, starts)]))


def room(size, steps=12):
    """A box from the origin, which faces inward. Each side has vertices of its own."""
    square, faces = height_field(lambda x, y: 0, 0.5, steps)
    sides = []
    for axis in range(3):
        for far in (0, 1):
            corners = np.roll(square + [0.5, 0.5, far], axis + 1, axis=1)
            sides.append((corners * size, faces[:, ::-1] if far else faces))
    return joined(sides)


def write_mesh(path, vertices, faces, crs=None, **fields):
    """Binary PLY. Each field is of bytes."""
    rows = np.rec.fromarrays([*vertices.T, *(np.asarray(v, "u1") for v in fields.values())])
    corners = np.zeros(len(faces), [("count", "u1"), ("at", "<i4", 3)])
    corners["count"], corners["at"] = 3, faces
    head = ["ply", "format binary_little_endian 1.0", *([f"comment crs {crs}"] if crs else []),
            f"element vertex {len(rows)}", *(f"property double {axis}" for axis in "xyz"),
            *(f"property uchar {name}" for name in fields), f"element face {len(faces)}",
            "property list uchar int vertex_indices", "end_header\n"]
    Path(path).write_bytes("\n".join(head).encode() + rows.tobytes() + corners.tobytes())
