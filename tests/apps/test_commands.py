"""The commands, as a user meets them."""
import os
import pty
import re
import subprocess

import numpy

from support import ASHLAR, ROOT, ProgramTest


class Commands(ProgramTest):
    def test_reconstruct_leaves_a_mesh_and_a_report_and_nothing_else(self):
        self.synth("a \"scan\" $HOME.ply")
        report = self.reconstruct("a \"scan\" $HOME.ply", "-o", "my mesh.ply", "--depth", 6)
        self.assertEqual(self.names(), ["a \"scan\" $HOME.ply", "my mesh.ply", "report.json"])
        self.assertEqual((report["method"], report["voxel"], report["points"]),
                         ("crust", 4 / 64, 20000))
        checked = self.json("check", "my mesh.ply", "--against", "a \"scan\" $HOME.ply")
        for key in ["vertices", "faces", "components", "watertight", "genus"]:
            self.assertEqual(report[key], checked[key], key)
        self.assertEqual(report["genus"], 1)
        self.assertAlmostEqual(report["fit"]["median"], checked["fit"]["median"], 4)
        self.assertGreater(report["tasks_run"], 0)
        self.assertEqual(report["tasks_reused"], 0)
        self.assertGreater(report["stages"]["cut"], 0)
        header = self.read("my mesh.ply").split(b"end_header")[0]
        for line in [b"binary_little_endian", b"float x", b"list uchar int vertex_indices"]:
            self.assertIn(line, header)

    def test_ingest_then_reconstruct_then_export_equals_one_run(self):
        scan = self.synth()
        self.reconstruct(scan, "-o", "direct.ply")
        self.ashlar("ingest", scan, "--store", "store")
        self.assertEqual(self.json("info", "store"), self.json("info", scan))
        self.assertIn("no mesh", self.ashlar("export", "store", "-o", "c.ply", status=65).stderr)
        scan.unlink()
        self.reconstruct("store", "-o", "b.ply")
        self.ashlar("export", "store", "-o", "c.ply")
        self.assertEqual(self.read("b.ply"), self.read("direct.ply"))
        self.assertEqual(self.read("c.ply"), self.read("direct.ply"))

    def test_a_collection_is_estimated_before_its_folder_exists(self):
        scans = [self.synth(name, 1000) for name in ("a.ply", "b.ply")]
        for command, more in [("reconstruct", []), ("reconstruct", ["--tiles", "ply"]),
                              ("submit", ["--store", "new/stores"])]:
            sets = self.json(command, "--each", *scans, "-o", "new/meshes", "--dry-run", *more)
            self.assertEqual({name: sets[name]["points"] for name in sets}, {"a": 1000, "b": 1000})
        self.assertEqual(self.names(), ["a.ply", "b.ply"])
        self.assertIn("a.ply: this is a file", self.ashlar(
            "reconstruct", "--each", *scans, "-o", "a.ply/meshes", "--dry-run", status=2).stderr)

    def test_check_takes_threads_and_the_formats_that_its_help_names(self):
        self.ashlar("reconstruct", self.synth(points=3000), "-o", "mesh.ply", "--store", "store")
        (self.folder / "mesh.off").write_text("OFF\n3 1 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n")
        told = re.search(r"MESH PATH .*\n?.*", self.ashlar("check", "--help").stdout)[0]
        for kind in ["ply", "off", "obj", "stl", "glb"]:
            self.assertIn(kind.upper(), told)
            if kind not in ("ply", "off"):
                self.ashlar("export", "store", "-o", f"mesh.{kind}")
            self.assertEqual(self.json("check", f"mesh.{kind}", "--threads", 2),
                             self.json("check", f"mesh.{kind}"))
            self.synth("sampled.ply", 100, shape=f"mesh.{kind}")
        self.assertEqual(self.json("info", "scan.ply", "--threads", 2)["points"], 3000)

    def test_far_from_the_origin_the_mesh_has_doubles(self):
        self.reconstruct(self.synth("utm.ply", 20000, "--offset", 5e5, 54e5, -300), "-o", "m.ply")
        self.assertIn(b"property double x", self.read("m.ply")[:300])

    def test_points_that_are_not_finite_are_skipped_and_counted(self):
        scan = self.synth("scan.xyz")
        scan.write_text(scan.read_text() + "nan 0 0\n1 inf 2\n")
        report = self.reconstruct(scan, "-o", "mesh.ply")
        self.assertEqual((report["points"], report["non_finite_points"]), (20000, 2))

    def test_bad_input_gets_its_cause_and_status_and_leaves_nothing(self):
        scan = self.synth()
        files = {
            "empty.ply": b"",
            "short.ply": scan.read_bytes()[:100000],
            "word.xyz": b"0 0 0\n1 1 1\n2 two 2\n",
            "nan.xyz": b"nan nan nan\n" * 50,
            "same.xyz": b"1 2 3\n" * 50000,
            "line.xyz": "".join(f"{i} {2 * i} {-i}\n" for i in range(5000)).encode(),
        }
        for name, content in files.items():
            (self.folder / name).write_bytes(content)
        before = self.names()
        for arguments, status, message in [
            (["missing.ply"], 65, "missing.ply"),
            (["empty.ply"], 65, "empty.ply.*empty"),
            (["short.ply"], 65, r"short.ply: byte \d+"),
            (["word.xyz"], 65, "word.xyz: line 3"),
            (["nan.xyz"], 65, "nan.xyz.*finite"),
            (["same.xyz"], 65, "distinct"),
            (["line.xyz"], 65, "on a line"),
            ([scan, "--memory", "10M"], 2, "too small"),
            ([scan, "--voxel", "1e-7"], 2, "finer"),
            ([scan, "--voxel", "50"], 2, "coarse"),
            ([scan, "--voxel", "-1"], 2, "length"),
            ([scan, "--voxel", "0.1", "--depth", "5"], 2, "both"),
            ([scan, "--brick", "48"], 2, "brick"),
            ([scan, "--method", "magic"], 2, "magic"),
            ([scan, "--report", "nowhere/report.json"], 74, "nowhere"),
        ]:
            with self.subTest(arguments):
                done = self.ashlar("reconstruct", *arguments, "-o", "mesh.ply", status=status)
                self.assertRegex(done.stderr, message + r".*;\n  \w+")
                self.assertEqual((done.stdout, self.names()), ("", before))

    def test_wrong_usage_is_status_2(self):
        scan = self.synth()
        for arguments in [[], ["reconstruct", scan], ["reconstruct", scan, "-o", scan],
                          ["reconstruct", scan, "-o", "m.ply", "--memory", "lots"], ["frobnicate"]]:
            self.ashlar(*arguments, status=2)

    def test_progress_is_a_bar_on_a_terminal_and_lines_in_a_log(self):
        arguments = ["reconstruct", self.synth(), "-o", "mesh.ply", "--verbose"]
        log = self.ashlar(*arguments).stderr
        self.assertRegex(log, r"(?m)^cut: (\d+)/\1 ")
        self.assertNotIn("\x1b", log)
        ours, theirs = pty.openpty()
        with subprocess.Popen([ASHLAR, *arguments], cwd=self.folder, stdout=theirs, stderr=theirs,
                              env={**os.environ, "TERM": "xterm"}):
            os.close(theirs)
            shown = b""
            while b"watertight" not in shown:
                shown += os.read(ours, 4096)
        os.close(ours)
        self.assertRegex(shown, rb"\rcut +\[[# ]+\] \d+/\d+")

    def test_the_default_log_fits_a_screen(self):
        self.ashlar("synth", "site", "-o", "site", "--points", 300000)
        done = self.ashlar("reconstruct", "site", "-o", "mesh.ply")
        # On a slow machine a long phase gets further lines.
        lines = {line.split(":")[0] for line in (done.stderr + done.stdout).splitlines()}
        self.assertLessEqual(len(lines), 17)
        self.assertLess({"Reading the scans", "Finding the surface", "Writing"}, lines)
        self.assertNotIn("planes", lines)

    def test_the_least_budget_holds_with_many_threads_and_changes_no_byte(self):
        scan = self.synth("scan.ply", 6_000_000, "--normals", "--outliers", 0.02)
        arguments = [scan, "--voxel", 0.012]
        self.reconstruct(*arguments, "-o", "roomy.ply", "--memory", "4G", "--threads", 2)
        self.reconstruct(*arguments, "-o", "tight.ply", "--memory", "128M", "--threads", 16,
                         before=["/usr/bin/time", "-f", "%M", "-o", "peak"])
        self.expect_peak_under(128)
        self.assertEqual(self.read("tight.ply"), self.read("roomy.ply"))

    def test_h5py_reads_the_points_as_the_manual_says(self):
        manual = (ROOT / "docs" / "developers" / "store-format.md").read_text()
        example = re.search(r"```python\n(.*?)```", manual, re.DOTALL).group(1)
        scan = self.synth("scan.ply", 600_000)
        self.ashlar("ingest", scan, "--store", "scans.ashlar")
        names = {}
        exec(example.replace("scans.ashlar", str(self.folder / "scans.ashlar")), names)
        leaves = [names["positions"](row) for row in names["points"]["index"]]
        for row, leaf in zip(names["points"]["index"], leaves):
            self.assertEqual(len(leaf), row["count"])
            cells = numpy.floor(leaf.astype(float) / 2.0 ** row["level"])
            self.assertTrue((cells == row["cell"]).all())
        written = numpy.frombuffer(scan.read_bytes()[-12 * 600_000:], "<f4").reshape(-1, 3)
        self.assertEqual(sorted(numpy.vstack(leaves).tolist()), sorted(written.tolist()))
