"""A run fits the memory that --dry-run names, at the first try, and gives the same bytes in it."""
import lzma

import numpy as np

from support import ProgramTest, las_bytes, positions, read_ply, write_ply

MEBIBYTE = 1 << 20
UTM = {"keys": [(3072, 32632)]}


def terrain(count, width=1):
    random = np.random.default_rng(1)
    x, y = random.random((2, count))
    z = 0.05 * np.sin(6 * x) * np.cos(5 * y) + random.normal(0, 0.0005, count)
    return width * np.stack([x, y, z], 1)


def colours(points):
    return (127 + 127 * np.sin(40 * points / np.ptp(points, axis=0))).astype("u1")


def field(number, points):
    return 10 * number + points[:, number % 2]


def fields(points):
    return {f"field{number}": field(number, points).astype("f4") for number in range(32)}


class Budget(ProgramTest):
    def least_memory(self, *command):
        """In whole mebibytes."""
        estimate = self.json("reconstruct", *command, "--dry-run")
        return -(-estimate["least_memory_bytes"] // MEBIBYTE)

    def fits(self, output, *command, mebibytes=128):
        self.assertEqual(self.least_memory(*command, "-o", output), mebibytes)
        self.reconstruct(*command, "-o", output, "--memory", f"{mebibytes}M",
                         before=["time", "-f%M", "-opeak"])
        self.expect_peak_under(mebibytes)

    def fits_with_the_same_bytes(self, output, *command):
        self.fits(output, *command)
        self.reconstruct(*command, "-o", "easy-" + output, "--memory", "4G")
        # A manifest holds the checksum of every tile.
        name = output if "." in output else output + "/manifest.json"
        self.assertTrue(self.read(name) == self.read("easy-" + name))

    def write_las(self, name, points):
        (self.folder / name).write_bytes(las_bytes(
            points + [500000, 5400000, 100], colours=256 * colours(points).astype(int), **UTM))

    def test_textured_tiles_of_a_georeferenced_site(self):
        self.write_las("site.las", terrain(300000, 200))
        self.fits_with_the_same_bytes("tiles", "site.las", "--texture", "--tiles", "3dtiles")

    def test_several_georeferenced_files(self):
        for number, points in enumerate(np.split(terrain(4000, 200), 2)):
            self.write_las(f"{number}.las", points)
        self.fits("mesh.ply", "0.las", "1.las")

    def test_thousands_of_tiny_files(self):
        (self.folder / "scans").mkdir()
        for number, points in enumerate(np.split(terrain(12000), 4000)):
            write_ply(self.folder / "scans" / f"{number:04}.ply", points)
        self.fits_with_the_same_bytes("mesh.ply", "scans")

    def test_the_most_fields_on_dense_points_each_keep_their_values(self):
        points = terrain(300000)
        write_ply(self.folder / "scan.ply", points, **fields(points))
        self.fits_with_the_same_bytes("mesh.ply", "scan.ply", "--attributes", "all",
                                      "--voxel", 0.02)
        vertices, _ = read_ply(self.folder / "mesh.ply")
        for number in range(32):
            errors = vertices[f"field{number}"] - field(number, positions(vertices))
            self.assertLess(np.median(np.abs(errors)), 0.01, number)

    def test_the_most_fields_with_a_texture(self):
        points = terrain(120000)
        write_ply(self.folder / "scan.ply", points, **fields(points),
                  **dict(zip(("red", "green", "blue"), colours(points).T)))
        command = ["scan.ply", "--attributes", "all", "--texture", "--store", "store"]
        self.fits("tiles", *command, "--tiles", "3dtiles")
        self.fits("mesh.glb", *command)

    def test_a_trajectory(self):
        for number, points in enumerate(np.split(terrain(4000, 100), 2)):
            write_ply(self.folder / f"{number}.ply", points, gps_time=points[:, 0])
        np.savetxt(self.folder / "path.txt", [(time, time, 50, 80) for time in range(101)])
        self.fits("mesh.ply", "0.ply", "1.ply", "--trajectory", "path.txt")

    def compress(self, window):
        for number, points in enumerate(np.split(terrain(4000), 2)):
            with lzma.open(self.folder / f"{number}.xyz.xz", "wt", filters=[
                    {"id": lzma.FILTER_LZMA2, "preset": 0, "dict_size": window}]) as file:
                np.savetxt(file, points)
        return "0.xyz.xz", "1.xyz.xz"

    def test_files_compressed_as_usual(self):
        self.fits("mesh.ply", *self.compress(8 * MEBIBYTE))

    def test_a_window_that_cannot_be_split_is_foretold(self):
        scans = self.compress(64 * MEBIBYTE)
        self.ashlar("reconstruct", *scans, "-o", "mesh.ply", "--memory", "128M", status=2)
        self.fits("mesh.ply", *scans, mebibytes=self.least_memory(*scans, "-o", "mesh.ply"))
