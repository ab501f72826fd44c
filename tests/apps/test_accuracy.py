"""The proof that goes with a mesh: deviations, the sheet, the record, and a collection's index."""
import csv
import hashlib
import io
import json
import os
import re
import subprocess
import sys
from base64 import b64decode
from pathlib import Path
from urllib.parse import unquote

import numpy as np
from PIL import Image

from shapes import UTM, height_field, write_mesh
from support import (ASHLAR, ProgramTest, directions, las_bytes, positions, read_ply,
                     write_ply)

MARKUP = "<script>alert(1)<\\script><img src=x onerror=alert(1)>&amp;"


class PageTest(ProgramTest):
    def page(self, name):
        shown = json.loads(self.node("sheet.js", name))
        self.assertNotIn("script", shown["tags"])
        return shown


class Sheets(PageTest):
    def write_floor(self, offsets):
        """A scan for each offset, on its own strip of a floor. The first has 100 strays too."""
        write_mesh(self.folder / "floor.ply", *self.floor(), "EPSG:32632")
        random, names = np.random.default_rng(1), []
        for number, (name, offset) in enumerate(offsets.items()):
            points = np.c_[random.uniform([4 * number - 4, -4], [4 * number, 4], (20000, 2)),
                           random.normal(offset, 0.001, 20000)]
            points[:100 * (number == 0), 2] = 1.5
            write_ply(self.folder / name, points + UTM)
            names.append(name)
        return names

    def floor(self):
        vertices, faces = height_field(lambda x, y: 0, 4, 40)
        return vertices + UTM, faces

    def test_a_known_offset_is_the_mean_and_strays_are_counted_apart(self):
        for offset in (0.004, -0.05):
            scans = self.write_floor({"a.ply": offset, "b.ply": offset})
            found = self.json("check", "floor.ply", "--against", *scans, "--deviations", "d.ply",
                              "--thresholds", f"{abs(offset)},1")
            deviation = found["deviation"]
            self.assertAlmostEqual(deviation["mean"] / offset, 1, delta=0.02)
            self.assertAlmostEqual(deviation["rms"] / np.hypot(offset, 0.001), 1, delta=0.02)
            self.assertEqual([scan["strays"] for scan in deviation["scans"]], [100, 0])
            np.testing.assert_allclose([one["share"] for one in deviation["within"]],
                                       [0.5, 1 - 100 / 40000], atol=0.01)
            points, _ = read_ply(self.folder / "d.ply")
            given = np.concatenate([self.positions_of(name) for name in scans])
            np.testing.assert_array_equal(positions(points), given)
            np.testing.assert_allclose(points["deviation"], given[:, 2] - UTM[2], atol=1e-6)
            self.assertEqual((points["stray"].sum(), points["scan"].sum()), (100, 20000))

    def positions_of(self, name):
        return np.frombuffer(self.read(name).split(b"end_header\n")[1]).reshape(-1, 3)

    def test_the_sheet_shows_a_station_that_is_off_and_keeps_names_as_text(self):
        scans = self.write_floor({MARKUP + ".ply": -0.006, "b.ply": 0.006})
        self.ashlar("check", "floor.ply", "--against", *scans, "--sheet", "sheet.html")
        shown = self.page("sheet.html")
        self.assertEqual(shown["pictures"], 4)
        self.assertRegex(shown["text"], re.escape(MARKUP) + r"\.ply\s+20,000\s+−6\.0 mm")
        self.assertRegex(shown["text"], r"b\.ply\s+20,000\s+\+6\.0 mm")
        for wanted in ("EPSG:32632", self.ashlar("--version").stdout.split()[1],
                       hashlib.sha256(self.read("b.ply")).hexdigest(),
                       hashlib.sha256(self.read("floor.ply")).hexdigest()):
            self.assertIn(wanted, shown["text"])
        plan = re.search(rb'base64,([^"]*)', self.read("sheet.html"))[1]
        west, east = np.array(Image.open(io.BytesIO(b64decode(plan))), int)[300, [300, 600]]
        self.assertTrue(west[2] > west[0] + 50 and east[0] > east[2] + 50, (west, east))

    def test_a_run_an_export_and_a_store_prove_the_same_and_keep_the_record(self):
        write_ply(self.folder / "scan.ply", directions(np.random.default_rng(1), 8000))
        report = self.reconstruct("scan.ply", "-o", "mesh.ply", "--store", "store", "--voxel", 0.05,
                                  "--sheet", "run.html")
        self.assertEqual(report["options"], {"voxel": 0.05})
        self.assertEqual(report["version"], self.ashlar("--version").stdout.split()[1])
        self.assertEqual([(Path(one["path"]).name, one["sha256"]) for one in report["inputs"]],
                         [("scan.ply", hashlib.sha256(self.read("scan.ply")).hexdigest())])
        mean = self.json("check", "mesh.ply", "--against", "scan.ply")["deviation"]["mean"]
        self.assertAlmostEqual(report["deviation"]["mean"], mean, 9)
        for words in (["check", "mesh.ply", "--against", "scan.ply", "--deviations", "mesh.ply"],
                      ["reconstruct", "scan.ply", "-o", "a.ply", "--deviations", "scan.ply"],
                      ["check", "mesh.ply", "--sheet", "none.html"]):
            self.ashlar(*words, status=2)
        (self.folder / "scan.ply").unlink()
        self.assertAlmostEqual(
            self.json("check", "store", "--sheet", "store.html")["deviation"]["mean"], mean, 9)
        self.ashlar("export", "store", "-o", "light.glb", "--faces", 500, "--sheet", "light.html",
                    "--report", "light.json")
        light = json.loads(self.read("light.json"))
        self.assertGreater(light["deviation"]["rms"], 2 * report["deviation"]["rms"])
        self.assertEqual(light["inputs"], report["inputs"])
        for name in ("run.html", "store.html", "light.html"):
            self.assertRegex(self.read(name), rb"(?s)moved between scans.*--voxel 0\.05")

    def test_the_proof_fits_the_least_budgets(self):
        plan = np.random.default_rng(1).uniform(-30, 30, (520000, 2))
        (self.folder / "site.las").write_bytes(
            las_bytes(np.c_[plan, np.sin(plan[:, 0])] + UTM, [(3072, 32632)]))
        proof = ["--sheet", "sheet.html", "--deviations", "deviations.ply"]
        for mebibytes, *words in [
                (128, "reconstruct", "site.las", "-o", "mesh.ply", "--voxel", 0.25, "--uniform"),
                (96, "check", "mesh.ply", "--against", "site.las")]:
            self.ashlar(*words, *proof, "--memory", f"{mebibytes}M",
                        before=["time", "-f%M", "-opeak"])
            self.expect_peak_under(mebibytes, words[0])


class Index(PageTest):
    def make_archive(self):
        for name in ("whole", "damaged", "papers"):
            (self.folder / "archive" / name).mkdir(parents=True)
        (self.folder / "archive" / "papers" / "notes.pdf").write_bytes(b"%PDF-1.4\n")
        for seed, name in enumerate(["whole/1.ply", "damaged/1.ply", MARKUP + ".ply"]):
            write_ply(self.folder / "archive" / name, directions(np.random.default_rng(seed), 3000))
        (self.folder / "archive/damaged/2.ply").write_bytes(self.read("archive/whole/1.ply")[:900])

    def table(self, name):
        with open(self.folder / "out" / name, newline="") as table:
            return list(csv.DictReader(table, delimiter="\t"))

    def test_skipping_bad_files_redoes_only_the_set_that_had_them(self):
        self.make_archive()
        command = ["reconstruct", "--each", "archive", "-o", "out", "--format", "glb", "--preview"]
        self.ashlar(*command, status=65)
        made = (self.folder / "out/whole.glb").stat().st_mtime_ns
        self.ashlar(*command, "--skip-bad")
        self.assertEqual((self.folder / "out/whole.glb").stat().st_mtime_ns, made)
        rows = {row["set"]: row for row in self.table("summary.tsv")}
        self.assertEqual({name: row["state"] for name, row in rows.items()},
                         {"whole": "done", "damaged": "partial", "papers": "empty", MARKUP: "done"})
        self.assertAlmostEqual(float(rows["whole"]["area"]), 4 * np.pi, delta=0.1)
        self.assertEqual(int(rows["whole"]["bytes"]), len(self.read("out/whole.glb")))
        totals, = self.table("totals.tsv")
        self.assertEqual([totals[key] for key in ("sets", "done", "points")], ["4", "2", "9000"])
        shown = self.page("out/index.html")
        self.assertEqual((shown["pictures"], len(shown["links"])), (3, 9))
        self.assertIn(MARKUP, shown["text"])
        for link in shown["links"]:
            self.assertTrue((self.folder / "out" / unquote(link)).is_file(), link)
        self.ashlar(*command, status=65)

    def test_python_makes_collections(self):
        self.make_archive()
        code = ("import ashlar; print(ashlar.reconstruct('archive', 'out', each=True, format='obj',"
                " skip_bad=True, sheet='sheet.html').report['totals']['partial'])")
        done = subprocess.run([sys.executable, "-B", "-c", code], cwd=self.folder, check=True,
                              env={**os.environ, "PYTHONPATH": str(Path(ASHLAR).parent / "python")},
                              capture_output=True)
        self.assertEqual(int(done.stdout), 1)
        self.assertTrue(self.read("out/whole.obj") and self.read("out/whole-sheet.html"))
