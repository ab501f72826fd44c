"""Meshes real scans with no options, beside screened Poisson at the same finest cell.

Poisson gets the points as binary PLY, without the strays that would enlarge its cube. Its time
includes estimating normals, but not orienting them: their signs are given to it. On open scenes its
mesh is trimmed, also free of charge. The errors are medians and 90th percentiles, in cells: from
the points to the mesh, and from all over the mesh to the nearest point. Speed is given by wall time
and by user CPU time, since page faults slow Poisson far more on some machines than on others."""

import argparse
import json
import math
import shlex
import statistics
import subprocess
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
JUDGED = ("cover", "detail", "rough", "invented")


def positions(arrays: list[Array]) -> Array:
    """Of a leaf, as docs/developers/store-format.md says."""
    for values, kind in zip(arrays, ("<f4", "<f8")):
        if len(values):
            return values.view(kind).astype(float).reshape(-1, 3)
    steps, narrow, wide = arrays[12:15]
    scale, offset, least = steps.view("<f8").reshape(3, 3)
    whole = narrow.view("<u2") if len(narrow) else wide.view("<u4")
    return np.asarray((least + whole.reshape(-1, 3)) * scale + offset)


def stored_points(store: Path) -> Array:
    leaves = []
    with h5py.File(store / "store.h5", "r") as file:
        for row in file["points/index"][:]:
            start = int(row["offset"])
            record = file["points/data"][str(row["segment"])][start:start + int(row["size"])]
            first = 8 + 8 * int(record[:8].view("<u8")[0])
            sizes = record[8:first].view("<u8").astype(int)
            starts = first + np.r_[0, np.cumsum((sizes + 7) // 8 * 8)]
            leaves.append(positions([record[at:at + size] for at, size in zip(starts, sizes)]))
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


def judge(program: Path, corners: Array, words: list[str], folder: Path) -> list[str]:
    mesh = open3d.geometry.TriangleMesh(
        open3d.utility.Vector3dVector(corners.reshape(-1, 3)),
        open3d.utility.Vector3iVector(np.arange(3 * len(corners), dtype=np.int32).reshape(-1, 3)))
    open3d.io.write_triangle_mesh(str(folder / "judged.ply"), mesh.remove_duplicated_vertices())
    figures = json.loads(subprocess.check_output([program, folder / "judged.ply", *words]))
    return [f"{figures[name]:.3f}" for name in JUDGED]


def compare(scan: str, cell: float, options: argparse.Namespace,
            folder: Path) -> tuple[list[list[str]], dict[str, tuple[float, float]]]:
    """Returns the rows, and how many times as long each program takes."""
    words = [scan] if Path(scan).exists() else shlex.split(scan)
    for_judge = [word for word in words if word != "--"]
    words = words[:words.index("--")] if "--" in words else words
    points, offset, voxel, is_open = prepare_peer(words, folder, options.threads)
    cell = cell or voxel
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
    ratios = {name: timing.over(timings["Ashlar"]) for name, timing in timings.items()}
    tree = cKDTree(points, balanced_tree=False)
    rows = []
    for name, timing in timings.items():
        corners = corners_of(folder / f"{name}.ply") - (0 if name == "Poisson" else offset)
        if name == "Poisson" and is_open:
            corners = trimmed(corners, tree, cell)
        rows.append([f"{' '.join(Path(words[0]).parts[-2:])}, {name}", str(timing),
                     *(f"{ratio:.2f}" for ratio in ratios[name]), f"{timing.mebibytes:,.0f}",
                     f"{len(corners):,}", *errors(corners, tree, cell)])
        if options.judge:
            rows[-1] += judge(options.judge, corners + offset, for_judge, folder)
    print(format_table(rows), file=sys.stderr, flush=True)
    return rows, ratios


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench real", description=__doc__)
    parser.add_argument("scans", nargs="+", metavar="SCAN",
                        help="a file or a folder; or in quotes, one with its options, of which "
                        "those after -- are for the judge alone")
    parser.add_argument("--cells", type=float, nargs="+", metavar="SIZE",
                        help="Poisson's cell for each scan (default, or 0: Ashlar's finest)")
    parser.add_argument("--judge", type=Path, metavar="PROGRAM",
                        help="is given each mesh and its scan, and prints JSON with "
                        + ", ".join(JUDGED))
    add_race_options(parser)
    options = parser.parse_args()
    cells = options.cells or [0] * len(options.scans)
    if len(cells) != len(options.scans) or min(cells) < 0:
        parser.error("--cells needs one size, 0 or more, for each scan")
    table = [["", "seconds", "times Ashlar's", "by CPU", "MiB", "triangles", "to mesh", "to points",
              *(JUDGED if options.judge else ())]]
    ratios = []
    for scan, cell in zip(options.scans, cells):
        with tempfile.TemporaryDirectory(prefix="bench-", dir=options.folder) as folder:
            rows, ratio = compare(scan, cell, options, Path(folder))
        table += rows
        ratios.append(ratio)
    print(format_table(table), end="\n\n")
    for name in list(ratios[0])[1:]:
        for kind, each in zip(("wall", "user CPU"), zip(*(ratio[name] for ratio in ratios))):
            print(f"By {kind} time, {name} takes {statistics.median(each):.1f} times as long at "
                  f"the median, and {min(each):.1f} at the least")


if __name__ == "__main__":
    main()
