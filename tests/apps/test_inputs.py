"""What scan archives hold, through the whole program."""
import bz2
import csv
import json
import lzma
import math
import struct
import unittest

import h5py
import numpy

from support import SHARED, ProgramTest, las_bytes


def las(points, classes, epsg=25832, geographic=False):
    """LAS 1.2, point format 0, with GeoTIFF keys."""
    keys = struct.pack("<12H", 1, 1, 0, 2, 1024, 0, 1, 2 if geographic else 1,
                       2048 if geographic else 3072, 0, 1, epsg)
    record = struct.pack("<H16sHH32s", 0, b"LASF_Projection", 34735, len(keys), b"") + keys
    origin = numpy.floor(points.min(0))
    header = struct.pack("<4s20xBB64x4xHIIBHI20x3d3d48x", b"LASF", 1, 2, 227, 227 + len(record), 1,
                         0, 20, len(points), *[1e-4] * 3, *origin)
    rows = numpy.zeros(len(points), [("xyz", "<i4", 3), ("_", "V3"), ("class", "u1"), ("", "V4")])
    rows["xyz"] = numpy.round((points - origin) / 1e-4)
    rows["class"] = classes
    return header + record + rows.tobytes()


class Inputs(ProgramTest):
    def write(self, name, content):
        (self.folder / name).write_bytes(content)
        return name

    def torus(self):
        return numpy.loadtxt(self.synth("torus.xyz"))

    @unittest.skipUnless(SHARED.exists(), "needs ../shared/data")
    def test_info_matches_every_expected_row(self):
        with open(SHARED / "formats" / "expected.tsv") as table:
            rows = list(csv.DictReader(table, delimiter="\t"))
        self.assertGreater(len(rows), 100)
        # This row has its header's rounded box. The same points as COPC have the true one.
        by_path = {row["path"]: row for row in rows}
        rounded = "formats/las/lone-star.laz"
        by_path[rounded].update(by_path["formats/las/lone-star.copc.laz"], path=rounded)
        for row in rows:
            with self.subTest(row["path"]):
                info = self.json("info", SHARED / row["path"])
                self.assertEqual(info["points"], int(row["points"]))
                for end in ["min", "max"] if info["points"] else []:
                    for value, axis in zip(info[end], "xyz"):
                        self.assertTrue(math.isclose(value, float(row[f"{end}_{axis}"]),
                                                     rel_tol=2e-7, abs_tol=1e-7), (end, value))

    def test_a_survey_keeps_its_precision_and_its_reference_system(self):
        points = self.torus()
        near = self.reconstruct("torus.xyz", "-o", "near.ply", "--voxel", 0.04)
        classes = numpy.where(numpy.arange(len(points)) < 10, 7, 2)
        self.write("far.las", las(points + [500000, 5400000, 300], classes))
        far = self.reconstruct("far.las", "-o", "far.ply", "--voxel", 0.04, "--store", "store")
        self.assertEqual((far["points"], far["filtered_points"], far["genus"]), (19990, 10, 1))
        self.assertAlmostEqual(far["fit"]["median"] / near["fit"]["median"], 1, delta=0.03)
        self.assertIn("25832", far["crs"])
        self.ashlar("export", "store", "-o", "again.ply")
        for name in ["far.las", "store", "far.ply", "again.ply"]:
            self.assertEqual(self.json("info", name)["crs"],
                             ["ETRS89 / UTM zone 32N (EPSG:25832)"], name)
        self.assertEqual(self.json("info", "far.las")["points"], 20000)
        kept = self.ashlar("ingest", "far.las", "--classes", "7,9", "--store", "noise")
        self.assertIn(" 10 points", kept.stdout)

    def test_degrees_and_mixed_systems_are_refused_with_the_remedy(self):
        points = self.torus()
        self.write("32.las", las(points, 2))
        self.write("33.las", las(points, 2, 25833))
        self.write("degrees.las", las(points, 2, 4326, geographic=True))
        numpy.savetxt(self.folder / "degrees.xyz", points * [1e-3, 1e-3, 30] + [9, 48, 300])
        for inputs, cause in [(["32.las", "33.las"], "33.las.*differs"),
                              (["degrees.las"], "degrees"), (["degrees.xyz"], "degrees")]:
            refusal = self.ashlar("reconstruct", *inputs, "-o", "mesh.ply", status=65)
            self.assertRegex(refusal.stderr, cause + ".*;\n  reproject")
            self.assertEqual(self.json("info", *inputs)["points"], 20000 * len(inputs))

    def test_float32_far_from_the_origin_gets_a_warning(self):
        points = (self.torus() + [200000, 0, 0]).astype("<f4")
        self.write("coarse.ply", b"ply\nformat binary_little_endian 1.0\nelement vertex 20000\n" +
                   b"".join(b"property float %c\n" % axis for axis in b"xyz") + b"end_header\n" +
                   points.tobytes())
        self.assertIn("float32", self.reconstruct("coarse.ply", "-o", "mesh.ply")["warnings"][0])

    def test_pipes_lists_and_compressions_give_the_same_mesh(self):
        text = self.synth("scan.xyz").read_bytes()
        self.reconstruct("scan.xyz", "-o", "plain.ply")
        self.write("list.txt", self.write("scan.bz2", bz2.compress(text)).encode() + b"\r\n")
        self.reconstruct("@list.txt", "-o", "listed.ply")
        self.assertTrue(self.read("listed.ply") == self.read("plain.ply"))
        self.write("scan.xz", lzma.compress(text))
        for piped, fresh in [("scan.xz", True), ("scan.xz", False), ("/dev/null", False)]:
            with open(self.folder / piped, "rb") as source:
                report = self.reconstruct("-", "-o", "piped.ply", "--store", "store", stdin=source)
            self.assertEqual(report["tasks_run"] > 0, fresh)
            self.assertTrue(self.read("piped.ply") == self.read("plain.ply"))
        self.assertEqual(self.json("info", "-", input="1 2 3\n")["max"], [1, 2, 3])

    def test_the_layout_of_a_table_is_logged_and_can_be_overridden(self):
        self.write("t.dat", b"Site 4\n\nNr;Z;Y;X\n1;0,5;2;3\n")
        self.assertEqual(self.json("info", "t.dat")["max"], [3, 2, 0.5])
        self.assertEqual(self.json("info", "t.dat", "--columns", "x,_,y,z")["max"], [1, 2, 3])
        self.assertRegex(self.ashlar("ingest", "t.dat", "--store", "store").stderr, r"t\.dat: ")
        self.ashlar("info", "t.dat", "--columns", "x,y", status=2)

    def test_a_row_of_totals_and_the_way_of_depths_are_told(self):
        self.write("sum.csv", b"Name,X,Y,Z\nP1,1,2,3\nP2,4,5,6\nP3,7,8,10\nTotal,12,15,19\n")
        self.write("sea.csv", b"easting,northing,depth\n10,20,5.5\n11,20,6.5\n10,21,7.5\n")
        for command in (["info"], ["ingest", "--store", "store"]):
            said = self.ashlar(*command, "sum.csv", "sea.csv").stderr
            self.assertIn('sum.csv: the closing row "Total" is left out', said)
            self.assertRegex(said, "positive downwards.*--columns x,y,z")
        self.assertEqual(self.json("info", "store")["points"], 6)

    def test_a_bad_file_costs_no_work_and_can_be_skipped(self):
        scans = [self.synth(f"{i}.xyz", 8000, "--seed", i).name for i in range(4)]
        self.reconstruct(*scans[:3], "-o", "three.ply")
        sound = self.read("3.xyz")
        self.write("3.xyz", sound + b"1 oops 2\n")
        command = [*scans, "-o", "mesh.ply", "--threads", 1]
        for store in ["skipping", "mending"]:
            failure = self.ashlar("reconstruct", *command, "--store", store, status=65)
            self.assertIn("3.xyz: line 8001", failure.stderr)
        report = self.reconstruct("gone.ply", *command, "--store", "skipping", "--skip-bad")
        self.assertEqual((report["points"], report["tasks_reused"]), (24000, 1 + 3))
        self.assertRegex(" ".join(report["skipped"]), "(?s)gone.ply.*3.xyz: line 8001")
        self.assertTrue(self.read("mesh.ply") == self.read("three.ply"))
        self.ashlar("reconstruct", *command, "--store", "skipping", status=65)
        self.write("3.xyz", sound)
        report = self.reconstruct(*command, "--store", "mending")
        self.assertEqual((report["points"], report["tasks_reused"]), (32000, 3))

    def test_millions_of_coincident_points_change_nothing(self):
        scan = self.synth("scan.xyz", 60000)
        plain = self.reconstruct(scan, "-o", "plain.ply")
        self.write("zeros.xyz", b"0 0 0\n" * 3_000_000)
        self.write("copies.xyz", scan.read_bytes().splitlines(keepends=True)[0] * 100_000)
        heaped = self.reconstruct(scan, "zeros.xyz", "copies.xyz", "-o", "heaped.ply")
        for key in ["voxel", "genus", "components", "warnings"]:
            self.assertEqual(heaped[key], plain[key], key)
        self.assertAlmostEqual(heaped["vertices"] / plain["vertices"], 1, delta=0.002)
        self.assertAlmostEqual(heaped["fit"]["median"] / plain["fit"]["median"], 1, delta=0.03)

    def test_a_range_map_keeps_its_grid_and_sensor_in_the_store(self):
        header = "3\n2\n10 20 30\n1 0 0\n0 1 0\n0 0 1\n1 0 0 0\n0 1 0 0\n0 0 1 0\n10 20 30 1\n"
        cells = [(column, row) for column in range(3) for row in range(2)]
        self.write("scan.ptx", (header + "".join(f"5 {c} {r} 0.5\n" for c, r in cells)).encode())
        self.ashlar("ingest", "scan.ptx", "--store", "store")
        self.assertEqual(self.json("info", "store")["range_maps"], 1)

        def arrays(stage):
            row, = stage["index"]
            record = stage["data"][str(row["segment"])][int(row["offset"]):].tobytes()
            sizes = numpy.frombuffer(record, "<u8", record[0], 8).astype(int)
            starts = 8 + 8 * len(sizes) + numpy.cumsum([0, *(sizes + 7) // 8 * 8])
            return [record[start:start + size] for start, size in zip(starts, sizes)]

        with h5py.File(self.folder / "store" / "store.h5") as store:
            leaf, maps = arrays(store["points"]), arrays(store["catalogue"])[0]
        self.assertEqual(struct.unpack("<4I9d3d4d", maps)[:16],
                         (1, 1, 2, 3, 1, 0, 0, 0, 1, 0, 0, 0, 1, 10, 20, 30))
        places = numpy.frombuffer(leaf[0], "<f4").reshape(-1, 3) - [10, 20, 30]
        self.assertEqual(numpy.frombuffer(leaf[6], "<u4").reshape(-1, 3).tolist(),
                         [[1, z, y] for _, y, z in places])
        sights = numpy.frombuffer(leaf[3], "<i2").reshape(-1, 3) / 32767
        self.assertTrue(numpy.allclose(sights * numpy.linalg.norm(places, axis=1)[:, None], -places,
                                       atol=1e-3))
        self.assertEqual(json.loads(self.read("store/ashlar-points.json"))["points"], 6)

    def test_ingest_keeps_plain_positions_and_a_run_the_files_integers(self):
        points = numpy.random.default_rng(1).uniform((5e5, 6e6, 0), (5e5 + 9, 6e6 + 9, 0), (900, 3))
        (self.folder / "a.las").write_bytes(las_bytes(points))
        self.ashlar("ingest", "a.las", "--store", "plain")
        self.ashlar("reconstruct", "a.las", "-o", "direct.ply", "--store", "small")
        for name, doubles in (("plain", 24 * len(points)), ("small", 0)):
            with h5py.File(self.folder / name / "store.h5") as store:
                heads = [store["points/data"][str(row["segment"])][int(row["offset"]):][:24]
                         for row in store["points/index"][:]]
            self.assertEqual(sum(head.view("<u8")[2] for head in heads), doubles)
        self.ashlar("reconstruct", "plain", "-o", "ingested.ply")
        self.assertTrue(self.read("ingested.ply") == self.read("direct.ply"))

    def test_a_folder_takes_the_poses_of_its_scans_json(self):
        (self.folder / "scans").mkdir()
        (self.folder / "scans" / "a.xyz").write_text("1 2 3\n")
        pose = [1, 0, 0, 10, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1]
        for content, x in (({"scans": [{"file": "a.xyz", "pose": pose}]}, 11), ({"other": 1}, 1)):
            (self.folder / "scans" / "scans.json").write_text(json.dumps(content))
            info = self.json("info", "scans")
            self.assertEqual((info["points"], info["max"]), (1, [x, 2, 3]))
