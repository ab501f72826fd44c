"""A survey whose files change gives the mesh of a fresh run, and leaves the other tiles alone."""
import hashlib
import json
import os
import signal
import subprocess
import time

import numpy as np

from support import ASHLAR, ProgramTest, las_bytes, positions, read_ply, write_ply

SEEDS = range(int(os.environ.get("ASHLAR_SEEDS", "1")))
MAP = np.array([500000.0, 5700000.0, 0.0])


def flown_tile(random, column, row, size):
    """Rolling ground that crosses z = 0, with a house that may reach into the next tile."""
    plan = (random.uniform(0, 1, (int(6 * size * size), 2)) + (column, row)) * size
    heights = np.sin(plan[:, 0] / 9) * np.cos(plan[:, 1] / 7)
    heights[(np.abs(plan % 23 - 9) < (4, 3)).all(axis=1)] = 5
    return np.c_[plan, heights + random.normal(0, 0.02, len(plan))] + MAP


class GrowthTest(ProgramTest):
    def deliver(self, *arguments, to="tiles", store="store", size=25):
        self.report = self.reconstruct(*arguments, "-o", to, "--store", store, "--tiles", "ply",
                                       "--tile-size", size)
        self.manifest = json.loads(self.read(f"{to}/manifest.json"))
        return {tile["file"]: hashlib.sha256(self.read(f"{to}/{tile['file']}")).hexdigest()
                for tile in self.manifest["tiles"]}

    def assert_as_if_fresh(self, grown, *arguments, **options):
        made = self.report
        fresh = self.deliver(*arguments, "--choices", "store", to="fresh", store="other", **options)
        self.assertIsNone(self.report["growth"])
        self.assertEqual(grown, fresh)
        for key in ("vertices", "components", "boundary_loops", "crossing_faces", "points"):
            self.assertEqual(made[key], self.report[key], key)
        for store in ("store", "other"):
            self.ashlar("export", store, "-o", f"{store}.ply")
        self.assertTrue(self.read("store.ply") == self.read("other.ply"))
        subprocess.run(["rm", "-r", "other", "fresh"], cwd=self.folder, check=True)

    def fly(self, random, columns, rows=1, size=25):
        names = []
        for column, row in np.ndindex(columns, rows):
            names.append(f"{column:02}-{row}.las")
            (self.folder / names[-1]).write_bytes(las_bytes(flown_tile(random, column, row, size)))
        return names


class Growth(GrowthTest):
    def test_tiles_that_come_change_and_go_give_the_mesh_of_a_fresh_run(self):
        for seed in SEEDS:
            random = np.random.default_rng(seed)
            names = self.fly(random, 28)
            late, altered = random.choice(len(names), 2, replace=False)
            before = self.deliver(*np.delete(names, late), "--afresh")
            self.assertEqual(len(before), 27)
            after = self.deliver(*names)
            self.assertEqual([self.report["growth"][key] for key in ("added", "removed")], [1, 0])
            self.assertLess(self.report["growth"]["points"], 0.6 * self.report["points"])
            changed = sorted(name for name in after if before.get(name) != after[name])
            self.assertEqual((sorted(self.manifest["changed"]), self.manifest["removed"]),
                             (changed, []))
            self.assertLessEqual(len(changed), 5)
            found = self.json("check", "tiles")
            self.assertEqual([found[key] for key in ("manifold", "components", "crossing_faces",
                                                     "zero_area_faces")], [True, 1, 0, 0])
            manifest = self.read("tiles/manifest.json")
            self.assertEqual(self.deliver(*names), after)
            self.assertEqual((self.report["tasks_run"], self.read("tiles/manifest.json")),
                             (0, manifest))

            (self.folder / names[altered]).write_bytes(
                las_bytes(flown_tile(random, altered, 0, 25) + (0, 0, 0.3)))
            self.deliver(*names)
            self.assertEqual([self.report["growth"][key] for key in ("added", "removed")], [1, 1])
            last = self.deliver(*names[1:])
            self.assertEqual(self.manifest["removed"], ["tile_20000_228000_0_0.ply"])
            self.assert_as_if_fresh(last, *names[1:])

    def test_a_station_that_comes_late_is_aligned_and_balanced_to_the_others(self):
        for seed in SEEDS:
            random = np.random.default_rng(seed)
            scans = []
            for i in range(30):
                plan = random.uniform((2 * i - 0.6, 0), (2 * i + 2.6, 1.5), (6000, 2))
                ground = 0.25 + 0.06 * np.sin(5 * plan[:, 0]) * np.sin(6 * plan[:, 1])
                error = random.uniform(-0.004, 0.004, 3)
                points = np.c_[plan, ground + random.normal(0, 0.001, len(plan))] + error
                grey = np.full(len(plan), random.uniform(100, 160)).astype(np.uint8)
                write_ply(self.folder / f"{i}.ply", points, red=grey, green=grey, blue=grey)
                scans.append({"file": f"{i}.ply", "scanner": [2 * i + 1, 0.75, 1.6]})
            late = int(random.integers(len(scans)))
            options = "scans.json", "--align"
            (self.folder / "scans.json").write_text(
                json.dumps({"scans": scans[:late] + scans[late + 1:]}))
            before = self.deliver(*options, "--afresh", size=2)
            first = self.report
            (self.folder / "scans.json").write_text(json.dumps({"scans": scans}))
            after = self.deliver(*options, size=2)
            self.assertEqual(self.report["growth"]["added"], 1)
            self.assertGreaterEqual(sum(before.get(name) == after[name] for name in after), 22)
            for key, value in (("alignment", "pose"), ("gains", "gain")):
                self.assertEqual([view[value] for view in np.delete(self.report[key], late)],
                                 [view[value] for view in first[key]])
            self.assertLess(self.report["disagreement"]["after"], 0.001)
            shades = [view["gain"][0] * read_ply_grey(self.folder / view["name"])
                      for view in self.report["gains"]]
            beside = shades[max(0, late - 1):late + 2]
            self.assertTrue(min(beside[0], beside[-1]) - 2 < shades[late]
                            < max(beside[0], beside[-1]) + 2, beside)
            self.assert_as_if_fresh(after, *options, size=2)

    def test_kills_while_it_grows_change_no_byte(self):
        random = np.random.default_rng(5)
        names = self.fly(random, 14)
        self.deliver(*names[:-1])
        subprocess.run(["cp", "-a", "store", "undisturbed"], cwd=self.folder, check=True)
        start = time.monotonic()
        expected = self.deliver(*names, to="expected", store="undisturbed")
        seconds = time.monotonic() - start
        for _ in range(12):
            with subprocess.Popen([ASHLAR, "reconstruct", *names, "-o", "tiles", "--store", "store",
                                   "--tiles", "ply", "--tile-size", "25", "-q"],
                                  cwd=self.folder, stdout=subprocess.DEVNULL) as run:
                time.sleep(random.uniform(0, seconds / 4))
                run.kill()
            self.assertIn(run.returncode, (0, -signal.SIGKILL))
        self.assertEqual(self.deliver(*names), expected)
        self.assertIsNotNone(self.report["growth"])
        self.ashlar("verify", "store")

    def test_choices_are_kept_until_they_no_longer_suit(self):
        random = np.random.default_rng(1)
        sparse, = self.fly(random, 1)
        dense = np.vstack([flown_tile(random, 1, 0, 25) for _ in range(6)])
        (self.folder / "dense.las").write_bytes(las_bytes(dense))
        self.deliver(sparse)
        voxel = self.report["voxel"]
        self.deliver(sparse, "dense.las")
        self.assertEqual(self.report["voxel"], voxel)
        self.assertIn("--afresh", self.report["choices"][0])
        said = self.ashlar("reconstruct", sparse, "-o", "m.ply", "--choices", "store",
                           "--voxel", 1, status=2).stderr
        self.assertIn("made for other options", said)
        self.ashlar("reconstruct", sparse, "-o", "m.ply", "--choices", "store", "--afresh",
                    status=2)
        afresh = self.deliver(sparse, "dense.las", "--afresh")
        self.assertLess(self.report["voxel"], voxel)
        self.assertEqual(afresh, self.deliver(sparse, "dense.las", to="new", store="new-store"))
        # Another survey altogether owes nothing to this one.
        other = self.fly(random, 1)
        self.deliver(*other)
        self.assertEqual(self.report["voxel"], voxel)

    def test_the_files_that_stay_are_not_read_again(self):
        names = self.fly(np.random.default_rng(2), 6, size=10)
        self.deliver(*names[:5])
        self.deliver(*names, "--timings", "timings")
        rows = map(json.loads, self.read("timings").splitlines())
        # One task reads the new file, and one takes over the points of the others.
        self.assertEqual([len(row["tasks"]) for row in rows if row["id"].startswith("read-")], [2])
        self.assertEqual(self.report["points"], 3600)
        self.assertEqual([one["sha256"] for one in self.report["inputs"]],
                         [hashlib.sha256(self.read(name)).hexdigest() for name in names])


class Grid(GrowthTest):
    def test_a_surveys_tiles_come_out_as_its_tiles(self):
        names = self.fly(np.random.default_rng(3), 3, 2)
        tiles = self.deliver(*names)
        self.assertEqual(sorted(tiles), [f"tile_{x}_{y}_0_0.ply" for x in (20000, 20001, 20002)
                                         for y in (228000, 228001)])
        area = 0
        for name in tiles:
            vertices, faces = read_ply(self.folder / "tiles" / name)
            cell = np.array(name.split("_")[1:3], float)
            plan = positions(vertices)[:, :2] / 25 - cell
            # Only the survey's own rim may overhang.
            inner_low, inner_high = cell > (20000, 228000), cell < (20002, 228001)
            np.testing.assert_allclose(plan.min(0)[inner_low], 0, atol=2e-5)
            np.testing.assert_allclose(plan.max(0)[inner_high], 1, atol=2e-5)
            area += areas(positions(vertices) - MAP, faces).sum()
        self.ashlar("export", "store", "-o", "whole.ply")
        vertices, faces = read_ply(self.folder / "whole.ply")
        self.assertAlmostEqual(area, areas(positions(vertices) - MAP, faces).sum(), places=4)
        whole, joined = self.json("check", "whole.ply"), self.json("check", "tiles")
        self.assertEqual(joined["faces"], self.report["faces"])
        for key in ("euler_characteristic", "boundary_loops", "manifold", "crossing_faces"):
            self.assertEqual(joined[key], whole[key], key)
        self.ashlar("export", "store", "-o", "small", "--tiles", "ply", "--tile-size", 25,
                    "--tile-faces", 100)
        small = json.loads(self.read("small/manifest.json"))
        self.assertEqual((max(tile["faces"] for tile in small["tiles"]) <= 100, small["faces"]),
                         (True, joined["faces"]))


def areas(points, faces):
    a, b, c = points[faces].transpose(1, 0, 2)
    return np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2


def read_ply_grey(path):
    """Of a cloud whose points all have the same: its last byte."""
    return path.read_bytes()[-1]
