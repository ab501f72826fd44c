"""Single files, tiles and levels of detail, read back as other programs would."""
import collections
import hashlib
import json
import subprocess
import unittest

import numpy as np

from support import SHARED, Glb, ProgramTest, positions, read_ply


def triangles(path):
    """With every attribute of every corner, bit for bit."""
    vertices, faces = read_ply(path)
    return collections.Counter(corners.tobytes() for corners in vertices[faces])


def open_edges(meshes):
    """The edges that are run along more often one way than the other, by exact position."""
    corners = np.concatenate([points[faces] for points, faces in meshes]).reshape(-1, 3) + 0.0
    faces = np.unique(corners.view("V12"), return_inverse=True)[1].reshape(-1, 3)
    start, end = faces.ravel(), np.roll(faces, 1, 1).ravel()
    return np.count_nonzero(np.sort(start << 32 | end) != np.sort(end << 32 | start))


class Export(ProgramTest):
    def make(self, *scan, points=40000, method="crust", shape="torus"):
        self.synth("scan.ply", points, *scan, shape=shape)
        return self.reconstruct(
            "scan.ply", "-o", "mesh.ply", "--store", "store", "--method", method)

    def export(self, *options, **more):
        return self.ashlar("export", "store", "-o", *options, **more)

    def test_tiles_join_into_the_single_mesh(self):
        for method in ("crust", "pu"):
            self.make("--offset", 500000, 4000000, 0, points=20000, method=method)
            whole = triangles(self.folder / "mesh.ply")
            for options in (["--tile-faces", 1500], ["--tile-size", 1]):
                self.export("tiles", "--tiles", "ply", *options)
                tiles = json.loads(self.read("tiles/manifest.json"))["tiles"]
                self.assertGreater(len(tiles), 2)
                self.assertEqual(len(list((self.folder / "tiles").iterdir())), len(tiles) + 1)
                joined = collections.Counter()
                for tile in tiles:
                    path = self.folder / "tiles" / tile["file"]
                    joined += triangles(path)
                    vertices, faces = read_ply(path)
                    self.assertEqual(hashlib.sha256(path.read_bytes()).hexdigest(), tile["sha256"])
                    self.assertEqual(list(positions(vertices).min(0)), tile["min"])
                    self.assertEqual(len(faces), tile["faces"])
                    if options[0] == "--tile-faces":
                        self.assertLessEqual(len(faces), 1500)
                    else:
                        # A cube also takes the shallow caps that reach into its neighbours.
                        middle = np.array(tile["file"].split("_")[1:4], float) + 0.5
                        self.assertLessEqual(np.abs(positions(vertices) - middle).max(), 1.5)
                if options[0] == "--tile-faces":
                    self.assertTrue(joined == whole)
                else:
                    cut, uncut = self.json("check", "tiles"), self.json("check", "mesh.ply")
                    self.assertEqual((cut["genus"], cut["crossing_faces"]), (uncut["genus"], 0))
                    self.assertAlmostEqual(cut["volume"], uncut["volume"], places=6)

    def test_any_mix_of_levels_is_closed_and_valid(self):
        report = self.make()
        self.export("tiles", "--tiles", "3dtiles", "--tile-faces", 3000)
        self.node("validate.js", *(self.folder / "tiles").glob("*.glb"))
        root = json.loads(self.read("tiles/tileset.json"))["root"]
        random = np.random.default_rng(1)

        def choose(tile, chance):
            if "children" not in tile or random.random() > chance:
                glb = Glb(self.folder / "tiles" / tile["content"]["uri"])
                return [(glb.array("POSITION"), glb.faces())]
            for child in tile["children"]:
                self.assertLess(child["geometricError"], tile["geometricError"])
            return [mesh for child in tile["children"] for mesh in choose(child, chance)]
        self.assertEqual(sum(len(faces) for _, faces in choose(root, 1)), report["faces"])
        self.assertLessEqual(len(choose(root, 0)[0][1]), 3000)
        for chance in (0, 0.6, 0.7, 0.7, 0.8, 1):
            self.assertEqual(open_edges(choose(root, chance)), 0)

    def test_each_format_holds_the_mesh_and_its_place(self):
        report = self.make("--offset", 500000, 4000000, 0, points=10000)
        vertices, faces = read_ply(self.folder / "mesh.ply")
        corners = positions(vertices)[faces]
        for name in ("mesh.obj", "mesh.glb"):
            self.export(name)
        self.assertIn("STL cannot hold", self.export("mesh.stl").stderr)
        self.node("validate.js", "mesh.glb")
        glb = Glb(self.folder / "mesh.glb")
        y_up = corners[..., [0, 2, 1]] * [1, 1, -1]
        self.assertLess(abs(glb.placed()[glb.faces()] - y_up).max(), 1e-6)
        self.export("upright.glb", "--y-up")
        glb = Glb(self.folder / "upright.glb")
        self.assertLess(abs(glb.placed()[glb.faces()] - corners).max(), 1e-6)
        self.export("upright.ply", "--y-up")
        self.assertEqual(self.read("upright.ply"), self.read("mesh.ply"))
        stl = self.read("mesh.stl")
        offset = np.array(stl[:80].split()[2:], float)
        records = np.frombuffer(stl[84:], [("n", "<f4", 3), ("v", "<f4", (3, 3)), ("a", "<u2")])
        self.assertLess(abs(records["v"] + offset - corners).max(), 1e-6)
        lines = [line.split() for line in self.read("mesh.obj").decode().splitlines()]
        points = np.array([line[1:] for line in lines if line[0] == "v"], float)
        indices = [[int(i.split("/")[0]) - 1 for i in line[1:]] for line in lines if line[0] == "f"]
        self.assertEqual(len(points), report["vertices"])
        self.assertTrue((points[indices] == corners).all())
        self.export("mesh.fbx", status=2)

    def test_simplifying_keeps_the_bound_and_the_genus_whatever_the_bricks(self):
        report = self.make(points=100000)
        self.export("small.ply", "--simplify", 0.004)
        small = self.json("check", "small.ply", "--against", "mesh.ply")
        self.assertEqual((small["watertight"], small["genus"]), (True, 1))
        self.assertLess(small["faces"], report["faces"] / 2)
        self.assertLess(small["fit"]["max"], 0.004)
        self.ashlar("synth", "small.ply", "-o", "dense.ply", "--points", 100000)
        back = self.json("check", "mesh.ply", "--against", "dense.ply")
        self.assertLess(back["fit"]["max"], 0.004)
        self.reconstruct("store", "-o", "other.ply", "--method", "crust", "--brick", 16,
                         "--simplify", 0.004)
        self.assertTrue(self.read("other.ply") == self.read("small.ply"))

    def test_distance_tells_filled_from_measured_and_trims_it(self):
        report = self.make("--holes", 1, "--hole-radius", 0.4, shape="sphere")
        scan = positions(read_ply(self.folder / "scan.ply")[0])
        vertices, _ = read_ply(self.folder / "mesh.ply")
        some = np.concatenate([vertices[::200], vertices[vertices["distance"] > 0.05][::10]])
        exact = np.array([np.linalg.norm(scan - p, axis=1).min() for p in positions(some)])
        self.assertGreater(exact.max(), 0.3)
        self.assertTrue((abs(some["distance"] - exact) < report["voxel"] + 0.15 * exact).all())
        normals = np.stack([vertices["n" + axis] for axis in "xyz"], 1)
        self.assertGreater(np.median((normals * positions(vertices)).sum(1)), 0.99)
        trimmed = self.reconstruct("store", "-o", "cut.ply", "--method", "crust", "--trim", 0.08,
                                   "--preview", "cut.png")
        checked = self.json("check", "cut.ply")
        self.assertEqual((checked["boundary_loops"], checked["unreferenced_vertices"]), (1, 0))
        for key in ("faces", "vertices", "components", "boundary_loops", "watertight"):
            self.assertEqual(trimmed[key], checked[key])
        self.assertLessEqual(read_ply(self.folder / "cut.ply")[0]["distance"].max(), 0.08)
        self.assertEqual(self.read("cut.png")[1:4], b"PNG")
        self.assertGreater(len(self.read("cut.png")), 50000)

    def test_neighbouring_regions_share_out_the_faces(self):
        self.make(points=10000)
        self.export("left.ply", "--bounds", -9, -9, -9, 0.3, 9, 9)
        self.export("right.ply", "--bounds", 0.3, -9, -9, 9, 9, 9)
        parts = [triangles(self.folder / name) for name in ("left.ply", "right.ply", "mesh.ply")]
        self.assertTrue(parts[0] and parts[1] and parts[0] + parts[1] == parts[2])
        self.export("none.ply", "--bounds", 5, 5, 5, 9, 9, 9, status=65)

    def test_colour_or_intensity_follows_the_scan(self):
        scan = positions(read_ply(self.synth(points=20000))[0])
        for names, left, right in (("red green blue", "200 10 0", "0 90 250"),
                                   ("intensity", "500", "2000")):
            rows = "".join(f"{x} {y} {z} {left if x < 0 else right}\n" for x, y, z in scan)
            (self.folder / "scan.xyz").write_text(f"x y z {names}\n{rows}")
            self.reconstruct("scan.xyz", "-o", "mesh.ply")
            vertices, _ = read_ply(self.folder / "mesh.ply")
            sides = [np.unique(vertices[sign * vertices["x"] > 0.2][["red", "green", "blue"]])
                     for sign in (-1, 1)]
            if names == "intensity":
                # Each is rounded down to a byte.
                self.assertIn(sides[1]["red"].item() - 4 * sides[0]["blue"].item(), range(4))
            else:
                self.assertEqual([side.tolist() for side in sides],
                                 [[(200, 10, 0)], [(0, 90, 250)]])

    def test_a_folder_is_replaced_whole_and_only_if_it_is_ours(self):
        self.make(points=10000)
        self.export("tiles", "--tiles", "ply", "--tile-faces", 1000)
        before = {path.name: path.read_bytes() for path in (self.folder / "tiles").iterdir()}
        self.export("tiles", "--tiles", "ply", status=74, before=["prlimit", "--fsize=50000"])
        (self.folder / "tiles" / "notes.txt").write_text("mine")
        self.assertIn("notes.txt", self.export("tiles", "--tiles", "ply", status=2).stderr)
        (self.folder / "tiles" / "notes.txt").unlink()
        after = {path.name: path.read_bytes() for path in (self.folder / "tiles").iterdir()}
        self.assertTrue(after == before)
        self.export(".", "--tiles", "ply", status=2)
        self.export("tiles/", "--tiles", "3dtiles")
        self.assertFalse(list((self.folder / "tiles").glob("*.ply")))
        self.assertFalse(list(self.folder.glob(".*")))

    @unittest.skipUnless(SHARED.is_dir(), "needs the public scans")
    def test_a_survey_lands_where_proj_puts_it(self):
        report = self.reconstruct(SHARED / "formats/las/autzen_trim.laz", "-o", "mesh.ply",
                                  "--store", "store", "--method", "sheet")
        self.export("tiles", "--tiles", "3dtiles")
        root = json.loads(self.read("tiles/tileset.json"))["root"]
        glb = Glb(self.folder / "tiles" / root["content"]["uri"])
        points = glb.array("POSITION")
        self.assertIn("COLOR_0", glb.primitives[0]["attributes"])
        matrix = np.reshape(root["transform"], (4, 4))
        placed = (points[::500, [0, 2, 1]] * [1, -1, 1]) @ matrix[:3, :3] + matrix[3, :3]
        world = positions(read_ply(self.folder / "mesh.ply")[0]) * [1, 1, 0.3048]
        done = subprocess.run(["cs2cs", "--3d", "-d", "3", report["crs"], "EPSG:4978"], text=True,
                              input="".join(f"{x} {y} {z}\n" for x, y, z in world),
                              capture_output=True, check=True)
        expected = np.array(done.stdout.split(), float).reshape(-1, 3)
        self.assertLess(max(np.linalg.norm(expected - p, axis=1).min() for p in placed), 0.01)
