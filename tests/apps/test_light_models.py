"""Models of a given size, compressed, in tiles and about an origin, as other programs read them."""
import io
import json
import subprocess
import unittest

import numpy as np
from PIL import Image

from support import ASHLAR, Glb, ProgramTest, las_bytes, positions, read_ply, write_ply

RANDOM = np.random.default_rng(1)
UTM = np.array([500_000, 5_700_000, 40])
UTM_KEYS = [(1024, 1), (3072, 32631)]


def yard(half, count, bumps=0.0):
    """A floor with red and blue stripes, each 0.25 wide."""
    points = RANDOM.uniform(-half, half, (count, 3))
    points[:, 2] = bumps * np.sin(3 * points[:, 0]) * np.cos(4 * points[:, 1])
    points[:, 2] += RANDOM.normal(0, 0.001, count)
    red = np.floor(points[:, 0] / 0.25) % 2 == 0
    return points, np.where(red[:, None], (230, 40, 30), (30, 40, 230)).astype(np.uint8)


class LightModelTest(ProgramTest):
    def store(self, half=3, count=60000, bumps=0.1):
        points, colours = yard(half, count, bumps)
        (self.folder / "yard.las").write_bytes(
            las_bytes(points + UTM, UTM_KEYS, colours.astype(np.uint16) * 257))
        return self.reconstruct("yard.las", "-o", "mesh.ply", "--store", "store")

    def export(self, name, *options, **more):
        self.ashlar("export", "store", "-o", name, "--report", "export.json", *options, **more)
        return json.loads(self.read("export.json"))

    def assert_on_the_scan(self, name, faces, within=0.01):
        found = self.json("check", name, "--against", "yard.las")
        self.assertEqual((found["faces"], found["crossing_faces"], found["zero_area_faces"]),
                         (faces, 0, 0), name)
        self.assertTrue(found["manifold"], name)
        self.assertLess(found["fit"]["median"], within, name)

    def manifest(self, folder):
        return json.loads(self.read(f"{folder}/manifest.json"))


class Faces(LightModelTest):
    def test_the_count_is_met_closely_and_its_distance_gives_the_same_mesh(self):
        whole = self.store()
        for most in (3000, 20000):
            report = self.export("light.ply", "--faces", most)
            self.assertTrue(0.8 * most < report["faces"] <= most, report["faces"])
            self.export("again.ply", "--simplify", report["simplify"])
            self.assertEqual(self.read("again.ply"), self.read("light.ply"))
        report = self.export("light.ply", "--faces", 10 ** 7)
        self.assertEqual((report["faces"], report["simplify"]), (whole["faces"], None))
        half = self.export("half.ply", "--faces", 3000, "--bounds", *(UTM - 9), *(UTM + (0, 9, 9)))
        self.assertTrue(2400 < half["faces"] <= 3000, half["faces"])
        self.ashlar("export", "store", "-o", "none.ply", "--faces", 99, "--simplify", 1, status=2)

    def test_five_pieces_cannot_have_four_faces(self):
        patch = yard(0.5, 2000)[0]
        np.savetxt(self.folder / "five.xyz", np.vstack([patch + (3 * i, 0, 0) for i in range(5)]))
        said = self.ashlar("reconstruct", "five.xyz", "-o", "none.ply", "--faces", 4,
                           status=2).stderr
        self.assertRegex(said, r"cannot have fewer than \d+ faces")


class Compression(LightModelTest):
    def test_a_compressed_file_is_small_valid_and_clean(self):
        faces = self.store()["faces"]
        for name, options in (("coloured", []), ("textured", ["--texture"])):
            self.export("plain.glb", *options)
            self.export(f"{name}.glb", "--compress", *options)
            self.assertLess(3 * len(self.read(f"{name}.glb")), len(self.read("plain.glb")))
            self.assert_on_the_scan(f"{name}.glb", faces)
        self.node("validate.js", "coloured.glb", "textured.glb", "plain.glb")
        textured = Glb(self.folder / "textured.glb")
        self.assertEqual(sorted(textured.primitives[0]["attributes"]), ["POSITION", "TEXCOORD_0"])
        self.assertIn("KHR_materials_unlit", textured.json["materials"][0]["extensions"])
        self.export("more.glb", "--texture", "--compress", "--distance")
        self.assertIn("_DISTANCE", Glb(self.folder / "more.glb").primitives[0]["attributes"])
        self.ashlar("export", "store", "-o", "mesh.ply", "--compress", status=2)

    def test_parts_that_lie_far_apart_get_more_than_16_bits(self):
        points, _ = yard(0.5, 8000, 0.1)
        (self.folder / "yard.las").write_bytes(las_bytes(np.vstack([points, points + (400, 0, 0)])))
        faces = self.reconstruct("yard.las", "-o", "mesh.glb", "--compress")["faces"]
        self.assertEqual(Glb(self.folder / "mesh.glb").json["accessors"][0]["componentType"], 5126)
        self.assert_on_the_scan("mesh.glb", faces, 0.003)
        self.node("validate.js", "mesh.glb")

    def test_a_damaged_one_is_refused_or_read_but_never_crashes(self):
        self.store(count=5000)
        self.export("mesh.glb", "--compress")
        whole = self.read("mesh.glb")
        self.assertIn("export the mesh again", self.cut(whole[:len(whole) // 2], 65))
        for _ in range(40):
            bytes_ = np.frombuffer(whole, np.uint8).copy()
            bytes_[RANDOM.integers(20, len(whole), 2)] = RANDOM.integers(48, 58, 2)
            self.cut(bytes_.tobytes(), None)

    def cut(self, content, status):
        (self.folder / "bad.glb").write_bytes(content)
        done = subprocess.run([ASHLAR, "check", "bad.glb"], cwd=self.folder, capture_output=True,
                              text=True, errors="replace")
        self.assertIn(done.returncode, (0, 65) if status is None else (status,), done.stderr)
        return done.stderr

    def test_every_level_of_3d_tiles_is_clean_or_the_report_says_so(self):
        self.ashlar("synth", "site", "-o", "site", "--points", 150000)
        self.reconstruct("site", "-o", "mesh.ply", "--store", "store")
        for options in ([], ["--compress"]):
            report = self.export("tiles", "--tiles", "3dtiles", "--tile-faces", 3000, *options)
            tiles = sorted((self.folder / "tiles").glob("*.glb"))
            self.assertGreater(len(tiles), 8)
            found = [self.json("check", tile) for tile in tiles]
            self.assertEqual([one["crossing_faces"] + one["zero_area_faces"] for one in found],
                             [0] * len(tiles))
            self.assertEqual(report["crossing_faces"], 0)
            self.node("validate.js", *tiles)


class Grids(LightModelTest):
    def test_tiles_are_named_by_their_corners_and_hold_every_face_once(self):
        faces = self.store()["faces"]
        for options in (["glb"], ["glb", "--texture", "--compress"], ["obj", "--texture"],
                        ["obj", "--local-origin"]):
            report = self.export("tiles", "--tile-size", 100, "--tiles", *options)
            manifest = self.manifest("tiles")
            self.assertEqual(sum(tile["faces"] for tile in manifest["tiles"]), report["faces"])
            self.assertTrue(faces < report["faces"] < 1.1 * faces)
            self.assertEqual(report["tiles"], len(manifest["tiles"]))
            self.assertEqual({tile["file"].rsplit("_", 1)[0] for tile in manifest["tiles"]},
                             {f"tile_{x}_{y}_0" for x in (499900, 500000)
                              for y in (5699900, 5700000)})
            listed = [one["file"] for one in manifest["tiles"] + manifest["side_files"]]
            self.assertEqual(sorted([*listed, "manifest.json"]),
                             sorted(path.name for path in (self.folder / "tiles").iterdir()))
            tile = manifest["tiles"][0]
            # Three quarters of the points lie beside this tile.
            self.assert_on_the_scan(f"tiles/{tile['file']}", tile["faces"], 3)
            if options == ["obj", "--texture"]:
                stem = tile["file"].removesuffix(".obj")
                self.assertIn(f"mtllib {stem}.mtl".encode(), self.read(f"tiles/{stem}.obj"))
                self.assertIn(f"map_Kd {stem}.jpg".encode(), self.read(f"tiles/{stem}.mtl"))

    def test_a_local_origin_keeps_coordinates_small_and_is_recorded(self):
        faces = self.store()["faces"]
        world = positions(read_ply(self.folder / "mesh.ply")[0])
        for name, options in (("local.ply", []), ("local.obj", []), ("local.obj", ["--texture"])):
            self.export(name, "--local-origin", *options)
            self.assert_on_the_scan(name, faces)
        local = read_ply(self.folder / "local.ply")[0]
        self.assertEqual(local["x"].dtype, np.float32)
        self.assertLess(np.abs(positions(local)).max(), 10)
        side = json.loads(self.read("local.ply.origin.json"))
        self.assertLess(np.median(np.abs(positions(local) + side["origin"] - world)), 1e-6)
        self.assertIn("32631", side["crs"])
        self.export("local.ply")
        self.assertNotIn("local.ply.origin.json", self.names())
        self.assert_on_the_scan("local.ply", faces)

    def test_a_unit_scales_a_model_unless_the_scans_declare_another(self):
        write_ply(self.folder / "scan.ply", yard(3, 20000)[0] * 1000)
        said = self.ashlar("reconstruct", "scan.ply", "-o", "mesh.glb", "--unit", "mm").stderr
        self.assertRegex(said, r"lie [\d.]+ mm apart")
        self.assertAlmostEqual(np.ptp(Glb(self.folder / "mesh.glb").placed()[:, 0]), 6, delta=0.2)
        self.ashlar("reconstruct", "scan.ply", "-o", "tiles", "--tiles", "3dtiles", "--unit", "mm")
        self.assertAlmostEqual(self.manifest("tiles")["max"][0], 3, delta=0.2)
        self.store(count=5000)
        self.export("mesh.glb", "--unit", "m")
        said = self.ashlar("export", "store", "-o", "mesh.glb", "--unit", "ft", status=2).stderr
        self.assertIn("leave out --unit", said)


class Textures(LightModelTest):
    def test_a_failed_export_leaves_the_old_mesh_with_its_own_images(self):
        self.store(count=20000)
        self.export("mesh.obj", "--texture")
        before = {name: self.read(name) for name in self.names() if name.startswith("mesh")}
        (self.folder / "mesh.obj.origin.json").mkdir()
        self.export("mesh.obj", "--texture", "--faces", 2000, "--local-origin", status=74)
        self.assertEqual({name: self.read(name) for name in before}, before)
        self.assertEqual([name for name in self.names() if "texture" in name or "mtl" in name],
                         ["mesh-texture-0.jpg", "mesh.mtl"])

        (self.folder / "mesh.obj.origin.json").rmdir()
        partial = next(name for name in self.names() if "mesh.obj" in name and name != "mesh.obj")
        for name in ("mesh-texture-0.jpg", "mesh-texture-7.jpg"):
            (self.folder / partial.replace("mesh.obj", name)).write_text("of a killed export")
        self.export("mesh.obj", "--texture", "--faces", 2000)
        self.assertEqual([name for name in self.names() if "mesh" in name], sorted(before))

    def test_mipmaps_do_not_bleed_between_charts(self):
        sides = [np.roll(np.c_[RANDOM.random((15000, 2)), np.full(15000, k % 2)], k // 2, axis=1)
                 for k in range(6)]
        paints = np.array([(255, 0, 0), (0, 255, 0), (0, 0, 255)] * 2, np.uint8)
        # Six boards that do not touch, each of one colour.
        points = np.vstack([side * 0.9 + (1.3 * k, 0, 0) for k, side in enumerate(sides)])
        red, green, blue = np.repeat(paints, 15000, axis=0).T
        write_ply(self.folder / "scan.ply", points, red=red, green=green, blue=blue)
        self.reconstruct("scan.ply", "-o", "mesh.glb", "--texture", "--surface", "open")
        glb = Glb(self.folder / "mesh.glb")
        image = Image.open(io.BytesIO(glb.view(glb.json["images"][0]["bufferView"])))
        places = glb.array("TEXCOORD_0")[np.unique(glb.faces())]
        mipmap = np.asarray(image.reduce(4).resize(image.size, Image.BILINEAR))
        x, y = (places * image.size).astype(int).T
        self.assertGreater(np.mean(mipmap[y, x].max(axis=1) > 235), 0.95)

    def test_the_preview_shows_the_texture(self):
        self.store(bumps=0)
        self.export("light.glb", "--texture", "--simplify", 0.05, "--preview", "light.png")
        row = np.asarray(Image.open(self.folder / "light.png"))[300, :600].astype(int)
        sides = np.sign((row[:, 0] - row[:, 2])[np.abs(row[:, 0] - row[:, 2]) > 60])
        self.assertEqual(np.count_nonzero(np.diff(sides)), 23)


class OnTheGlobe(LightModelTest):
    def test_a_height_system_does_not_move_the_tiles_sideways(self):
        for code, heights, at in ((27700, 5701, (530000, 180000, 10)),
                                  (28992, 5709, (85000, 447000, 2)),
                                  (2056, 5728, (2600000, 1200000, 550))):
            (points, _), centres = yard(3, 3000), []
            for keys in ([], [(4096, heights)]):
                (self.folder / "yard.las").write_bytes(
                    las_bytes(points + at, [(1024, 1), (3072, code), *keys]))
                self.reconstruct("yard.las", "-o", "tiles", "--tiles", "3dtiles")
                root = json.loads(self.read("tiles/tileset.json"))["root"]
                matrix = np.reshape(root["transform"], (4, 4))
                centres.append(matrix[3, :3])
            self.assertLess(np.linalg.norm(matrix[:2, :3] @ (centres[1] - centres[0])), 0.1, code)

    def test_cesium_shows_the_pattern_of_a_near_floor(self):
        self.store(10, 120000, 0)
        for options in (["--texture", "--compress"], ["--tile-faces", 12000]):
            self.assertGreater(self.export("tiles", "--tiles", "3dtiles", *options)["tiles"], 0)
            # It sees 13.9 m of the floor, so 55 changes of colour.
            self.assertGreater(int(self.node("cesium.js", "tiles")), 50, options)

    def test_cesium_draws_any_fields(self):
        points, colours = yard(8, 40000)
        names = ["class", "float", "position", "smooth", "высота", "ширина",
                 *(f"f{k}" for k in range(10))]
        write_ply(self.folder / "scan.ply", points + (0, 0, 6378137), red=colours[:, 0],
                  green=colours[:, 1], blue=colours[:, 2],
                  **{name: np.full(len(points), k, np.float32) for k, name in enumerate(names)})
        self.reconstruct("scan.ply", "-o", "tiles", "--tiles", "3dtiles", "--attributes", "all")
        self.node("validate.js", "tiles/0.glb")
        primitive = Glb(self.folder / "tiles/0.glb").primitives[0]
        self.assertIn("_F9", primitive["extras"]["attributes"])
        self.assertEqual(self.manifest("tiles")["renamed_attributes"]["_SCAN_FIELD_4"], "высота")
        self.node("cesium.js", "tiles")


if __name__ == "__main__":
    unittest.main()
