"""Scans of a hundred points or so."""
import numpy as np

from support import ProgramTest, positions, read_ply, write_ply

RANDOM = np.random.default_rng(1)
TILT = np.linalg.qr(RANDOM.normal(size=(3, 3)))[0]


class FewPoints(ProgramTest):
    def write_plane(self, flat):
        write_ply(self.folder / "scan.ply", np.c_[flat, np.zeros(len(flat))] @ TILT)

    def test_a_plane_is_meshed(self):
        grid = np.mgrid[:10, :10].reshape(2, -1).T / 9
        for flat in (grid, *(RANDOM.random((count, 2)) for count in (50, 100, 150, 200, 300))):
            with self.subTest(points=len(flat)):
                self.write_plane(flat)
                report = self.reconstruct("scan.ply", "-o", "mesh.ply")
                self.assertEqual(report["components"], 1)
                vertices, faces = read_ply(self.folder / "mesh.ply")
                upright = positions(vertices) @ TILT.T
                a, b, c = upright[faces].transpose(1, 0, 2)
                areas = np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2
                self.assertLess(np.average(np.abs(a + b + c)[:, 2] / 3, weights=areas), 0.01)
                # The rim lies up to two spacings beyond the points.
                self.assertGreater(areas.sum(), 0.65)
                self.assertLess(areas.sum(), (1 + 4 / np.sqrt(len(flat))) ** 2)

    def test_crust_says_that_they_are_too_few_and_its_remedy_works(self):
        flat = np.random.default_rng(1).random((100, 2))
        write_ply(self.folder / "scan.ply", np.c_[flat, np.zeros(100)])
        command = ["reconstruct", "scan.ply", "-o", "mesh.ply"]
        for options in (["--surface", "closed"], ["--method", "crust", "--surface", "open"]):
            self.assertRegex(self.ashlar(*command, *options, status=65).stderr,
                             r"100 points are too few(.|\n)*--method sheet")
        self.ashlar(*command, "--method", "sheet")

    def test_a_volume_and_a_curve_are_not_taken_for_a_sparse_surface(self):
        angles = np.linspace(0, 6, 100)
        curve = np.stack([np.cos(angles), np.sin(angles), angles / 6], 1)
        for points in (RANDOM.random((100, 3)), curve):
            write_ply(self.folder / "scan.ply", points)
            refusal = self.ashlar("reconstruct", "scan.ply", "-o", "mesh.ply", "--surface", "open",
                                  status=65)
            self.assertIn("fill a volume or follow curves", refusal.stderr)
