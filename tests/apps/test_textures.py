"""Textures show the scan's colours where a mesh has too few vertices for them."""
import io
import json
import signal
import subprocess

import numpy as np
from PIL import Image

from support import ASHLAR, Glb, ProgramTest, directions, write_ply


def paint(points, waves=25):
    """Stripes about nine spacings wide, along another axis in each channel."""
    return 128 + 100 * np.sin(waves * points)


def write_ball(path, count=60000):
    points = directions(np.random.default_rng(5), count)
    write_ply(path, points, **dict(zip(("red", "green", "blue"), paint(points).astype("u1").T)))


def look_up(image, places):
    """Bilinear, with v downwards."""
    pixels = np.asarray(Image.open(io.BytesIO(image)), float)
    at = places * pixels.shape[1::-1] - 0.5
    (x, y), (u, v) = np.floor(at).astype(int).T, (at % 1).T[..., None]
    return ((pixels[y, x] * (1 - u) + pixels[y, x + 1] * u) * (1 - v)
            + (pixels[y + 1, x] * (1 - u) + pixels[y + 1, x + 1] * u) * v)


def errors(corners, places, image):
    """Against the true colour, in the middle of each face, on an edge and at a corner."""
    shares = np.array([[1 / 3] * 3, [0.5, 0.5, 0], [0, 0, 1]])
    points = (shares @ corners).reshape(-1, 3)
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    return np.abs(look_up(image, (shares @ places).reshape(-1, 2)) - paint(points)).mean(axis=1)


def glb_errors(glb, shift=0):
    found = []
    for part, primitive in enumerate(glb.primitives):
        surface = glb.json["materials"][primitive["material"]]["pbrMetallicRoughness"]
        source = glb.json["textures"][surface["baseColorTexture"]["index"]]["source"]
        points = glb.placed(part)[:, [0, 2, 1]] * [1, -1, 1] + shift
        found.append(errors(points[glb.faces(part)], glb.array("TEXCOORD_0", part)[glb.faces(part)],
                            glb.view(glb.json["images"][source]["bufferView"])))
    return np.concatenate(found)


class Textures(ProgramTest):
    def make(self, *options):
        write_ball(self.folder / "scan.ply")
        return self.reconstruct("scan.ply", "-o", "mesh.ply", "--store", "store", *options)

    def export(self, name, *options, **more):
        return self.ashlar("export", "store", "-o", name, "--texture", *options, **more)

    def assert_true_colours(self, found):
        """Without a texture, these meshes would be off by 50. A seam shows as an outlier."""
        self.assertLess(found.mean(), 5)
        self.assertLess(found.max(), 35)

    def test_a_light_mesh_keeps_the_colours_whether_simplified_or_made_coarse(self):
        for making, exporting in (((), ("--simplify", 0.03)), (("--voxel", 0.125), ()),
                                  (("--surface", "open"), ("--simplify", 0.03))):
            with self.subTest(making):
                self.make(*making)
                self.export("mesh.glb", *exporting)
                self.node("validate.js", "mesh.glb")
                glb = Glb(self.folder / "mesh.glb")
                self.assertNotIn("COLOR_0", glb.primitives[0]["attributes"])
                self.assert_true_colours(glb_errors(glb))
                mesh = self.json("check", "mesh.glb")
                self.assertEqual((mesh["genus"], mesh["crossing_faces"]), (0, 0))
                self.assertLess(mesh["faces"], 4000)

    def test_an_obj_stays_one_solid_over_several_images(self):
        report = self.make()
        self.export("my mesh.obj")
        mesh = self.json("check", "my mesh.obj")
        self.assertEqual((mesh["vertices"], mesh["genus"]), (report["vertices"], 0))
        lines = [line.split() for line in self.read("my mesh.obj").decode().splitlines()]
        points, places = (np.array([line[1:] for line in lines if line[0] == key], float)
                          for key in ("v", "vt"))
        faces, images = {}, {}
        for line in lines:
            if line[0] == "mtllib":
                words = self.read(line[1]).decode().split()
                images = {words[i + 1]: words[words.index("map_Kd", i) + 1]
                          for i, word in enumerate(words) if word == "newmtl"}
            elif line[0] == "usemtl":
                current = faces.setdefault(line[1], [])
            elif line[0] == "f":
                current.append([corner.split("/")[:2] for corner in line[1:]])
        self.assertGreater(len(faces), 1)
        for name, corners in faces.items():
            corners = np.array(corners, int) - 1
            self.assert_true_colours(errors(points[corners[..., 0]],
                                            places[corners[..., 1]] * [1, -1] + [0, 1],
                                            self.read(images[name])))
        self.export("my mesh.obj", "--simplify", 0.03)
        self.assertEqual(len(list(self.folder.glob("*.jpg"))), 1)

    def test_every_level_of_the_tiles_is_textured_and_a_kill_changes_no_byte(self):
        self.make()
        options = ["--tiles", "3dtiles", "--tile-faces", "10000"]
        with subprocess.Popen([ASHLAR, "export", "store", "-o", "tiles", "--texture", *options,
                               "--verbose"],
                              cwd=self.folder, stderr=subprocess.PIPE, text=True) as run:
            next(line for line in run.stderr if line.startswith("detail"))
            run.send_signal(signal.SIGKILL)
        self.export("tiles", *options, "--memory", "128M")
        self.ashlar("clean", "store")
        self.export("again", *options, "--threads", 1)
        self.assertEqual(self.read("tiles/manifest.json"), self.read("again/manifest.json"))
        self.node("validate.js", *(self.folder / "tiles").glob("*.glb"))
        root = json.loads(self.read("tiles/tileset.json"))["root"]

        def visit(tile):
            found = glb_errors(Glb(self.folder / "tiles" / tile["content"]["uri"]),
                               root["transform"][12:15])
            height = max((1 + visit(child) for child in tile.get("children", [])), default=0)
            self.assertLess(found.mean(), 5 * 2 ** height)
            return height
        self.assertGreater(visit(root), 1)

    def test_what_cannot_have_a_texture_says_so(self):
        self.reconstruct(self.synth(points=3000), "-o", "mesh.ply", "--store", "store")
        for name, *options in (["mesh.ply"], ["mesh.stl"], ["tiles", "--tiles", "ply"],
                               ["mesh.glb", "--bare"]):
            self.assertIn("--texture", self.export(name, *options, status=2).stderr)
        self.assertIn("no texture", self.export("mesh.glb").stderr)
