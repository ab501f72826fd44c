"""The review page, in a real browser, and the guards of its server."""
import http.client
import subprocess
import urllib.request
from urllib.parse import urlsplit

import numpy as np

from support import ASHLAR, ProgramTest, directions, positions, read_ply, write_ply


class View(ProgramTest):
    def serve(self, *options, shown="store"):
        server = subprocess.Popen([ASHLAR, "view", shown, *options], cwd=self.folder, text=True,
                                  stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)

        def stop():
            server.terminate()
            server.communicate()
            self.assertEqual(server.returncode, 0)
        self.addCleanup(stop)
        return server.stdout.readline().strip()

    def test_a_scribble_changes_the_genus_here_and_in_the_batch_run(self):
        points, _ = read_ply(self.synth("ring.ply", 20000, "--relief", 0))
        kept = points[(points["x"] < 0) | (abs(points["y"]) > 0.25)]
        (self.folder / "gap.xyz").write_text("".join(f"{x} {y} {z}\n" for x, y, z in kept))
        command = ["gap.xyz", "-o", "mesh.ply", "--method", "field"]
        before = self.reconstruct(*command, "--store", "store")["genus"]
        shown = int(self.node("scribble.js", self.serve("--constraints", "ring.txt")))
        self.assertNotEqual(shown, before)
        self.assertEqual(self.reconstruct(*command, "--constraints", "ring.txt")["genus"], shown)

    def test_tiles_refine_on_zoom_without_cracks(self):
        self.synth("scan.ply", 400000, shape="sphere")
        self.reconstruct("scan.ply", "-o", "mesh.ply", "--store", "store", "--method", "crust")
        self.node("zoom.js", self.serve())

    def test_the_texture_shows_and_attributes_colour_the_mesh(self):
        points = directions(np.random.default_rng(1), 20000)
        red = np.where(np.sin(30 * points[:, 2]) > 0, 230, 20).astype("u1")
        write_ply(self.folder / "scan.ply", points, red=red, green=np.full(20000, 20, "u1"),
                  blue=250 - red, classification=np.full(20000, 6, "u1"), height=points[:, 2])
        self.reconstruct("scan.ply", "-o", "mesh.glb", "--store", "store", "--voxel", 0.25,
                         "--texture", "--attributes", "all")
        self.node("colours.js", self.serve())

    def test_any_mesh_or_tile_set_opens_and_shows_its_fields(self):
        rays = directions(np.random.default_rng(1), 80000)
        # The hole faces the page's camera.
        rays = rays[rays @ [0.5, -1, 0.8] < 0.98 * np.linalg.norm([0.5, -1, 0.8])]
        red, dull = np.full(len(rays), 230, "u1"), np.full(len(rays), 20, "u1")
        write_ply(self.folder / "scan.ply", rays + [5e5, 6e6, 0], red=red, green=dull, blue=dull,
                  gps_time=245370.1 + rays[:, 2] / 10)
        report = self.reconstruct("scan.ply", "-o", "mesh.ply", "--store", "store",
                                  "--voxel", 0.014, "--surface", "closed", "--attributes", "all")
        self.assertGreater(report["faces"], 100000)
        outputs = {"mesh.obj": [], "mesh.stl": [], "mesh.glb": ["--texture", "--distance"],
                   "grid": ["--tiles", "glb", "--tile-size", 2, "--compress"],
                   "pieces": ["--tiles", "ply", "--tile-faces", 20000],
                   "tiles": ["--tiles", "3dtiles", "--compress"]}
        for name, options in outputs.items():
            self.ashlar("export", "store", "-o", name, *options)
        self.node("shows.js", *[self.serve(shown=name) for name in ["store", "mesh.ply", *outputs]])
        (self.folder / "short.glb").write_bytes(self.read("mesh.glb")[:-100])
        for name in [".", "scan.ply", "missing.glb", "short.glb"]:
            self.ashlar("view", name, status=65)

    def test_the_surface_can_be_inspected_and_failures_are_told(self):
        write_ply(self.folder / "scan.ply",
                  directions(np.random.default_rng(1), 20000) + [100, 200, 0])
        self.reconstruct("scan.ply", "-o", "tiles", "--tiles", "3dtiles", "--tile-faces", 1500,
                         "--store", "store", "--voxel", 0.08)
        self.node("packed.js", "packed.glb")
        names = ["x", "y", "z", "distance", "filled", "intensity"]
        (self.folder / "marked.ply").write_text(
            "ply\nformat ascii 1.0\nelement vertex 4\n"
            + "".join(f"property float {name}\n" for name in names)
            + "element face 1\nproperty list uchar int vertex_indices\nend_header\n"
            + "".join(f"{corner} 0 0 1 7\n" for corner in ["0 0", "1 0", "1 1", "0 1"])
            + "4 0 1 2 3\n")
        shown = ["store", "tiles", "packed.glb", "marked.ply"]
        self.node("inspect.js", *[self.serve(shown=name) for name in shown])

    def test_no_stroke_is_lost_and_the_page_follows_batch_runs(self):
        points = positions(read_ply(self.synth("ring.ply", 10000, "--relief", 0))[0])
        grey = np.full(len(points), 200, "u1")
        write_ply(self.folder / "scan.ply", points, red=grey, green=grey, blue=grey)
        self.reconstruct("scan.ply", "-o", "mesh.ply", "--method", "field", "--store", "store",
                         "--voxel", 0.08)
        self.node("strokes.js")

    def test_the_server_answers_only_its_own_page(self):
        self.reconstruct(self.synth(points=5000), "-o", "mesh.ply", "--store", "store")
        url = urlsplit(self.serve())
        self.assertEqual(url.hostname, "127.0.0.1")

        def status(path, body=None, **headers):
            connection = http.client.HTTPConnection(url.netloc, timeout=20)
            self.addCleanup(connection.close)
            headers["Content-Type"] = "application/json"
            connection.request("POST" if body else "GET", path, body, headers)
            return connection.getresponse().status

        state = url.path + "api/state"
        self.assertEqual(status(state), 200)
        self.assertEqual(status(state, Cookie="other=" + "x" * 60000), 200)
        with urllib.request.urlopen(urllib.request.Request(
                url.geturl(), headers={"Accept-Encoding": "br, gzip"})) as page:
            self.assertEqual(page.headers["Content-Encoding"], "gzip")
        self.assertEqual(status(state, Host="localhost:9", Origin="http://localhost:9"), 200)
        self.assertEqual(status("/api/state"), 403)
        self.assertEqual(status("/" + "0" * 32 + "/api/state"), 403)
        self.assertEqual(status(state, Host="localhost.example"), 403)
        self.assertEqual(status(state, Origin="http://example.invalid"), 403)
        for name in ("../scan.ply", "tiles/../../scan.ply", "assets/../../ashlar", "tiles/9.glb"):
            self.assertEqual(status(url.path + name), 404)
        for body in (b"{", b"[]", b"[" * 100000):
            self.assertEqual(status(url.path + "api/constraints", body), 400)
        self.assertEqual(status(url.path + "api/constraints", b" " * (3 << 20)), 413)
        self.assertEqual(status(state), 200)
