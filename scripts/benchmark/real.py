"""Meshes real scans with no options, beside screened Poisson at the same finest cell.

Poisson gets the points as binary PLY, without the strays that would enlarge its cube. Its time
includes estimating normals, but not orienting them: their signs are given to it. On open scenes its
mesh is trimmed, also free of charge. The errors are medians and 90th percentiles, in cells: from
the points to the mesh, and from all over the mesh to the nearest point."""

import argparse
import json
import math
import shlex
import statistics
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
import open3d
from scipy.spatial import cKDTree

from . import poisson
from .accuracy import corners_of, sample_by_area, trimmed
from .process import ASHLAR, run_timed
from .race import add_race_options, programs, race
from .relief_torus import Array
from .surface import Surface, read_columns
from .table import format_table

PROBES = 100_000


def stored_points(store: Path) -> Array:
    """As docs/developers/store-format.md says."""
    leaves = []
    with h5py.File(store / "store.h5", "r") as file:
        for row in file["points/index"][:]:
            start = int(row["offset"])
            record = file["points/data"][str(row["segment"])][start:start + int(row["size"])]
            count, singles, doubles = record[:24].view("<u8").tolist()
            values = record[8 + 8 * count:][:singles or doubles]
            leaves.append(values.view("<f4" if singles else "<f8").astype(float).reshape(-1, 3))
    return np.vstack(leaves)


def prepare_peer(words: list[str], folder: Path, threads: int) -> tuple[Array, Array, float, bool]:
    """Returns the peer's points, what was taken off them, the cell, and whether it is open."""
    store, mesh, report = folder / "store", folder / "first.ply", folder / "report.json"
    run_timed([ASHLAR, "reconstruct", *words, "-o", mesh, "--store", store, "--report", report,
               "--threads", threads, "-q", "--tolerance", 0], threads)
    made = json.loads(report.read_text())
    vertices, normals = np.hsplit(read_columns(mesh, "x", "y", "z", "nx", "ny", "nz"), 2)
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    points = stored_points(store)
    points = points[((points >= low - made["voxel"]) & (points <= high + made["voxel"])).all(1)]
    cloud = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(points - low))
    nearest = cKDTree(vertices, balanced_tree=False).query(points, eps=1, workers=-1)[1]
    cloud.normals = open3d.utility.Vector3dVector(normals[nearest])
    open3d.io.write_point_cloud(str(folder / "points.ply"), cloud)
    return points - low, low, made["voxel"], not made["watertight"]


def errors(corners: Array, tree: cKDTree, cell: float) -> list[str]:
    probes = tree.data[np.random.default_rng(1).integers(tree.n, size=PROBES)]
    ways = Surface(corners).distances(probes), tree.query(sample_by_area(corners, PROBES))[0]
    return ["{:.3f} / {:.2f}".format(*np.quantile(way / cell, [0.5, 0.9])) for way in ways]


def compare(scan: str, options: argparse.Namespace, folder: Path) -> tuple[list[list[str]], float]:
    """Returns the rows, and how many times as long the peer takes."""
    words = [scan] if Path(scan).exists() else shlex.split(scan)
    points, offset, cell, is_open = prepare_peer(words, folder, options.threads)
    extent = np.ptp(points, axis=0).max()
    depth = math.ceil(math.log2(poisson.SCALE * extent / cell))
    commands: dict[str, list[object]] = {
        name: [program, "reconstruct", *words, "-o", folder / f"{name}.ply", "-q", "--threads",
               options.threads] for name, program in programs(options.commit).items()}
    if not options.skip_peer:
        commands["Poisson"] = [
            sys.executable, poisson.__file__, folder / "points.ply", folder / "Poisson.ply",
            "--depth", depth, "--scale", cell * 2**depth / extent, "--threads", options.threads,
            "--estimate-normals"]
    timings = race(commands, options.runs, options.threads)
    tree = cKDTree(points, balanced_tree=False)
    rows = []
    for name, timing in timings.items():
        corners = corners_of(folder / f"{name}.ply") - (0 if name == "Poisson" else offset)
        if name == "Poisson" and is_open:
            corners = trimmed(corners, tree, cell)
        rows.append([f"{Path(words[0]).name}, {name}", str(timing),
                     f"{timing.seconds / timings['Ashlar'].seconds:.2f}",
                     f"{timing.mebibytes:,.0f}", f"{len(corners):,}", *errors(corners, tree, cell)])
    print(format_table(rows), file=sys.stderr, flush=True)
    return rows, timings.get("Poisson", timings["Ashlar"]).seconds / timings["Ashlar"].seconds


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench real", description=__doc__)
    parser.add_argument("scans", nargs="+", metavar="SCAN",
                        help="a file or a folder; or in quotes, one with its options")
    add_race_options(parser)
    options = parser.parse_args()
    table = [["", "seconds", "times Ashlar's", "MiB", "triangles", "to mesh", "to points"]]
    ratios = []
    for scan in options.scans:
        with tempfile.TemporaryDirectory(prefix="bench-", dir=options.folder) as folder:
            rows, ratio = compare(scan, options, Path(folder))
        table += rows
        ratios.append(ratio)
    print(format_table(table))
    if not options.skip_peer:
        print(f"\nPoisson takes {statistics.median(ratios):.1f} times as long at the median, "
              f"and {min(ratios):.1f} at the least")


if __name__ == "__main__":
    main()
