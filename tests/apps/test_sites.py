"""What a run with no options makes of open scans, and of scans whose spacing varies."""
import json

import numpy as np
from PIL import Image

from support import ProgramTest, directions, read_ply, write_ply

RANDOM = np.random.default_rng(7)


def ball(count, radius, centre=(0, 0, 0)):
    points = RANDOM.normal(size=(count, 3))
    return radius * points / np.linalg.norm(points, axis=1, keepdims=True) + centre


def floor(count, width, depth=None):
    return (RANDOM.random((count, 3)) - 0.5) * (width, depth or width, 0)


class Mesh:
    def __init__(self, path):
        vertices, self.faces = read_ply(path)
        self.points = np.stack([vertices[axis] for axis in "xyz"], axis=1).astype(float)
        corners = self.points[self.faces]
        self.centres = corners.mean(axis=1)
        self.vectors = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
        self.areas = np.linalg.norm(self.vectors, axis=1)

    def layers(self, half, below=np.inf):
        """How many times it covers the ground plan within `half` of the origin."""
        # A large face may lie partly within, so each counts by the share of its samples that do.
        shares = np.random.default_rng(1).dirichlet(np.ones(3), 64)
        samples = np.einsum("sc,fcx->fsx", shares, self.points[self.faces])
        within = (np.abs(samples[..., :2]) < half).all(axis=2) & (samples[..., 2] < below)
        return np.abs(self.vectors[:, 2]) @ within.mean(axis=1) / np.prod(2 * np.array(half))

    def overhang(self, half):
        return (np.abs(self.points[:, :2]) - half).max()


class SitesTest(ProgramTest):
    def save(self, name, points, noise):
        np.savetxt(self.folder / name, points + RANDOM.normal(0, noise, points.shape), "%.6f")
        return name

    def run_on(self, *arguments):
        """Every site is an oriented manifold: no edge is walked twice in one direction."""
        report = self.reconstruct(*arguments, "-o", "mesh.ply")
        mesh = Mesh(self.folder / "mesh.ply")
        edges = mesh.faces.astype(np.int64) << 32 | np.roll(mesh.faces, 1, axis=1)
        self.assertEqual(len(np.unique(edges)), edges.size)
        self.assertEqual((report["method"], report["crossing_faces"]), ("crust", 0))
        return report, mesh

    def cloud(self, *parts, noise, options=()):
        return self.run_on(self.save("scan.xyz", np.vstack(parts), noise), *options)

    def stations(self, scans, noise):
        entries = [{"file": self.save(f"{number}.xyz", points, noise), "scanner": at}
                   for number, (at, points) in enumerate(scans)]
        (self.folder / "scans.json").write_text(json.dumps({"scans": entries}))
        return self.run_on("scans.json")

    def test_a_wall_between_rooms_has_a_face_for_each(self):
        scans = []
        for side in (-1, 1):
            at, rays = np.array([1.6 * side, 0.2, 1.3]), ball(30000, 1)
            near, far = np.array([0.06 * side, -2, 0]), np.array([4 * side, 2, 2.5])
            reach = np.maximum((near - at) / rays, (far - at) / rays).min(axis=1, keepdims=True)
            scans.append((at.tolist(), at + rays * reach))
        _, mesh = self.stations(scans, 0.002)
        for side in (-1, 1):
            face = np.abs(mesh.centres[:, 0] - 0.06 * side) < 0.025
            self.assertAlmostEqual(mesh.vectors[face, 0].sum() * side, 4 * 2.5, delta=1)

    def test_a_tunnel_keeps_its_portals_open(self):
        along, turn = RANDOM.random((2, 50000)) * [[30], [2 * np.pi]]
        report, mesh = self.cloud(np.c_[2 * np.cos(turn), along, 2 * np.sin(turn)], noise=0.004)
        self.assertEqual((report["components"], report["boundary_loops"]), (1, 2))
        self.assertLess(np.abs(np.hypot(mesh.points[:, 0], mesh.points[:, 2]) - 2).max(), 0.1)

    def test_roofs_seen_from_the_air_stand_on_walls(self):
        points, widths = floor(12000, 50), {-15: 3, 0: 6, 14: 9}
        for y, width in widths.items():
            points[np.abs(points[:, :2] - (0, y)).max(axis=1) < width / 2, 2] = 4
        report, mesh = self.cloud(points, noise=0.02)
        self.assertEqual((report["components"], report["boundary_loops"]), (1, 1))
        for y, width in widths.items():
            near = np.abs(mesh.centres[:, :2] - (0, y)).max(axis=1) < width / 2 + 1
            height = mesh.centres[:, 2]
            roof = mesh.vectors[near & (height > 2), 2].sum()
            self.assertAlmostEqual(np.sqrt(roof), width, delta=0.7)
            self.assertGreater(mesh.areas[near & (np.abs(height - 2) < 1)].sum(), 6 * width)

    def test_strips_that_disagree_give_one_layer_and_a_warning(self):
        names = [self.save(name, floor(20000, 30, 40) + (x, 0, z), 0.02)
                 for name, x, z in (("west.xyz", -8, 0), ("east.xyz", 8, 0.5))]
        report, mesh = self.run_on(*names)
        self.assertEqual(report["components"], 1)
        self.assertAlmostEqual(mesh.layers((23, 20)), 1, delta=0.02)
        self.assertLess(mesh.overhang((23, 20)), 3 * report["levels"][-1]["voxel"])
        self.assertRegex(" ".join(report["warnings"]),
                         r"west\.xyz and east\.xyz .*0\.[45].*--align")

    def test_a_small_part_stays_beside_a_large_one(self):
        report, _ = self.cloud(ball(100000, 2), ball(800, 0.17, (0, 2.8, 0)), noise=0.001)
        self.assertEqual((report["components"], report["watertight"]), (2, True))

    def test_an_object_and_its_table_are_one_surface(self):
        dome, table = ball(30000, 1, (0, 0, 0.5)), floor(22000, 3)
        report, mesh = self.cloud(dome[dome[:, 2] > 0],
                                  table[np.linalg.norm(table, axis=1) > 0.866], noise=0.002)
        self.assertEqual((report["components"], report["boundary_loops"]), (1, 1))
        self.assertAlmostEqual(mesh.vectors[:, 2].sum(), 9, delta=0.8)

    def test_mixed_pixels_do_not_join_a_plate_to_the_wall_behind(self):
        rays = floor(90000, 1) + (0, 0, 1)
        beyond = np.linalg.norm(rays[:, :2], axis=1) - 0.25
        depth = np.where(beyond < 0, 3.0, 4.0)
        mixed = np.abs(beyond) < 0.004
        depth[mixed] = RANDOM.uniform(3, 4, mixed.sum())
        report, mesh = self.stations([([0, 0, 0], rays * depth[:, None])], 0.001)
        self.assertEqual(report["components"], 2)
        self.assertGreater(np.abs(mesh.points[:, 2] - 3.5).min(), 0.3)

    def test_sparse_ground_stays_under_a_dense_object(self):
        parts = ball(40000, 0.3, (0, 0, 1)), floor(8000, 16)
        report, mesh = self.cloud(*parts, noise=0.0005)
        low = mesh.centres[:, 2] < 0.4
        self.assertAlmostEqual(mesh.layers((8, 8), below=0.4), 1, delta=0.02)
        self.assertLess(mesh.overhang((8, 8)), 3 * report["levels"][-1]["voxel"])
        radii = np.linalg.norm(mesh.centres[~low] - (0, 0, 1), axis=1)
        self.assertLess(np.abs(radii - 0.3).max(), 0.002)
        self.assertGreater(report["cover"], 0.98)
        self.assertGreaterEqual(report["levels"][-1]["voxel"] / report["levels"][0]["voxel"], 16)

        lost = self.reconstruct("scan.xyz", "-o", "mesh.ply", "--method", "sheet")
        self.assertLess(lost["cover"], 0.5)
        self.assertRegex(" ".join(lost["warnings"]), "of the scanned area.*crust")

    def test_noise_deeper_than_the_spacing_is_not_taken_for_missed_area(self):
        for noise in (0.002, 0.004, 0.008):
            report, mesh = self.cloud(floor(60000, 1) + (0, 0, 0.3), noise=noise)
            self.assertAlmostEqual(mesh.layers((0.5, 0.5)), 1, delta=0.02)
            self.assertGreater(report["cover"], 0.97, noise)
            self.assertEqual(report["warnings"], [])

    def test_clusters_far_apart_cost_what_they_do_side_by_side(self):
        faces = []
        for distance in (1, 23000):
            report, _ = self.cloud(ball(15000, 0.2), ball(15000, 0.2, (0, distance, 0)), noise=2e-4)
            self.assertEqual((report["components"], report["watertight"]), (2, True))
            faces.append(report["faces"])
        self.assertLess(faces[1], 2 * faces[0])

    def test_what_has_no_inside_goes_to_sheet(self):
        for shape in ("moebius", "cross", "tee"):
            self.synth("scan.ply", 40000, shape=shape)
            self.assertEqual(self.reconstruct("scan.ply", "-o", "mesh.ply")["method"], "sheet",
                             shape)

    def test_a_closed_site_has_sides_and_a_base(self):
        points = floor(15000, 10)
        points[:, 2] = np.cos(points[:, 0] / 2)
        report, mesh = self.cloud(points, noise=0.005, options=["--surface", "closed"])
        self.assertEqual([report[key] for key in ("watertight", "components", "genus")],
                         [True, 1, 0])
        base, size = mesh.points[:, 2].min(), np.ptp(mesh.points, axis=0)
        volume = (mesh.vectors[:, 2] * mesh.centres[:, 2]).sum()
        self.assertAlmostEqual(volume / (size[0] * size[1]), points[:, 2].mean() - base, delta=0.1)

    def test_uniform_gives_one_size_and_simplify_keeps_its_length_on_every_level(self):
        def hills(points):
            return np.c_[points[:, :2], 0.3 * np.sin(points[:, 0]) * np.sin(points[:, 1])]

        def error(mesh):
            inner = mesh.centres[np.abs(mesh.centres[:, :2]).max(axis=1) < 3.5]
            return np.abs(inner[:, 2] - hills(inner)[:, 2]).max()

        graded, fine = self.cloud(hills(floor(12000, 1.5)), hills(floor(6000, 8)), noise=0.0002)
        self.assertGreater(len(graded["levels"]), 2)
        simple, mesh = self.run_on("scan.xyz", "--simplify", 0.003)
        self.assertLess(simple["faces"], graded["faces"])
        full, _ = self.run_on("scan.xyz", "--tolerance", 0)
        self.assertLess(simple["faces"], full["faces"] / 2)
        self.assertEqual(simple["boundary_loops"], 1)
        self.assertLess(error(mesh), error(fine) + 0.006)
        uniform, mesh = self.run_on("scan.xyz", "--uniform", "--voxel", 0.04)
        self.assertEqual([level["voxel"] for level in uniform["levels"]], [0.04])
        self.assertGreater(mesh.vectors[:, 2].sum(), 62)

    def test_the_synthetic_site_is_covered_from_tripods_from_the_air_and_from_a_drive(self):
        for way, scan in (("tripods", "stations"), ("tripods", "cloud.ply"), ("air", "air.ply"),
                          ("drive", "frames")):
            self.ashlar("synth", "site", "--from", way, "-o", scan, "--points", 150000,
                        "--noise", 0.002)
            report, mesh = self.run_on(scan)
            self.assertGreater(report["cover"], 0.92, scan)
            level = np.abs(mesh.vectors[:, 2]) > 0.9 * mesh.areas
            self.assertGreater(np.average(mesh.vectors[level, 2] > 0, weights=mesh.areas[level]),
                               0.99, scan)


class Preview(ProgramTest):
    def test_a_room_is_shown_without_its_ceiling_and_from_within(self):
        random = np.random.default_rng(2)
        rays = directions(random, 60000)
        points = rays / np.abs(rays / [4, 2.5, 1.5]).max(axis=1, keepdims=True)
        high = np.where(points[:, 2] > 1.49, 255, 10).astype("u1")
        write_ply(self.folder / "room.ply", points + random.normal(0, 0.002, points.shape),
                  red=np.full(60000, 10, "u1"), green=255 - high, blue=high)
        (self.folder / "ashlar-scans.json").write_text(
            '{"scans": [{"file": "room.ply", "scanner": [0, 0, 0]}]}')
        self.reconstruct("ashlar-scans.json", "-o", "mesh.ply", "--preview", "room.png")
        picture = np.asarray(Image.open(self.folder / "room.png")).astype(int)
        blue = picture[..., 2] > picture[..., 1] + 50
        self.assertLess(blue[200:400, 100:500].mean(), 0.01, "the plan shows the floor")
        self.assertGreater(blue[640:700, 800:1000].mean(), 0.9, "the ceiling is overhead")
        self.assertGreater(picture[1100:1190, 800:1000, 1].mean(), 120, "and the floor below")
        # The room is 8 long, and its bar 2.
        bar = (picture[588, :600] == 32).all(axis=1).sum()
        room = (picture[300, :600] != 255).any(axis=1).sum()
        self.assertAlmostEqual(room / bar, 4, delta=0.1)

    def test_the_missed_area_is_marked(self):
        self.synth("ground.ply", 40000, shape="terrain")
        # Too sparse for a surface, and too many to be strays, which the picture does not frame.
        far = np.random.default_rng(3).random((600, 3)) * [4, 4, 0] + [1.2, -2, 0]
        write_ply(self.folder / "sparse.ply", far)
        marked = []
        for scans in [["ground.ply"], ["ground.ply", "sparse.ply"]]:
            self.reconstruct(*scans, "-o", "mesh.ply", "--method", "sheet", "--preview", "a.png")
            picture = np.asarray(Image.open(self.folder / "a.png"))
            marked.append((picture == [0xe0, 0x10, 0x3c]).all(axis=2).sum())
        self.assertGreater(marked[1], 2 * marked[0] + 200)
