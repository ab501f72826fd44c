"""What a run with no options makes of each kind of scan."""
import unittest

import numpy as np

from support import SHARED, ProgramTest, read_ply

RANDOM = np.random.default_rng(1)
TILT = np.linalg.qr(RANDOM.normal(size=(3, 3)))[0]


def walls(size, sides, density=5000):
    """Sides of a box: 0 and 1 across x, 2 and 3 across y, 4 and 5 across z."""
    parts = []
    for side in sides:
        points = RANDOM.random((int(density * np.prod(size) / size[side // 2]), 3))
        points[:, side // 2] = side % 2
        parts.append(points * size)
    return np.vstack(parts)


class DefaultsTest(ProgramTest):
    def mesh(self, points, *options, noise=0.002):
        np.savetxt(self.folder / "scan.xyz", points + RANDOM.normal(size=points.shape) * noise)
        return self.reconstruct("scan.xyz", "-o", "mesh.ply", *options)

    def test_objects_come_out_closed_and_each_choice_is_explained(self):
        self.synth("scan.ply", 30000, "--holes", 6, "--hole-radius", 0.25, "--outliers", 0.01)
        said = self.ashlar("reconstruct", "scan.ply", "-o", "mesh.ply").stderr
        report = self.reconstruct("scan.ply", "-o", "mesh.ply")
        self.assertEqual((report["method"], report["genus"], report["warnings"]), ("crust", 1, []))
        for choice, flag in zip(report["choices"], ("--method", "--voxel"), strict=True):
            self.assertIn(flag, choice)
            self.assertIn(choice, said)
        given = self.reconstruct("scan.ply", "-o", "mesh.ply", "--method", "crust", "--voxel", 0.04)
        self.assertEqual(given["choices"], [])

    def test_surveys_facades_and_rooms_end_where_their_data_ends(self):
        self.synth("scan.ply", 20000, shape="terrain")
        reports = [self.reconstruct("scan.ply", "-o", "mesh.ply")]
        for sides in ([0], [0, 2, 4], [0, 1, 2, 3, 4]):
            reports.append(self.mesh(walls([1.5, 1.2, 0.8], sides) @ TILT))
        for report in reports:
            self.assertEqual((report["method"], report["boundary_loops"]), ("crust", 1))
            self.assertIn("--hole-size", report["choices"][-1])
            self.assertLess(report["filled_share"], 0.02)

    def test_rods_as_thin_as_the_noise_come_out_solid(self):
        rod = walls([1.0, 0.06, 0.06], range(6), 50000) - [0.5, 0.03, 0.03]
        points = np.vstack([np.roll(rod, turn, axis=1) for turn in range(3)])
        report = self.mesh(points, noise=0.025)
        self.assertEqual((report["watertight"], report["components"]), (True, 1))
        vertices, _ = read_ply(self.folder / "mesh.ply")
        sizes = np.sort(np.abs([vertices[axis] for axis in "xyz"]), axis=0)
        self.assertLess(np.sqrt(np.mean((sizes[1] - 0.03) ** 2)), 0.02)
        self.assertGreater(sizes[2].max(), 0.47)

    def test_the_warning_says_where_the_mesh_misses_the_data(self):
        wire = np.outer(RANDOM.random(600), [0.1, 0, 0]) + [1.5, 0.5, 0.5]
        report = self.mesh(np.vstack([walls([1, 1, 1], range(6), 3000), wire]), "--method", "crust")
        np.testing.assert_allclose(report["misses"][0]["centre"], [1.55, 0.5, 0.5], atol=0.02)
        self.assertAlmostEqual(report["misses"][0]["share"], 600 / 18600, delta=0.003)
        self.assertRegex(report["warnings"][0], r"around \(1\.5\d+, 0\.\d+, 0\.\d+\).*--voxel")

    def test_creases_stay_sharp(self):
        self.mesh(walls([1, 1, 1], range(6), 12000) @ TILT, "--voxel", 0.02, noise=0.003)
        vertices, faces = read_ply(self.folder / "mesh.ply")
        positions = np.stack([vertices[axis] for axis in "xyz"], axis=1) @ TILT.T
        corners = positions[faces]
        areas = np.linalg.norm(np.cross(*(corners[:, 1:] - corners[:, :1]).swapaxes(0, 1)), axis=1)
        random = np.random.default_rng(1)
        chosen = corners[random.choice(len(faces), 50000, p=areas / areas.sum())]
        places = (chosen * random.dirichlet(np.ones(3), len(chosen))[..., None]).sum(axis=1)
        depths = np.sort(np.abs(places - 0.5) - 0.5, axis=1)
        near_edge = depths[:, 1] > -0.02
        # Rounded over a voxel, the edge would be off by 0.003.
        self.assertLess(np.sqrt(np.mean(depths[near_edge, 2] ** 2)), 0.0015)

    @unittest.skipUnless(SHARED.exists(), "the public scans are not here")
    def test_bare_real_scans_keep_their_thin_parts(self):
        # The bunny's paws were scanned from above alone.
        report = self.reconstruct(SHARED / "formats/e57/bunnyDouble.e57", "-o", "mesh.ply")
        self.assertEqual((report["components"], report["genus"]), (1, 0))
        self.assertGreater(report["near_share"], 0.995)
