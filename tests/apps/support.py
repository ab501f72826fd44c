"""Runs the built program, which the variable ASHLAR names, in a folder of its own."""
import json
import os
import struct
import subprocess
import tempfile
import unittest
from pathlib import Path
from unittest import mock

import h5py
import numpy as np

ASHLAR = os.environ["ASHLAR"]
ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared" / "data"
# The address sanitizer's library, if the program was built with it.
SANITIZER = os.environ.get("ASHLAR_SANITIZER", "")
SANITIZED = bool(SANITIZER)
if SANITIZED:
    # The libraries that make files fail are loaded before the sanitizer's.
    os.environ["ASAN_OPTIONS"] = os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"
with_failing_writes = mock.patch.dict(os.environ, LSAN_OPTIONS=(
    f"print_suppressions=0:suppressions='{Path(__file__).resolve().parent}/failed_close.supp'"))


def read_ply(path):
    """The vertices, with all their properties, and the faces of a binary PLY."""
    header, body = Path(path).read_bytes().split(b"end_header\n", 1)
    lines = [line.split() for line in header.decode().splitlines()]
    kinds = {"float": "<f4", "double": "<f8", "uchar": "u1", "int": "<i4"}
    fields = [(line[2], kinds[line[1]]) for line in lines
              if line[0] == "property" and line[1] != "list"]
    count = next(int(line[2]) for line in lines if line[0] == "element")
    vertices = np.frombuffer(body, fields, count)
    return vertices, np.frombuffer(body[vertices.nbytes:], [("n", "u1"), ("v", "<i4", 3)])["v"]


def positions(vertices):
    return np.stack([vertices[axis] for axis in "xyz"], 1).astype(float)


def directions(random, count):
    rays = random.normal(size=(count, 3))
    return rays / np.linalg.norm(rays, axis=1, keepdims=True)


def write_ply(path, points, **fields):
    """A binary cloud. Each field keeps the type of its array."""
    columns = {**dict(zip("xyz", points.T)), **fields}
    rows = np.rec.fromarrays(list(columns.values()), names=list(columns))
    lines = [f"property {values.dtype.name} {name}\n" for name, values in columns.items()]
    Path(path).write_bytes((f"ply\nformat binary_little_endian 1.0\nelement vertex {len(rows)}\n"
                            + "".join(lines) + "end_header\n").encode() + rows.tobytes())


def las_bytes(points, keys=(), colours=0, intensities=0, classes=0, times=0):
    """LAS 1.2 of point format 3, in millimetres. `keys` are GeoTIFF's, each with its value."""
    origin = np.floor(points.min(axis=0))
    rows = np.zeros(len(points), [("at", "<i4", 3), ("intensity", "<u2"), ("returns", "u1"),
                                  ("class", "u1"), ("more", "u1", 4), ("time", "<f8"),
                                  ("colour", "<u2", 3)])
    rows["at"], rows["colour"] = np.round((points - origin) * 1000), colours
    rows["intensity"], rows["class"], rows["time"] = intensities, classes, times
    body = np.array([(1, 1, 0, len(keys)), *((key, 0, 1, value) for key, value in keys)], "<u2")
    record = struct.pack("<2x16sHH32x", b"LASF_Projection", 34735, body.nbytes) + body.tobytes()
    return struct.pack("<4s20xBB68xHIIBHI20x6d48x", b"LASF", 1, 2, 227, 227 + len(record), 1, 3, 34,
                       len(rows), *[0.001] * 3, *origin) + record + rows.tobytes()


def stored_fields(store):
    """The values of every point in a store, by the field's name, read as the manual says."""
    scans = json.loads((store / "ashlar-points.json").read_text())["scans"]
    columns = {field["name"]: [] for field in scans[0]["fields"]}
    with h5py.File(store / "store.h5", "r") as file:
        for row in file["points/index"][:]:
            start, points = int(row["offset"]), int(row["count"])
            record = file["points/data"][str(row["segment"])][start:start + int(row["size"])]
            head = 8 + 8 * int(record[:8].view("<u8")[0])
            sizes = record[8:head].view("<u8").astype(int)
            starts = head + np.cumsum([0, *(sizes + 7) // 8 * 8])
            forms, singles, doubles = (record[starts[i]:][:sizes[i]] for i in (8, 9, 10))
            left = [np.full(len(forms) * points, np.nan), singles.view("<f4"), doubles.view("<f8")]
            for column, form in zip(columns.values(), forms):
                array, count = ((0, points), (2, 1), (1, points), (2, points))[form]
                column.append(np.broadcast_to(left[array][:count], points).astype(float))
                left[array] = left[array][count:]
    return {name: np.concatenate(parts) for name, parts in columns.items()}


class Glb:
    def __init__(self, path):
        data = Path(path).read_bytes()
        size = struct.unpack_from("<I", data, 12)[0]
        self.json, self.buffer = json.loads(data[20:20 + size]), data[28 + size:]
        self.primitives = self.json["meshes"][0]["primitives"]

    def view(self, number):
        view = self.json["bufferViews"][number]
        return self.buffer[view["byteOffset"]:view["byteOffset"] + view["byteLength"]]

    def array(self, name, part=0):
        accessor = self.json["accessors"][self.primitives[part]["attributes"][name]]
        values = np.frombuffer(self.view(accessor["bufferView"]), "<f4")
        return values.reshape(accessor["count"], -1)

    def faces(self, part=0):
        accessor = self.json["accessors"][self.primitives[part]["indices"]]
        return np.frombuffer(self.view(accessor["bufferView"]), "<u4").reshape(-1, 3)

    def placed(self, part=0):
        """The positions in glTF's space, through the node's scale, rotation and translation."""
        node = self.json["nodes"][0]
        *axis, w = node.get("rotation", [0, 0, 0, 1])
        points = self.array("POSITION", part) * np.array(node.get("scale", [1.0] * 3))
        points += 2 * np.cross(axis, np.cross(axis, points) + w * points)
        return points + node.get("translation", 0)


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

    def expect_peak_under(self, mebibytes, message=None):
        """Of a run under `time -f%M -opeak`. A sanitizer's own memory would count in that."""
        if not SANITIZED:
            self.assertLess(int(self.read("peak")), mebibytes << 10, message)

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
