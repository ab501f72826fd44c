"""Runs the built program, which the variable ASHLAR names, in a folder of its own."""
import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

ASHLAR = os.environ["ASHLAR"]
ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared" / "data"
SANITIZED = os.environ.get("ASHLAR_SANITIZED") == "1"


class ProgramTest(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory(prefix="ashlar-test-")
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def ashlar(self, *arguments, status=0, before=(), **options):
        done = subprocess.run(
            [*before, ASHLAR, *map(str, arguments)], cwd=self.folder, capture_output=True,
            text=True, errors="replace", timeout=600, **options)
        self.assertEqual(done.returncode, status, done.stderr)
        return done

    def json(self, *arguments, **options):
        return json.loads(self.ashlar(*arguments, "--json", **options).stdout)

    def synth(self, name="scan.ply", points=20000, *more, shape="torus"):
        self.ashlar("synth", shape, "-o", name, "--points", points, "--noise", 0.004, *more)
        return self.folder / name

    def reconstruct(self, *arguments, **options):
        """Returns the report."""
        self.ashlar("reconstruct", *arguments, "--report", "report.json", **options)
        return json.loads(self.read("report.json"))

    def read(self, name):
        return (self.folder / name).read_bytes()

    def names(self):
        return sorted(path.name for path in self.folder.iterdir())
