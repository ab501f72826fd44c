"""What a scan carries reaches the mesh: its fields, its colours, its units and its trajectory."""
import json
import subprocess
import unittest

import numpy as np

from support import (SHARED, Glb, ProgramTest, directions, las_bytes, positions, read_ply,
                     stored_fields, write_ply)

RANDOM = np.random.default_rng(18)
UTM = [(1024, 1), (3072, 32632)]
PLACE = np.array([500000, 5400000, 100])


def dated(las):
    """The file, declaring adjusted standard GPS time."""
    return las[:6] + b"\1" + las[7:]


class Carried(ProgramTest):
    def save(self, name, content):
        (self.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    def mesh(self, *arguments):
        self.reconstruct(*arguments, "-o", "mesh.ply")
        return read_ply(self.folder / "mesh.ply")[0]


class Fields(Carried):
    def ball(self, count=30000):
        """Classes 2 and 6 by side, with a sprinkling of 9; intensity and time rise with z."""
        points = directions(RANDOM, count)
        classes = np.where(RANDOM.random(count) < 0.1, 9, np.where(points[:, 0] < 0, 2, 6))
        return self.save("scan.las", las_bytes(
            points, classes=classes, times=3.5e8 + points[:, 2],
            intensities=2000 + 1000 * points[:, 2] + RANDOM.uniform(-300, 300, count)))

    def test_quantities_are_averaged_and_labels_take_the_majority(self):
        vertices = self.mesh(self.ball(100000), "--voxel", 0.1, "--attributes", "all")
        clear = np.abs(vertices["x"]) > 0.15
        expected = np.where(vertices["x"] < 0, 2, 6)
        self.assertGreater(np.mean((vertices["classification"] == expected)[clear]), 0.99)
        self.assertLessEqual(set(vertices["classification"]), {2, 6, 9})
        self.assertLess(np.std(vertices["intensity"] - 1000 * vertices["z"]), 60)
        self.assertLess(np.abs(vertices["gps_time"] - 3.5e8 - vertices["z"]).max(), 0.1)

    def test_they_change_no_position_and_cost_nothing_unless_asked_for(self):
        plain = self.mesh(self.ball(), "--store", "plain")
        full = self.mesh("scan.las", "--attributes", "all", "--store", "full")
        self.assertEqual(plain.tolist(), full[list(plain.dtype.names)].tolist())
        self.assertLess(*(self.json("status", store)["bytes"] for store in ("plain", "full")))
        again = self.mesh("scan.las", "--attributes", "all", "--brick", 16, "--threads", 1,
                          "--memory", "128M")
        self.assertEqual(sorted(again.tolist()), sorted(full.tolist()))

    def test_they_survive_simplification_and_reach_every_format(self):
        self.ashlar("ingest", self.ball(), "--store", "store", "--attributes",
                    "classification,gps_time,Intensity")
        self.assertEqual(self.mesh("store", "--simplify", 0.02).dtype.names[-3:],
                         ("classification", "gps_time", "Intensity"))
        self.ashlar("export", "store", "-o", "mesh.glb", "--simplify", 0.02)
        self.ashlar("export", "store", "-o", "tiles", "--tiles", "3dtiles", "--tile-faces", 9000)
        files = [self.folder / "mesh.glb", *(self.folder / "tiles").glob("*.glb")]
        self.node("validate.js", *files)
        for glb in map(Glb, files):
            heights = glb.placed()[:, 1]
            time = glb.json["accessors"][glb.primitives[0]["attributes"]["_GPS_TIME"]]
            times = glb.array("_GPS_TIME")[:, 0] + np.array([time["extras"]["offset"] - 3.5e8])
            self.assertLess(np.abs(times - heights).max(), 0.1)
            self.assertLessEqual(set(glb.array("_CLASSIFICATION").ravel()), {2, 6, 9})
        self.ashlar("export", "store", "-o", "plys", "--tiles", "ply", "--attributes", "time")
        vertices, _ = read_ply(next((self.folder / "plys").glob("*.ply")))
        self.assertEqual(vertices.dtype.names[-2:], ("blue", "time"))
        self.assertLess(np.abs(vertices["time"] - 3.5e8 - vertices["z"]).max(), 0.1)

    def test_a_field_that_only_some_files_have_is_taken_from_those(self):
        points = directions(RANDOM, 20000)
        write_ply(self.folder / "a.ply", points[:10000], Material=np.full(10000, 7, "u1"),
                  distance=np.full(10000, 0.25, "f4"))
        write_ply(self.folder / "b.ply", points[10000:])
        vertices = self.mesh("a.ply", "b.ply", "--attributes", "all")
        self.assertEqual(set(vertices[["Material", "scan_distance"]].tolist()), {(7, 0.25)})

    def test_names_in_any_script_reach_the_store_and_every_format(self):
        points = directions(RANDOM, 10000)
        write_ply(self.folder / "a.ply", points,
                  **{"Класс": np.full(10000, 7, "u1"), "温度": np.full(10000, 0.25, "f4")})
        self.assertEqual(self.json("info", "a.ply")["fields"], ["Класс", "温度"])
        vertices = self.mesh("a.ply", "--attributes", "all", "--store", "store")
        self.assertEqual(set(vertices[["Класс", "温度"]].tolist()), {(7, 0.25)})
        self.assertEqual(set(stored_fields(self.folder / "store")["温度"]), {0.25})
        self.ashlar("export", "store", "-o", "mesh.glb", "--attributes", "класс,温度")
        self.node("validate.js", "mesh.glb")
        self.assertEqual(set(Glb(self.folder / "mesh.glb").array("_класс").ravel()), {7})
        self.assertRegex(self.ashlar("export", "store", "-o", "mesh.glb", "--attributes", "вес",
                                     status=2).stderr, '"вес".*Класс, 温度')

    def test_week_time_beside_standard_time_is_warned_of(self):
        points = directions(RANDOM, 10000)
        self.save("week.las", las_bytes(points[::2], times=4.2e5))
        self.save("dated.las", dated(las_bytes(points[1::2], times=3.5e8)))
        said = [self.ashlar("ingest", "week.las", "dated.las", "--store", field, "--attributes",
                            field).stderr for field in ("gps_time", "intensity")]
        self.assertRegex(said[0], r"two clocks.*week\.las.*dated\.las")
        self.assertNotIn("clocks", said[1])

    def test_a_wrong_name_lists_the_right_ones_before_any_work(self):
        said = self.ashlar("reconstruct", self.ball(), "-o", "mesh.ply", "--attributes",
                           "intensity,clas", status=2).stderr
        self.assertRegex(said, r'"clas".*classification, gps_time')
        self.assertEqual(self.names(), ["scan.las"])
        self.assertIn("gps_time", self.json("info", "scan.las")["fields"])
        self.mesh("scan.las", "--store", "store")
        self.assertIn("again", self.ashlar("export", "store", "-o", "more.ply", "--attributes",
                                           "intensity", status=2).stderr)

    @unittest.skipUnless(SHARED.is_dir(), "needs the public scans")
    def test_compressed_fields_are_those_of_the_plain_file(self):
        pairs = [(path, path.with_suffix(".laz")) for path in SHARED.glob("formats/las/*.las")
                 if path.with_suffix(".laz").exists()]
        self.assertTrue(pairs)
        for pair in pairs:
            fields = []
            for path in pair:
                self.ashlar("ingest", path, "--store", path.name, "--attributes", "all")
                fields.append(stored_fields(self.folder / path.name))
            np.testing.assert_equal(*fields)


class Colours(Carried):
    @staticmethod
    def colours(vertices):
        return np.stack([vertices[name] for name in ("red", "green", "blue")], 1).astype(int)

    def test_zeros_are_no_colour_in_another_file_or_in_the_same(self):
        points = directions(RANDOM, 30000)
        colours = np.outer(np.arange(30000) % 2, [200, 120, 40]) * 257
        self.save("merged.las", las_bytes(points, colours=colours, intensities=900))
        self.save("a.las", las_bytes(points[1::2], colours=colours[1]))
        self.save("b.las", las_bytes(points[::2]))
        for scans in (["merged.las"], ["a.las", "b.las"]):
            self.assertEqual(np.unique(self.colours(self.mesh(*scans)), axis=0).tolist(),
                             [[200, 120, 40]])

    def test_what_has_no_photograph_shows_its_intensity_or_the_nearest_colour(self):
        points = directions(RANDOM, 60000)
        colours = np.outer(points[:, 0] < -0.5, [200, 120, 40]) * 257
        shade = np.where(points[:, 2] < 0, 500, 2000)
        for known in (colours, 0):
            vertices = self.mesh(self.save("a.las", las_bytes(points, (), known, shade)))
            far = vertices[vertices["x"] > 0.3]
            dark, light = (np.unique(self.colours(far[way * far["z"] > 0.1])) for way in (-1, 1))
            self.assertIn(light.item() - 4 * dark.item(), range(4))
        vertices = self.mesh(self.save("a.las", las_bytes(points, colours=colours)))
        self.assertEqual(np.unique(self.colours(vertices), axis=0).tolist(), [[200, 120, 40]])

    def test_a_dark_start_does_not_decide_the_range(self):
        points = directions(RANDOM, 20000)
        points = points[np.argsort(points[:, 2])]
        for dark, bright, kind in ((1, (200, 120, 40), "f4"), (200, (51400, 30840, 10280), "u2")):
            colours = np.where(points[:, 2:] < 0, dark, bright).astype(kind)
            rows = [" ".join(f"{x:.6g}" for x in row) + "\n" for row in np.c_[points, colours]]
            write_ply(self.folder / "a.ply", points, **dict(zip("rgb", colours.T)))
            for name in ("a.ply", self.save("a.xyz", "".join(rows)),
                         self.save("a.obj", "v " + "v ".join(rows)),
                         self.save("a.off", "COFF\n20000 0 0\n" + "".join(rows)),
                         self.save("a.pcd", "FIELDS x y z r g b\nSIZE 4 4 4 4 4 4\n"
                                   "TYPE F F F F F F\nWIDTH 20000\nPOINTS 20000\nDATA ascii\n"
                                   + "".join(rows)),
                         self.save("a.las", las_bytes(points, colours=colours))):
                with self.subTest(name=name, kind=kind):
                    vertices = self.mesh(name, "--voxel", 0.1)
                    self.assertEqual(self.colours(vertices[vertices["z"] < -0.2]).max(), 1)
                    self.assertEqual(np.unique(self.colours(vertices[vertices["z"] > 0.2]),
                                               axis=0).tolist(), [[200, 120, 40]])

    def test_the_intensities_of_pts_run_from_negative_to_positive(self):
        points = directions(RANDOM, 20000)
        rows = "".join(f"{x:.5f} {y:.5f} {z:.5f} {int(2000 * z)}\n" for x, y, z in points)
        for head in ("20000\n", "x y z i\n"):
            vertices = self.mesh(self.save("a.pts", head + rows))
            self.assertGreater(np.corrcoef(vertices["red"], vertices["z"])[0, 1], 0.99)
            self.assertGreater(np.ptp(vertices["red"]), 200)


class Units(Carried):
    def test_a_ball_is_round_and_in_metres_whatever_the_units_of_its_axes(self):
        ball = 10 * directions(RANDOM, 10000)
        for keys, metres, place in ((UTM + [(4099, 9002)], [1, 1, 0.3048], PLACE),
                                    (UTM + [(4096, 5703), (4099, 9002)], [1, 1, 0.3048], PLACE),
                                    (UTM + [(4096, 6360)], [1, 1, 1200 / 3937], PLACE),
                                    ([(1024, 1), (3072, 2994)], [0.3048] * 3, [2e5, 2e5, 100])):
            with self.subTest(keys):
                self.save("scan.las", las_bytes((ball + place) / metres, keys))
                self.reconstruct("scan.las", "-o", "mesh.glb", "--store", "store")
                centre = np.array(place)[[0, 2, 1]] * [1, 1, -1]
                radii = np.linalg.norm(Glb(self.folder / "mesh.glb").placed() - centre, axis=1)
                np.testing.assert_allclose(radii, 10, atol=0.2)
                self.ashlar("export", "store", "-o", "tiles", "--tiles", "3dtiles")
                root = json.loads(self.read("tiles/tileset.json"))["root"]
                tile = Glb(self.folder / "tiles" / root["content"]["uri"])
                points = tile.placed()
                points -= (points.min(axis=0) + points.max(axis=0)) / 2
                np.testing.assert_allclose(np.linalg.norm(points, axis=1), 10, atol=0.3)
                self.assertGreater(np.mean((tile.array("NORMAL") * points).sum(axis=1)), 9.9)

    def test_a_missing_geoid_grid_is_named(self):
        ball = 10 * directions(RANDOM, 5000)
        for keys, place, grid in (([(1024, 1), (3072, 28992), (4096, 5709)], [85000, 447000, 0],
                                   "nl_nsgi_nlgeo2018.tif"), (UTM + [(4099, 9002)], PLACE, None)):
            said = self.ashlar("reconstruct", self.save("scan.las", las_bytes(ball + place, keys)),
                               "-o", "tiles", "--tiles", "3dtiles").stderr
            self.assertIn(grid, said) if grid else self.assertNotIn("geoid", said)


class Trajectories(Carried):
    def tunnel(self, start=4.2e5, keys=(), metres=1):
        """Without lines of sight, nothing tells that this tube was scanned from within."""
        along, turn = RANDOM.uniform(0, 12, 20000), RANDOM.uniform(0, 2 * np.pi, 20000)
        points = np.c_[along, 2 * np.cos(turn), 2 * np.sin(turn)] + PLACE
        self.rows = [(4.2e5 + x, *(PLACE + [x, 0.25, 0])) for x in np.arange(0, 12.5, 0.5)]
        return self.save("scan.las", las_bytes(points / metres, keys, times=start + along))

    def path(self, header="", row="{} {} {} {}\n", encoding="utf-8", rows=None):
        text = header + "".join(row.format(*fix) for fix in rows or self.rows)
        return self.save("path.txt", text.encode(encoding))

    def test_the_mesh_faces_the_path_however_that_was_saved(self):
        vertices = self.mesh(self.tunnel(), "--trajectory", self.path())
        inward = (PLACE - positions(vertices))[:, 1:] / 2
        self.assertGreater(np.mean(vertices["ny"] * inward[:, 0] + vertices["nz"] * inward[:, 1]),
                           0.95)
        for saved in ({"header": "Northing;Easting;Height;GPS time;Roll\r\n", "encoding": "utf-16",
                       "row": "{2};{1};{3};{0};0\r\n"},
                      {"header": "# drive 7\rTime[s],X[m],Y[m],Z[m]\r", "row": "{},{},{},{}\r"},
                      {"rows": self.rows[::-1], "row": "{}\t{}\t{}\t{}\t0.1\t0.2\t0.9\n"}):
            self.assertTrue((self.mesh("scan.las", "--trajectory", self.path(**saved))
                             == vertices).all(), saved)

    def sights(self, *arguments):
        """The share of the tunnel that faces the middle of it, and what the run said."""
        said = self.ashlar("reconstruct", "scan.las", "-o", "mesh.ply", "--trajectory",
                           self.path(*arguments)).stderr
        vertices = read_ply(self.folder / "mesh.ply")[0]
        inward = (positions(vertices).mean(axis=0) - positions(vertices))[:, 1:]
        return np.mean(vertices["ny"] * inward[:, 0] + vertices["nz"] * inward[:, 1] > 0), said

    def assert_faces_the_path(self, *arguments):
        share, said = self.sights(*arguments)
        self.assertGreater(share, 0.98, arguments)
        self.assertNotIn("warning: " + str(self.folder / "path.txt"), said)

    def refusal(self, *arguments):
        return self.ashlar("ingest", "scan.las", "--store", "store", "--trajectory",
                           self.path(*arguments), status=65).stderr

    def in_degrees(self, above=0):
        """Turns the rows from UTM into latitude, longitude and height."""
        said = subprocess.run(["cs2cs", "-d", "10", "EPSG:32632", "EPSG:4326"], check=True,
                              input="".join(f"{x} {y}\n" for _, x, y, _ in self.rows), text=True,
                              capture_output=True).stdout
        self.rows = [(time, *map(float, line.split()[:2]), z + above)
                     for (time, _, _, z), line in zip(self.rows, said.splitlines())]

    def test_a_path_that_cannot_be_the_scanners_shows_both_boxes(self):
        for keys in (UTM, ()):
            self.tunnel(keys=keys)
            points = r".*\(500000[.\d]*, 5399998[.\d]*, 98[.\d]*\) to \(50001[12]"
            self.assertRegex(self.refusal("", "{0} {2} {1} {3}\n"),
                             r"\(5400000.25, 500000, 100\) to \(5400000.25, 500012, 100\)"
                             + points + r".*\n.*exchanged")
            self.in_degrees()
            self.assertRegex(self.refusal(), r"\(48\.753\d+, 9, 100\)" + points + r".*\n.*degrees")
        self.assertRegex(self.refusal("time lat lon height\n"),
                         r"declare no coordinate system.*\(9, 48\.753\d+, 100\)" + points)

    def test_a_path_is_tested_even_if_it_misses_the_first_points(self):
        along = np.linspace(0, 12, 100000)
        self.tunnel()
        self.save("scan.las", las_bytes(PLACE + np.outer(along, [1, 0, 0]), times=419989 + along))
        self.assertIn("(5400000.25, 500000, 100)", self.refusal("", "{0} {2} {1} {3}\n"))

    def test_latitude_and_longitude_are_converted_to_the_system_of_the_scans(self):
        self.tunnel(keys=UTM)
        self.assert_faces_the_path("time lon lat height\n")
        self.in_degrees()
        self.assert_faces_the_path("GPSTime Latitude Longitude H-Ell SDHeight\n"
                                   "(sec) (deg) (deg) (m) (m)\n", "{} {} {} {} 0.02\n")
        self.tunnel(keys=UTM + [(3076, 9002)], metres=0.3048)
        self.in_degrees()
        self.assert_faces_the_path("time,lat,lon,alt\n", "{},{},{},{}\n")
        self.rows = [(time, *np.radians(place), z / 0.3048) for time, *place, z in self.rows]
        self.assert_faces_the_path("time,lat [rad],lon [rad],alt [ft]\n", "{},{},{},{}\n")

    def test_heights_above_the_ellipsoid_are_converted_or_warned_of(self):
        self.tunnel(keys=UTM + [(4096, 5773)])
        self.in_degrees(above=48.65)
        self.assert_faces_the_path("time lat lon H-Ell\n")
        self.tunnel(keys=UTM + [(4096, 5709)])
        self.assertIn("no geoid grid", self.sights("time x y H-Ell\n")[1])

    def test_a_height_goes_by_many_headings(self):
        self.tunnel()
        for header, row in (("Time,Easting,Northing,H-Ell,Roll\n", "{},{},{},{},0.5\n"),
                            ("Time;X;Y;Heading;Ellipsoid Height (m)\n", "{};{};{};0.5;{}\n"),
                            ("GPS Time Easting Northing Ellipsoid Height\n", "{} {} {} {}\n"),
                            ("Time X Y H-Ell H-MSL\n", "{} {} {} 148.5 {}\n"),
                            ("Время,X,Y,Высота\n", "{},{},{},{}\n")):
            self.assert_faces_the_path(header, row)
        said = self.refusal("Time X Y A B\n", "{} {} {} {} 0.5\n")
        self.assertIn("time, x, y and z", said)
        self.assertNotIn("--columns", said)

    def test_an_aircraft_may_be_far_above_and_beside_its_points(self):
        self.tunnel(keys=UTM)
        self.rows = [(time, x + 2000, y - 3000, z + 5000) for time, x, y, z in self.rows]
        self.assertNotIn("path.txt", self.sights()[1])

    def test_a_path_in_seconds_of_the_week_fits_points_in_standard_time(self):
        self.tunnel(start=2300 * 604800 + 4.2e5 - 1e9)
        self.save("scan.las", dated(self.read("scan.las")))
        self.assert_faces_the_path()

    def test_times_that_do_not_overlap_show_both_ranges(self):
        command = ["reconstruct", self.tunnel(start=3.5e8), "-o", "mesh.ply", "--trajectory"]
        self.assertRegex(self.ashlar(*command, self.path(), status=65).stderr,
                         r"420000\.000 to 420012\.000.*350000000\.\d+ to 3500000(11|12)")
        self.tunnel(start=4.2e5 + 6)
        self.assertRegex(self.ashlar(*command, "path.txt").stderr, r"9\d\d\d of 20000 points")
        self.assertIn("no column of times",
                      self.ashlar(*command, self.path(row="{1} {2} {3}\n"), status=65).stderr)
        command[1] = self.synth(points=2000)
        self.assertIn("needs the time", self.ashlar(*command, self.path(), status=2).stderr)

    def test_a_drive_with_its_trajectory_is_as_good_as_with_its_stations(self):
        self.ashlar("synth", "site", "--from", "drive", "-o", "frames", "--points", 150000)
        scans = json.loads(self.read("frames/ashlar-scans.json"))["scans"]
        frames = [positions(read_ply(self.folder / "frames" / scan["file"])[0]) for scan in scans]
        write_ply(self.folder / "drive.ply", np.vstack(frames),
                  gps_time=np.repeat(np.arange(20.0), [len(frame) for frame in frames]))
        self.path(rows=[(time, *scan["scanner"]) for time, scan in enumerate(scans)])
        stations = self.reconstruct("frames", "-o", "mesh.ply")
        driven = self.reconstruct("drive.ply", "-o", "mesh.ply", "--trajectory", "path.txt")
        for key in ("cover", "near_share"):
            self.assertAlmostEqual(driven[key], stations[key], delta=0.005)
        self.assertAlmostEqual(driven["faces"] / stations["faces"], 1, delta=0.01)
