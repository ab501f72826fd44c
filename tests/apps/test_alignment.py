"""Stations that agree, in place and in colour."""
import json

import numpy as np

from scenes import Block, Room, SceneTest, fan, places, scan
from support import positions, read_ply, write_ply

SCENE = Room((0, 0, 0), (7, 5, 2.8)), Block((3, 2, 0), (3.7, 2.6, 2.8))
STATIONS = np.array([(1.2, 1.1, 1.5), (5.6, 1.3, 1.4), (3.4, 4.2, 1.6)])
PAINT = np.array([150, 130, 110])


def misplaced(points, at, shift, turn):
    """`turn` is a small rotation about the station, in radians."""
    return points + np.cross(turn, points - at) + shift


def placed(pose, points):
    pose = np.reshape(pose, (4, 4))
    return points @ pose[:3, :3].T + pose[:3, 3]


def misfit(points, truth):
    """The root mean square of what no rigid motion explains."""
    a, b = points - points.mean(axis=0), truth - truth.mean(axis=0)
    u, _, v = np.linalg.svd(a.T @ b)
    return np.sqrt(((a @ u @ v - b) ** 2).sum(axis=1).mean())


class Alignment(SceneTest):
    def test_stations_that_are_off_are_brought_together_without_drift(self):
        truth = [scan(SCENE, at, fan(1.8)) for at in STATIONS]
        errors = ((0.04, -0.02, 0.01), (0, 0, 0.004)), ((-0.03, 0.05, 0),
                                                        (0.003, 0, -0.002)), ((0, 0, -0.04),
                                                                              (0, 0.004, 0))
        read = [misplaced(points, at, *error) for points, at, error in zip(truth, STATIONS, errors)]
        self.save_stations([(at + error[0], points) for at, error,
                            points in zip(STATIONS, errors, read)])
        mesh = self.mesh("scans.json", "--align", "--poses", "poses.json", "--store", "store")
        report = self.report
        self.assertEqual([view["name"] for view in report["alignment"]],
                         ["0.ply", "1.ply", "2.ply"])
        moved = [placed(view["pose"], points) for view, points in zip(report["alignment"], read)]
        self.assertLess(misfit(np.vstack(moved), np.vstack(truth)), 0.0005)
        np.testing.assert_allclose(np.mean([view["shift"] for view in report["alignment"]], 0), 0,
                                   atol=1e-4)
        turns = np.mean([np.reshape(view["pose"], (4, 4))[:3, :3] for view in report["alignment"]],
                        0)
        np.testing.assert_allclose(turns, np.eye(3), atol=1e-4)
        for view, after, before in zip(report["alignment"], moved, read):
            self.assertAlmostEqual(view["moved"],
                                   np.sqrt(((after - before) ** 2).sum(axis=1).mean()), delta=0.002)
        self.assertGreater(report["disagreement"]["before"], 0.01)
        self.assertLess(report["disagreement"]["after"], 0.001)
        self.assertEqual(report["warnings"], [])

        first = self.read("mesh.ply")
        self.ashlar("clean", "store")
        self.ashlar("export", "store", "-o", "again.ply")
        self.assertEqual(self.read("again.ply"), first)
        self.mesh("scans.json", "--align", "--threads", 1,
                  "--memory", "128M")
        self.assertEqual(self.read("mesh.ply"), first)
        self.assertAlmostEqual(self.mesh("poses.json").areas.sum(), mesh.areas.sum(), delta=0.2)
        self.assertEqual((self.report["alignment"], self.report["warnings"]), (None, []))

        self.mesh("store")
        self.assertGreater(self.report["fit"]["median"], 5 * report["fit"]["median"])

    def test_right_stations_stay_and_so_does_the_way_along_a_corridor(self):
        corridor = [Room((-200, 0, 0), (200, 2, 2.5))]
        scans = []
        for x, error in ((0, (0, 0, 0)), (2, (0.05, 0.02, 0))):
            points = scan(corridor, (x, 0.9, 1.4), fan(1.4))
            scans.append((np.add((x, 0.9, 1.4), error),
                          points[np.abs(points[:, 0] - 1) < 5] + error))
        self.mesh(self.save_stations(scans), "--align")
        shift = np.subtract(*(view["shift"] for view in self.report["alignment"]))
        np.testing.assert_allclose(shift, (0, 0.02, 0), atol=0.0005)

        self.mesh(self.save_stations([(at, scan(SCENE, at, fan(1.6))) for at in STATIONS]),
                  "--align")
        self.assertLess(max(view["moved"] for view in self.report["alignment"]), 0.0005)

    def test_tiles_that_only_abut_are_not_moved(self):
        points = places((-10, 10), (-10, 10), 0, 30000)
        points[:, 2] = np.sin(points[:, 0] / 2 + 1) * np.cos(points[:, 1] / 3)
        write_ply(self.folder / "west.ply", points[points[:, 0] < 0])
        write_ply(self.folder / "east.ply", points[points[:, 0] >= 0])
        self.mesh("west.ply", "east.ply", "--align")
        self.assertLess(max(view["moved"] for view in self.report["alignment"]), 0.001)

    def test_a_trajectory_that_drifts_is_straightened(self):
        times = np.arange(0, 10, 0.25)
        path = np.c_[0.8 + 0.55 * times, 1 + 0 * times, 1.5 + 0 * times]
        drift = np.c_[0.03 * np.sin(times / 2), 0.006 * times, 0.03 * np.cos(times / 3)]
        frames = [scan(SCENE, at, fan(4, (time * 1.7 % 4, 360), (time * 1.1 % 4 - 65, 88))) + error
                  for time, at, error in zip(times, path, drift)]
        write_ply(self.folder / "walk.ply", np.vstack(frames),
                  gps_time=np.repeat(times, list(map(len, frames))))
        np.savetxt(self.folder / "path.txt", np.c_[times, path + drift], header="time x y z",
                   comments="")
        mesh = self.mesh("walk.ply", "--trajectory", "path.txt", "--align")
        self.assertLess(self.report["disagreement"]["after"],
                        self.report["disagreement"]["before"] / 8)
        self.assertLess(self.report["fit"]["median"], 0.002)
        self.assertGreater(np.average(np.abs(mesh.vectors).max(axis=1) > 0.998 * mesh.areas,
                                      weights=mesh.areas), 0.95)
        self.assertEqual(self.report["alignment"][2]["name"], "path.txt at 2 s")
        refused = self.ashlar("reconstruct", "walk.ply", "--trajectory", "path.txt", "--align",
                              "--poses", "poses.json", "-o", "mesh.ply", status=2)
        self.assertIn("--report", refused.stderr)

    def test_the_poses_overwrite_no_input(self):
        self.save_stations([((0, 0, 1), places((0, 1), (0, 1), 0))])
        before = self.read("scans.json")
        for options in (["--poses", "poses.json"], ["--align", "--poses", "scans.json"],
                        ["--align", "--poses", "0.ply"]):
            self.ashlar("reconstruct", "scans.json", "-o", "mesh.ply", *options, status=2)
        self.assertEqual(json.loads(self.read("scans.json")), json.loads(before))


class Colours(SceneTest):
    def colours(self, name="mesh.ply"):
        vertices = read_ply(self.folder / name)[0]
        return positions(vertices), np.stack([vertices[c] for c in ("red", "green", "blue")],
                                             1).astype(float)

    def test_exposures_are_balanced_unless_the_raw_colours_are_wanted(self):
        exposures = np.array([(0.7, 0.7, 0.6), (1, 1, 1), (1.3, 1.3, 1.4)])
        scans = [(at, scan(SCENE, at, fan(1.6))) for at in STATIONS]
        self.save_stations([(at, points, np.tile(PAINT * exposure, (len(points), 1)))
                            for (at, points), exposure in zip(scans, exposures)])
        self.mesh("scans.json", "--store", "store")
        self.assertLess(np.quantile(np.abs(self.colours()[1] - PAINT), 0.99), 3)
        np.testing.assert_allclose([one["gain"] for one in self.report["gains"]] * exposures, 1,
                                   atol=0.02)
        self.ashlar("export", "store", "-o", "raw.ply", "--raw-colours")
        self.assertGreater(self.colours("raw.ply")[1][:, 0].std(), 10)

    def test_the_nearer_view_decides_and_false_colours_are_dropped(self):
        near, far = places((0, 2), (0, 2), 0, 20000), places((0, 2), (0, 2), 0, 30000)[20000:]
        # Only the far station has a glare, and in the near one some pixels are dead or fade out.
        glare = np.where((np.abs(far[:, :2] - 0.5) < 0.25).all(axis=1)[:, None], 240, PAINT)
        seen = np.tile(PAINT, (len(near), 1))
        seen[::400] = 255, 0, 255
        off_band = np.abs(near[:, 0] - 1.5)
        seen[off_band < 0.06] = 12
        seen[off_band < 0.05] = 0
        self.mesh(self.save_stations([((1, 1, 1.5), near, seen), ((1, -6, 2), far, glare)]),
                  "--tolerance", 0)
        error = np.abs(self.colours()[1] - PAINT).max(axis=1)
        self.assertLess(np.mean(error > 20), 0.004)
        self.assertEqual(self.report["gains"], [])
        self.mesh("scans.json", "--tolerance", 0, "--raw-colours")
        self.assertGreater(np.mean(np.abs(self.colours()[1] - PAINT).max(axis=1) > 20), 0.03)
