"""Flat where it is flat, sharp where it is sharp, and light, through all the stages."""
import json

import numpy as np

from support import ProgramTest, directions, positions, read_ply, write_ply

HALF = np.array([3, 2, 1.3])
TURN = np.array([[0.8, 0.6, 0], [-0.6, 0.8, 0], [0, 0, 1]])
NOISE = 0.002


def room(count=200000):
    """In its own frame, as a scanner at the origin sees it."""
    random = np.random.default_rng(1)
    rays = directions(random, count)
    ranges = 1 / np.abs(rays / HALF).max(axis=1) + random.normal(0, NOISE, count)
    return rays * ranges[:, None]


def stripe(points):
    return np.abs(points[:, 0] - 0.5) < 0.3


class SurfaceModel(ProgramTest):
    def mesh_room(self, *options, points=None, **fields):
        write_ply(self.folder / "room.ply", (room() if points is None else points) @ TURN, **fields)
        (self.folder / "scans.json").write_text(
            json.dumps({"scans": [{"file": "room.ply", "scanner": [0, 0, 0]}]}))
        report = self.reconstruct("scans.json", "-o", "mesh.ply", *options)
        self.assertEqual([report[key] for key in ("method", "form", "crossing_faces")],
                         ["crust", "graded", 0])
        self.vertices, faces = read_ply(self.folder / "mesh.ply")
        self.corners = (positions(self.vertices) @ TURN.T)[faces]
        self.faces = faces
        a, b, c = self.corners.transpose(1, 0, 2)
        self.vectors = np.cross(b - a, c - a) / 2
        self.areas = np.linalg.norm(self.vectors, axis=1)
        return report

    def square_share(self):
        """Of the area, that within 3 degrees of a wall's direction."""
        return np.average(np.abs(self.vectors).max(axis=1) > 0.9986 * self.areas,
                          weights=self.areas)

    def test_a_room_is_flat_sharp_and_light(self):
        report = self.mesh_room()
        self.assertLess(report["faces"], 0.1 * report["points"])
        self.assertTrue(report["watertight"])
        self.assertGreater(self.square_share(), 0.99)
        off = (np.abs(self.corners.mean(axis=1)) - HALF).max(axis=1)
        self.assertLess(np.average(np.abs(off), weights=self.areas), NOISE / 4)
        points = self.corners.reshape(-1, 3)
        for signs in np.mgrid[:2, :2, :2].reshape(3, -1).T * 2 - 1:
            self.assertLess(np.linalg.norm(points - signs * HALF, axis=1).min(), 0.01, signs)
        # It is that from the points, however long the faces around the vertex are.
        self.assertLess(np.quantile(self.vertices["distance"], 0.9), 0.05)

    def test_the_tolerance_sets_the_size_of_the_triangles(self):
        points = directions(np.random.default_rng(2), 60000)
        faces = []
        for tolerance in (0, 0.0005, 0.004):
            faces.append(self.mesh_room("--tolerance", tolerance, points=points)["faces"])
            off = np.abs(np.linalg.norm(self.corners.mean(axis=1), axis=1) - 1)
            self.assertLess(np.quantile(off, 0.99), tolerance + 0.0003)
        self.assertGreater(faces[0], len(points))
        self.assertLess(faces[1], faces[0] / 1.5)
        self.assertLess(faces[2], faces[1] / 3)

    def test_rounded_coordinates_make_no_terraces(self):
        self.mesh_room(points=np.round(room() @ TURN / 0.02) * 0.02 @ TURN.T)
        self.assertGreater(self.square_share(), 0.93)

    def test_colours_and_fields_keep_their_edges_unless_they_are_left_out(self):
        grey = np.where(stripe(room()), 30, 220).astype("u1")
        colours = {"red": grey, "green": grey, "blue": grey}
        for name, options, fields in (
                ("red", [], colours),
                ("depth", ["--attributes", "depth"], {"depth": grey.astype("f4")})):
            faces = self.mesh_room(*options, **fields)["faces"]
            truth = np.where(stripe(self.corners.mean(axis=1)), 30, 220)
            error = np.abs(self.vertices[name][self.faces].mean(axis=1) - truth)
            # The stripe's edges are 26 m long, and the points 2 cm apart.
            self.assertLess((error * self.areas).sum() / 190, 26 * 0.015, name)
            self.assertLess(faces, 0.4 * len(grey))
        self.assertLess(self.mesh_room("--bare", **colours)["faces"], faces / 1.5)

    def test_houses_seen_from_the_air_have_flat_walls(self):
        self.ashlar("synth", "site", "--from", "air", "-o", "air.ply", "--points", 50000)
        report = self.reconstruct("air.ply", "-o", "mesh.ply")
        self.assertLess(report["faces"], 0.5 * report["points"])
        vertices, faces = read_ply(self.folder / "mesh.ply")
        a, b, c = positions(vertices)[faces].transpose(1, 0, 2)
        vectors = np.cross(b - a, c - a)
        areas = np.linalg.norm(vectors, axis=1)
        steep = np.abs(vectors[:, 2]) < 0.5 * areas
        self.assertGreater(areas[steep].sum(), 0.1 * areas.sum())
        plumb = np.abs(vectors[steep, 2]) < 0.03 * areas[steep]
        self.assertGreater(np.average(plumb, weights=areas[steep]), 0.9)
        # A fluted wall has its area spread over all bearings, and a straight one in one degree.
        degrees = np.degrees(np.arctan2(vectors[steep, 1], vectors[steep, 0])) % 90
        by_degree = np.sort(np.bincount(degrees.astype(int), areas[steep]))
        self.assertGreater(by_degree[-25:].sum(), 0.85 * by_degree.sum())
