"""Scans scenes of known surface, and measures the meshes that are made of them."""
import json

import numpy as np

from support import ProgramTest, positions, read_ply, write_ply


class Block:
    def __init__(self, low, high):
        self.low, self.high = np.array(low, float), np.array(high, float)

    def crossings(self, origins, rays):
        with np.errstate(divide="ignore", invalid="ignore"):
            ends = (self.low - origins) / rays, (self.high - origins) / rays
        return np.minimum(*ends).max(axis=1), np.maximum(*ends).min(axis=1)

    def ranges(self, origins, rays):
        enters, leaves = self.crossings(origins, rays)
        return np.where((enters > 0) & (enters < leaves), enters, np.inf)

    def beyond(self, points):
        return np.maximum(self.low - points, points - self.high).max(axis=-1)


class Room(Block):
    def ranges(self, origins, rays):
        return self.crossings(origins, rays)[1]


class Post:
    """An upright rod that stands on z = 0."""

    def __init__(self, x, y, radius, height):
        self.at, self.radius, self.height = np.array([x, y]), radius, height

    def ranges(self, origins, rays):
        start, flat = np.atleast_2d(origins)[:, :2] - self.at, rays[:, :2]
        a, b = (flat ** 2).sum(axis=1), (start * flat).sum(axis=1)
        left = b * b - a * ((start ** 2).sum(axis=1) - self.radius ** 2)
        far = (-b - np.sqrt(np.maximum(left, 0))) / a
        z = (origins + rays * far[:, None])[:, 2]
        return np.where((left > 0) & (far > 0) & (z > 0) & (z < self.height), far, np.inf)


def fan(step, turn=(0, 360), tilt=(-65, 88)):
    """The rays of a tripod, in degrees."""
    a, b = (np.radians(angles.ravel()) for angles in
            np.meshgrid(np.arange(*turn, step) + 0.013, np.arange(*tilt, step) + 0.017))
    return np.c_[np.cos(a) * np.cos(b), np.sin(a) * np.cos(b), np.sin(b)]


def ranges(scene, origins, rays):
    return np.min([part.ranges(np.array(origins, float), rays) for part in scene], axis=0)


def scan(scene, origins, rays, noise=0.001):
    far = ranges(scene, origins, rays) + np.random.default_rng(len(rays)).normal(0, noise,
                                                                                 len(rays))
    seen = np.isfinite(far)
    return (origins + rays * np.where(seen, far, 0)[:, None])[seen]


def flight(scene, half, density, lean=0.0, noise=0.02):
    """From the air, with rays that lean along y by up to that tangent."""
    random = np.random.default_rng(3)
    count = int(4 * half * half * density)
    rays = np.c_[np.zeros(count) + 1e-6, random.uniform(-lean, lean, count) + 1e-6, -np.ones(count)]
    aims = np.c_[random.uniform(-half, half, (count, 2)), np.zeros(count)]
    return scan(scene, aims - 40 * rays, rays / np.linalg.norm(rays, axis=1)[:, None], noise)


def places(x, y, z, count=200):
    """Each of the three is a number or an interval."""
    random = np.random.default_rng(4)
    return np.stack([random.uniform(*np.broadcast_to(span, 2), count) for span in (x, y, z)], 1)


class Surface:
    def __init__(self, path):
        self.vertices, self.faces = read_ply(path)
        self.points = positions(self.vertices)
        self.corners = self.points[self.faces]
        a, b, c = self.corners.transpose(1, 0, 2)
        self.centres, self.vectors = (a + b + c) / 3, np.cross(b - a, c - a) / 2
        self.areas = np.linalg.norm(self.vectors, axis=1)

    def area_in(self, block, margin=0):
        return self.areas[block.beyond(self.centres) < margin].sum()

    def volume(self):
        """Negative if its faces look inward."""
        return ((self.centres - self.points.mean(axis=0)) * self.vectors).sum() / 3

    def first_hits(self, starts, axis, way=1):
        """How far each place is from the surface along an axis, or infinity."""
        u, v = (axis + 1) % 3, (axis + 2) % 3
        low, high = self.corners.min(axis=1), self.corners.max(axis=1)
        found = np.full(len(starts), np.inf)
        for number, start in enumerate(starts):
            near = (low[:, u] <= start[u]) & (high[:, u] >= start[u])
            near = self.corners[near & (low[:, v] <= start[v]) & (high[:, v] >= start[v])] - start
            sides = np.cross(np.roll(near, 1, 1), np.roll(near, 2, 1))[..., axis]
            met = (sides > 0).all(axis=1) | (sides < 0).all(axis=1)
            far = way * (sides * near[..., axis])[met].sum(axis=1) / sides[met].sum(axis=1)
            found[number] = far[far > 0].min(initial=np.inf)
        return found


class SceneTest(ProgramTest):
    def save_stations(self, scans, name="scans.json"):
        """Each scan is its station, its points, and perhaps their colours."""
        entries = []
        for number, (at, points, *colours) in enumerate(scans):
            channels = np.clip(np.round(colours[0]), 0, 255).astype("u1").T if colours else []
            write_ply(self.folder / f"{number}.ply", points,
                      **dict(zip(("red", "green", "blue"), channels)))
            entries.append({"file": f"{number}.ply", "scanner": list(map(float, at))})
        (self.folder / name).write_text(json.dumps({"scans": entries}))
        return name

    def save_cloud(self, points):
        write_ply(self.folder / "cloud.ply", points)
        return "cloud.ply"

    def mesh(self, *arguments):
        """Leaves the report in `self.report`."""
        self.report = self.reconstruct(*arguments, "-o", "mesh.ply")
        self.assertEqual(self.report["crossing_faces"], 0)
        return Surface(self.folder / "mesh.ply")
