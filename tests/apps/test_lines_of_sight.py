"""No surface where a scanner saw through, and rooms that face the side they were scanned from."""
import numpy as np

from scenes import Block, Post, Room, SceneTest, fan, flight, places, ranges, scan
from support import write_ply

HALL = Room((0, 0, 0), (7, 5, 2.8))
STATIONS = (1.2, 1.1, 1.5), (5.6, 1.3, 1.4), (3.4, 4.2, 1.6)
GROUND = Block((-99, -99, -1), (99, 99, 0))


def furnished_cloud():
    scene = [HALL, Block((3, 2, 0.7), (4.4, 3, 0.76)), Block((0, 3, 0), (0.6, 4.5, 2))]
    return np.vstack([scan(scene, at, fan(1.5)) for at in STATIONS])


class Stations(SceneTest):
    def test_what_stood_in_one_scan_only_is_left_out_unless_it_is_kept(self):
        crate = Block((2.6, 1.8, 0), (3.6, 2.6, 1.1))
        self.save_stations([(at, scan([HALL, crate][:2 if at == STATIONS[0] else 1], at, fan(1.2)))
                            for at in STATIONS])
        above = Block((2.3, 1.5, 0.1), (3.9, 2.9, 1.4))
        mesh = self.mesh("scans.json")
        self.assertLess(mesh.area_in(above), 0.25)
        floor = mesh.first_hits(places((2.6, 3.6), (1.8, 2.6), 0.5), 2, -1)
        self.assertGreater(np.mean(np.abs(floor - 0.5) < 0.01), 0.9)
        moved = self.report["moved"]
        self.assertAlmostEqual(moved["area"], 2.5, delta=1)
        self.assertLess(crate.beyond(np.array(moved["places"][0]["centre"])), 0.1)

        other = self.mesh("scans.json", "--brick", 32, "--threads", 1,
                          "--memory", "128M")
        np.testing.assert_array_equal(np.unique(other.points, axis=0),
                                      np.unique(mesh.points, axis=0))

        self.assertGreater(self.mesh("scans.json", "--keep-moved").area_in(above), 1.8)
        self.assertEqual(self.report["moved"], {"area": 0, "places": []})

    def test_the_flat_side_of_a_low_thing_goes_with_its_edges(self):
        for height in (0.7, 1.1):
            bench = Block((2.4, 2.6, 0.2), (5.4, 3.2, height))
            self.save_stations([(at, scan([HALL, bench][:2 if at == STATIONS[0] else 1], at,
                                          fan(0.5))) for at in STATIONS])
            left = self.mesh("scans.json").area_in(Block((2.2, 2.4, 0.08), (5.6, 3.4, 1.3)))
            self.assertLess(left, 0.1, height)

    def test_a_trajectory_sees_through_what_moved(self):
        crate, times = Block((3, 3, 0), (4, 3.8, 1.2)), np.arange(0, 12, 0.5)
        path = np.c_[0.8 + 0.45 * times, 1.2 + 0 * times, 1.5 + 0 * times]
        frames = [scan([HALL, crate][:2 if 2 <= time < 5 else 1], at,
                       fan(3, (time % 3, 360), (time / 4 - 65, 88)))
                  for time, at in zip(times, path)]
        write_ply(self.folder / "walk.ply", np.vstack(frames),
                  gps_time=np.repeat(times, list(map(len, frames))))
        np.savetxt(self.folder / "path.txt", np.c_[times, path], header="time x y z", comments="")
        mesh = self.mesh("walk.ply", "--trajectory", "path.txt")
        # The lines of sight that pass through its foot end too soon after it to count.
        self.assertEqual(mesh.area_in(Block((2.7, 2.7, 0.5), (4.3, 4.1, 1.5))), 0)
        self.assertGreater(self.report["moved"]["area"], 1.5)

    def test_a_mirror_puts_no_walls_into_the_next_room(self):
        near, far = Room((0, 0, 0), (3, 4, 2.6)), Room((3.2, 0, 0), (9, 4, 2.6))
        at, rays = np.array([1.6, 2, 1.4]), fan(1)
        reach = ranges([near], at, rays)
        glass = Block((2.99, 1.2, 0.6), (3.01, 2.8, 2.1)).beyond(at + rays * reach[:, None]) < 0
        reach[glass] = ranges([Room((-9, 0, 0), (6, 4, 2.6))], at, rays[glass])
        self.save_stations([(at, at + rays * reach[:, None]),
                            *((other, scan([far], other, fan(1)))
                              for other in ((4.6, 1.5, 1.5), (7.6, 2.6, 1.5)))])
        mesh = self.mesh("scans.json")
        self.assertLess(mesh.area_in(far, -0.15), 0.2)
        back = mesh.first_hits(places(4, (1.2, 2.8), (0.6, 2.1)), 0, -1)
        self.assertGreater(np.mean(np.abs(back - 0.8) < 0.01), 0.95)
        self.assertGreater(self.report["reflections"]["area"], 6)

    def test_balusters_stand_free(self):
        posts = [Post(x, 0, 0.012, 0.9) for x in np.arange(-0.45, 0.5, 0.15)]
        scene = [Block((-1, -0.4, -1), (1, 1, 0)), Block((-1, 0.7, 0), (1, 1, 1.3)), *posts]
        views = ((-0.9, -2, 1.2), (40, 92)), ((1, -1.9, 1.1), (90, 145))
        mesh = self.mesh(self.save_stations([(at, scan(scene, at, fan(0.2, turn, (-38, 3))))
                                             for at, turn in views]))
        starts = places(0, -0.1, (0.1, 0.8), 140)
        starts[:, 0] = np.resize([post.at[0] for post in posts], len(starts))
        self.assertGreater(np.mean(np.abs(mesh.first_hits(starts, 1) - 0.088) < 0.005), 0.9)
        gaps = starts + places((0.04, 0.11), 0, 0, len(starts))
        self.assertGreater(np.mean(mesh.first_hits(gaps, 1) > 0.5), 0.97)

    def test_a_thin_screen_grows_no_lumps(self):
        screen = Block((2.5, 2.47, 0), (4.3, 2.52, 1.7))
        mesh = self.mesh(self.save_stations([(at, scan([HALL, screen], at, fan(0.9)))
                                             for at in ((3, 0.9, 1.4), (3.8, 4.2, 1.3))]))
        loose = mesh.points[HALL.beyond(mesh.points) < -0.1]
        self.assertLess(screen.beyond(loose).max(), 0.06)
        self.assertGreater(mesh.area_in(screen, 0.01), 0.9 * 2 * 1.8 * 1.7)


class Clouds(SceneTest):
    def test_a_furnished_room_faces_inward_and_keeps_its_window(self):
        window = Block((6.9, 1.5, 0.9), (7.1, 3.5, 2.2))
        points = furnished_cloud()
        mesh = self.mesh(self.save_cloud(points[window.beyond(points) > 0]))
        self.assertLess(mesh.volume(), -80)
        self.assertEqual(mesh.first_hits(places(6, (1.8, 3.2), (1.2, 1.9)), 0).min(), np.inf)
        self.assertEqual(self.report["warnings"], [])

    def test_a_bare_box_is_a_solid_unless_it_was_scanned_from_inside(self):
        random = np.random.default_rng(1)
        points = random.uniform(-1, 1, (30000, 3))
        points[np.arange(len(points)),
               random.integers(3, size=len(points))] = random.choice((-1, 1), len(points))
        self.save_cloud(points * (2, 1.5, 1.3) + random.normal(0, 0.002, points.shape))
        self.assertIn("--scanned-from inside",
                      self.ashlar("reconstruct", "cloud.ply", "-o", "box.ply").stderr)
        self.assertAlmostEqual(self.mesh("cloud.ply").volume(), 31.2, delta=0.5)
        self.assertAlmostEqual(self.mesh("cloud.ply", "--scanned-from", "inside").volume(), -31.2,
                               delta=0.5)

    def test_a_scan_with_y_up_faces_up_along_y(self):
        scene = [Block((-3, -3, -1), (3, 3, 0)), Block((-0.5, -0.4, 0), (0.5, 0.4, 0.7))]
        points = np.vstack([scan(scene, at, fan(1.2))
                            for at in ((-1.6, -1, 1.5), (1.5, -0.9, 1.5), (0, 1.7, 1.5))])
        mesh = self.mesh(self.save_cloud(points[:, [1, 2, 0]]), "--y-up")
        self.assertGreater(mesh.vectors[:, 1].sum(), 0.9 * np.abs(mesh.vectors[:, 1]).sum())
        self.assertGreater(mesh.vectors[:, 1].sum(), 25)


class FromTheAir(SceneTest):
    def test_the_way_under_a_bridge_stays_open(self):
        scene = [GROUND, Block((-30, -2.5, 0), (-6, 2.5, 5.6)), Block((6, -2.5, 0), (30, 2.5, 5.6)),
                 Block((-6, -2.5, 5), (6, 2.5, 5.6))]
        mesh = self.mesh(self.save_cloud(flight(scene, 16, 35, lean=0.65)))
        self.assertGreater(np.mean(mesh.first_hits(places((-5, 5), -8, (0.5, 4)), 1) > 16), 0.95)
        road = mesh.first_hits(places((-5, 5), (-2.5, 2.5), 2), 2, -1)
        self.assertGreater(np.mean(np.abs(road - 2) < 0.1), 0.95)
        deck = mesh.first_hits(places((-5, 5), (-2.3, 2.3), 9), 2, -1)
        self.assertGreater(np.mean(np.abs(deck - 3.4) < 0.1), 0.95)

    def test_water_is_level(self):
        points = flight([GROUND], 25, 12)
        radii = np.linalg.norm(points[:, :2], axis=1)
        points[:, 2] += 0.35 * np.clip(radii - 6, 0, 8)
        mesh = self.mesh(self.save_cloud(points[radii > 6]))
        self.assertLess(np.abs(mesh.first_hits(places((-3.5, 3.5), (-3.5, 3.5), 5), 2,
                                               -1) - 5).max(), 0.2)

    def test_no_ramp_leads_to_a_roof_where_a_tree_was_filtered_out(self):
        points = flight([GROUND, Block((0, -6, 0), (10, 6, 7))], 22, 12)
        tree = (np.linalg.norm(points[:, :2] - (-2, 0), axis=1) < 4.5) & (points[:, 2] < 1)
        mesh = self.mesh(self.save_cloud(points[~tree]))
        self.assertLess(np.abs(mesh.first_hits(places((-5, -1), (-2, 2), 9), 2, -1) - 9).max(), 0.2)

    def test_foliage_makes_no_surface_and_leaves_the_ground_fine(self):
        random = np.random.default_rng(2)
        points = flight([GROUND], 20, 20)
        points[:, 2] += 0.25 * np.sin(points[:, 0] * 1.5)
        crown = random.normal(size=(9000, 3))
        crown *= 5 * random.random((len(crown), 1)) ** (1 / 3) / np.linalg.norm(crown, axis=1)[:,
                                                                                               None]
        shaded = (np.linalg.norm(points[:, :2], axis=1) < 5) & (random.random(len(points)) < 0.5)
        mesh = self.mesh(self.save_cloud(np.r_[points[~shaded], crown + (0, 0, 8)]))
        self.assertLess(mesh.areas[mesh.centres[:, 2] > 1].sum(), 5)
        starts = places((-3, 3), (-3, 3), 2)
        error = 2 - mesh.first_hits(starts, 2, -1) - 0.25 * np.sin(starts[:, 0] * 1.5)
        self.assertLess(np.quantile(np.abs(error), 0.9), 0.06)

    def test_the_rim_follows_the_edge_of_the_survey(self):
        points = flight([GROUND], 40, 8)
        mesh = self.mesh(self.save_cloud(points[np.abs(points[:, 1]) < 4]))
        # The points lie 0.35 apart, and the strip is 176 around.
        self.assertAlmostEqual(mesh.vectors[:, 2].sum(), 80 * 8, delta=176 * 0.35 / 2)
        self.assertLess((np.abs(mesh.points[:, :2]) - (40, 4)).max(), 2 * 0.35)
