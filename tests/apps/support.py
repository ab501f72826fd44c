"""Runs the built program, which the variable ASHLAR names, in a folder of its own."""
import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

import numpy as np

ASHLAR = os.environ["ASHLAR"]
ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared" / "data"
SANITIZED = os.environ.get("ASHLAR_SANITIZED") == "1"


def read_ply(path):
    """The vertices, with all their properties, and the faces of a binary PLY."""
    header, body = Path(path).read_bytes().split(b"end_header\n", 1)
    lines = [line.split() for line in header.decode().splitlines()]
    kinds = {"float": "<f4", "double": "<f8", "uchar": "u1"}
    fields = [(line[2], kinds[line[1]]) for line in lines
              if line[0] == "property" and line[1] != "list"]
    count = next(int(line[2]) for line in lines if line[0] == "element")
    vertices = np.frombuffer(body, fields, count)
    return vertices, np.frombuffer(body[vertices.nbytes:], [("n", "u1"), ("v", "<i4", 3)])["v"]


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

    def node(self, script, *arguments):
        done = subprocess.run(["node", ROOT / "tests" / "viewer" / script, *arguments],
                              cwd=self.folder, capture_output=True, text=True, timeout=600)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout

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
