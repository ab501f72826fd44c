"""Objects of known shape, scanned from several sides that do not quite agree."""
import unittest

import numpy as np

from scenes import Surface
from support import ProgramTest, directions, write_ply


def to_box(points, centre, half):
    beyond = np.abs(points - centre) - half
    return np.linalg.norm(beyond.clip(0), axis=1) + beyond.max(axis=1).clip(max=0)


def to_bracket(points):
    """A block with a step, and a bore through it."""
    solid = np.minimum(to_box(points, (0, 0, -0.1), (0.45, 0.3, 0.15)),
                       to_box(points, (-0.3, 0, 0.1), (0.15, 0.3, 0.2)))
    return np.maximum(solid, 0.11 - np.hypot(points[:, 0] - 0.15, points[:, 1]))


def to_statue(points):
    """A bumpy body with an arm on its hip, and a fin that is as thin as the scans disagree."""
    x, y, z = points.T
    body = np.linalg.norm(points * (1, 1, 0.6), axis=1) - 0.24
    body += 0.006 * np.sin(40 * x) * np.sin(40 * y) * np.sin(40 * z)
    arm = np.hypot(np.hypot(x - 0.28, z) - 0.15, y) - 0.045
    return np.minimum.reduce([body, arm, to_box(points, (-0.25, 0, 0), (0.14, 0.005, 0.15))])


def scan_from(shape, towards, spacing, random, noise):
    """Parallel rays, marched from one side until they meet the shape."""
    across = np.linalg.svd(towards[None])[2][1:]
    steps = np.arange(-0.62, 0.62, spacing)
    points = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2) @ across + 0.65 * towards
    for _ in range(45):
        points -= 0.9 * shape(points)[:, None] * towards
        points = points[points @ towards > -0.65]
    points = points[np.abs(shape(points)) < 1e-4]
    return points + random.normal(0, noise, (len(points), 1)) * towards


class ObjectsTest(ProgramTest):
    def mesh(self, points, *options):
        write_ply(self.folder / "scan.ply", points)
        return self.reconstruct("scan.ply", "-o", "mesh.ply", *options)

    def errors(self, shape):
        """At the middles of the faces, and their areas."""
        mesh = Surface(self.folder / "mesh.ply")
        return np.abs(shape(mesh.centres)), mesh.areas / mesh.areas.sum()

    def bracket(self):
        random = np.random.default_rng(1)
        return np.vstack([scan_from(to_bracket, towards, 0.008, random, 0.001)
                          for towards in directions(random, 14)])

    def test_a_machine_part_is_flat_sharp_and_light(self):
        points = self.bracket()
        report = self.mesh(points)
        self.assertEqual((report["form"], report["genus"], report["crossing_faces"]),
                         ("solid", 1, 0))
        errors, shares = self.errors(to_bracket)
        self.assertLess(errors @ shares, 0.0003)
        self.assertLess(shares[errors > 0.001].sum(), 0.04)
        whole = Surface(self.folder / "mesh.ply").centres
        self.mesh(points, "--brick", 16, "--threads", 1)
        np.testing.assert_array_equal(*(np.unique(centres.round(6), axis=0) for centres in
                                        (whole, Surface(self.folder / "mesh.ply").centres)))
        self.assertLess(3 * report["faces"], self.mesh(points, "--tolerance", 0)["faces"])

    def test_an_unseen_wall_of_a_bore_goes_on_as_the_rest_does(self):
        points = self.bracket()
        x, y, z = points.T
        unseen = (np.hypot(x - 0.15, y) < 0.12) & (x > 0.17) & (np.abs(z + 0.1) < 0.11)
        self.assertEqual(self.mesh(points[~unseen])["genus"], 1)
        # The least area would cut the bore short by 0.1.
        self.assertLess(self.errors(to_bracket)[0].max(), 0.05)

    def test_scans_that_disagree_give_a_statue_no_more_handles(self):
        for seed in range(3):
            random = np.random.default_rng(seed)
            scans = [scan_from(to_statue, towards, 0.009, random, 0.0007) + shift * 0.003
                     for towards, shift in zip(directions(random, 24), directions(random, 24))]
            report = self.mesh(np.vstack(scans))
            self.assertEqual((report["genus"], report["components"], report["crossing_faces"]),
                             (1, 1, 0), seed)

    def test_a_tolerance_makes_a_carving_light_too(self):
        self.synth("torus.ply", 60000)
        fine = self.reconstruct("torus.ply", "-o", "mesh.ply")
        light = self.reconstruct("torus.ply", "-o", "mesh.ply", "--tolerance", 0.005)
        self.assertLess(2 * light["faces"], fine["faces"])
        self.assertLess(light["fit"]["p99"], fine["fit"]["p99"] + 0.005)
        self.assertEqual((light["genus"], light["crossing_faces"]), (1, 0))


if __name__ == "__main__":
    unittest.main()
