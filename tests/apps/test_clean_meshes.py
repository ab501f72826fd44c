"""No faces cross in any output, and the report is true of the file that was written."""
import json

import numpy as np

from support import ProgramTest, directions, read_ply


def rotation(random):
    return np.linalg.qr(random.normal(size=(3, 3)))[0]


def boxes(random, density=4000):
    """The skin of a few boxes that are turned anyhow and run into each other: creases of all
    angles, and wedges of air."""
    solids = [(random.uniform(0.15, 0.6, 3), rotation(random), random.uniform(-0.3, 0.3, 3))
              for _ in range(3)]
    parts = []
    for half, turn, centre in solids:
        for axis in range(3):
            points = random.uniform(-1, 1, (int(8 * density * half.prod() / half[axis]), 3))
            points[:, axis] = np.sign(points[:, axis])
            parts.append(points * half @ turn + centre)
    points = np.vstack(parts)
    for half, turn, centre in solids:
        points = points[(np.abs((points - centre) @ turn.T) / half).max(axis=1) > 0.9999]
    return points + random.normal(0, 0.002, points.shape)


class CleanMeshes(ProgramTest):
    def save(self, points):
        np.savetxt(self.folder / "scan.xyz", points, "%.6f")
        return "scan.xyz"

    def assert_clean(self, name):
        mesh = self.json("check", name)
        self.assertEqual((mesh["crossing_faces"], mesh["zero_area_faces"]), (0, 0), name)
        return mesh

    def test_no_method_makes_faces_cross_on_random_shapes(self):
        forms = [("--method", name) for name in ("crust", "pu", "field", "sheet")]
        for seed, form in enumerate([*forms, ("--surface", "open")]):
            with self.subTest(form):
                scan = self.save(boxes(np.random.default_rng(seed)))
                report = self.reconstruct(scan, "-o", "mesh.ply", "--store", seed, *form)
                self.assertEqual(report["crossing_faces"], 0)
                self.assert_clean("mesh.ply")
                self.ashlar("export", seed, "-o", "light.ply", "--simplify", 0.03)
                self.assert_clean("light.ply")
        self.ashlar("synth", "chair", "-o", "views", "--views", 12, "--pixels", 160,
                    "--noise", 0.002)
        self.reconstruct("views", "-o", "mesh.ply", "--method", "carve")
        self.assert_clean("mesh.ply")

    def test_every_format_and_detail_level_is_clean_after_rounding(self):
        points = boxes(np.random.default_rng(9))
        # Floats just suffice at the first place, and are far too coarse at the second.
        for store, offset in (("near", 1000), ("far", 500000)):
            report = self.reconstruct(self.save(points + offset), "-o", "mesh.ply",
                                      "--store", store, "--tolerance", 0)
            for name in ("mesh.obj", "mesh.stl", "mesh.glb", "mesh.ply"):
                self.ashlar("export", store, "-o", name)
                mesh = self.assert_clean(name)
                for key in ("vertices", "faces", "genus", "watertight"):
                    self.assertEqual(mesh[key], report[key], name)
        self.ashlar("export", "far", "-o", "tiles", "--tiles", "3dtiles", "--tile-faces", 4000)
        tiles = list((self.folder / "tiles").glob("*.glb"))
        self.assertGreater(len(tiles), 4)
        for tile in tiles:
            self.assert_clean(tile)

    def test_check_counts_the_faces_that_cross_and_names_a_bad_file(self):
        text = "v 0 0 0\nv 4 0 0\nv 0 4 0\nv 1 1 -1\nv 1 1 1\nv 9 9 0\nv 4 -4 0\n"
        (self.folder / "a.obj").write_text(text + "f 1 2 3\nf 4/1 5//2 -2\nf 2 1 \\\n 7\n")
        mesh = self.json("check", "a.obj")
        self.assertEqual((mesh["faces"], mesh["crossing_faces"]), (3, 2))
        (self.folder / "a.obj").write_text(text + "f 1 2 8\n")
        self.assertRegex(self.ashlar("check", "a.obj", status=65).stderr, r"a\.obj.*8.*7 came")
        self.reconstruct(self.synth(points=3000), "-o", "a.glb")
        whole = self.read("a.glb")
        for size in (10, 100, len(whole) // 4, len(whole) - 1):
            (self.folder / "a.glb").write_bytes(whole[:size])
            self.assertIn("a.glb", self.ashlar("check", "a.glb", status=65).stderr)

    def test_a_thin_wall_keeps_both_faces(self):
        random = np.random.default_rng(3)
        # Half a hollow ball, 2.8 spacings thick, with a lip.
        shell = np.vstack([directions(random, 40000), 0.95 * directions(random, 36100)])
        turn, radius = random.uniform(0, 2 * np.pi, 975), random.uniform(0.95, 1, 975)
        lip = np.c_[radius * np.cos(turn), radius * np.sin(turn), 0 * turn]
        bowl = np.vstack([shell[shell[:, 2] < 0], lip])
        bowl += random.normal(0, 0.0008, bowl.shape)
        for pose in (np.eye(3), rotation(random)):
            self.reconstruct(self.save(bowl @ pose), "-o", "mesh.ply")
            mesh = self.assert_clean("mesh.ply")
            self.assertEqual((mesh["components"], mesh["genus"]), (1, 0))
            self.assertAlmostEqual(mesh["volume"] / (2 / 3 * np.pi * (1 - 0.95 ** 3)), 1,
                                   delta=0.05)

    def test_filled_share_counts_the_vertices_far_from_the_points(self):
        for holes, method in ((0, "crust"), (2, "crust"), (2, "field")):
            self.synth("scan.ply", 40000, "--holes", holes, "--hole-radius", 0.3, shape="sphere")
            report = self.reconstruct("scan.ply", "-o", "mesh.ply", "--method", method)
            voxels = read_ply(self.folder / "mesh.ply")[0]["distance"] / report["voxel"]
            self.assertGreaterEqual(report["filled_share"], 0.9 * np.mean(voxels > 2.5))
            self.assertLessEqual(report["filled_share"], np.mean(voxels > 1))
            self.assertEqual(report["filled_share"] > 0.01, holes > 0)

    def test_points_outside_the_bounds_are_not_missed(self):
        bounds = ("--bounds", 0.6, -2, -2, 2, 2, 2)
        report = self.reconstruct(self.synth(), "-o", "mesh.ply", *bounds)
        self.assertEqual(report["warnings"], [])
        self.assertGreater(min(report["near_share"], report["cover"]), 0.98)
        self.assertLess(report["fit"]["p99"], report["voxel"])

        self.ashlar("synth", "torus", "-o", "views", "--views", 8, "--pixels", 120)
        whole = self.reconstruct("views", "-o", "mesh.ply", "--method", "carve")
        part = self.reconstruct("views", "-o", "mesh.ply", "--method", "carve", *bounds)
        self.assertEqual(part["voxel"], whole["voxel"])
        self.assertGreater(part["near_share"], 0.98)
        self.assertFalse(any(view["conflicts"] for view in part["views"]))

    def test_a_cropped_moebius_strip_is_orientable_wherever_its_seam_lies(self):
        self.synth("scan.ply", 30000, shape="moebius")
        report = self.reconstruct("scan.ply", "-o", "mesh.ply", "--store", "store")
        self.assertEqual((report["orientable"], report["oriented"]), (False, False))
        oriented = set()
        for low, high in ((-3, 0.5), (-0.5, 3)):
            self.ashlar("export", "store", "-o", "part.ply", "--report", "part.json",
                        "--bounds", low, -3, -3, high, 3, 3)
            told, mesh = json.loads(self.read("part.json")), self.json("check", "part.ply")
            self.assertEqual((told["orientable"], mesh["orientable"]), (True, True))
            self.assertEqual(told["oriented"], mesh["oriented"])
            oriented.add(told["oriented"])
        self.assertIn(False, oriented)

    def test_export_says_what_it_wrote(self):
        self.synth("scan.ply", 20000, "--holes", 2, "--hole-radius", 0.3)
        whole = self.reconstruct("scan.ply", "-o", "mesh.ply", "--store", "store")
        for option in (("--simplify", 0.01), ("--trim", 0.06)):
            said = self.ashlar("export", "store", "-o", "less.ply", "--report", "less.json",
                               *option).stdout
            told, mesh = json.loads(self.read("less.json")), self.json("check", "less.ply")
            self.assertIn(f"{mesh['faces']} faces", said)
            self.assertLess(told["faces"], whole["faces"])
            for key in ("faces", "components", "genus", "boundary_loops", "crossing_faces"):
                self.assertEqual(told[key], mesh[key], key)
