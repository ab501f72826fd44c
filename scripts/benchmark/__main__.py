"""Reconstructs one synthetic scan with Ashlar and with its peer, at the same cell size. Ashlar gets
bare positions, and screened Poisson exact normals too; carve and Open3D's TSDF integration both get
depth images. Prints the time, the peak memory and the error against the true surface of each."""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import numpy as np

from . import poisson, relief_torus, terrain, tsdf
from .accuracy import measure_accuracy
from .process import ASHLAR, BUILD, count, list_methods, run_timed
from .table import Result, format_results, format_stages

# The shape that suits a method, its extent, and the distances to it.
USUAL_SHAPE = ("torus", relief_torus.EXTENT, relief_torus.distances)
SHAPES = {
    "sheet": ("terrain", terrain.EXTENT, terrain.distances),
    "carve": ("torus", relief_torus.EXTENT, tsdf.distances),
}


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    add = parser.add_argument
    add("--method", choices=list_methods(), default="crust", help="(default: %(default)s)")
    add("--points", type=count, default="10M", help="size of the scan (default: %(default)s)")
    add("--views", type=count, default=1000, help="for carve (default: %(default)s)")
    add("--depth", type=int, choices=range(4, 17), metavar="N",
        help="Poisson's depth, which sets the cell size of both (default: 10; carve 8)")
    add("--noise", type=float, help="standard deviation (default: a quarter of a cell)")
    add("--outliers", type=float, default=0.0, help="share of the points (default: none)")
    add("--threads", type=count, default=2, help="for both (default: %(default)s)")
    add("--memory", default="256M", help="Ashlar's budget (default: %(default)s)")
    add("--folder", type=Path, default=BUILD, help="where the data lies meanwhile (default: build)")
    add("--skip-peer", "--skip-poisson", action="store_true", help="measure Ashlar alone")
    add("more", nargs="*", metavar="-- OPTION", help="further options for `ashlar reconstruct`")
    options = parser.parse_args()
    if not options.folder.is_dir():
        parser.error(f"{options.folder} is not a folder")
    options.shape, extent, options.distances = SHAPES.get(options.method, USUAL_SHAPE)
    if options.depth is None:
        options.depth = 8 if options.method == "carve" else 10
    if options.noise is None:
        options.noise = poisson.cell_size(extent, options.depth) / 4
    return options


def make_scan(options: argparse.Namespace, path: Path, normals: bool) -> Path:
    command = [ASHLAR, "synth", options.shape, "-o", path, "--points", options.points]
    command += ["--noise", options.noise, "--outliers", options.outliers]
    run_timed(command + (["--normals"] if normals else []), options.threads)
    return path


def measure_extent(bare_scan: Path, points: int) -> float:
    """Poisson fits its cube to the points, so noise and outliers enlarge its cells."""
    header_bytes = bare_scan.stat().st_size - 12 * points
    positions = np.memmap(bare_scan, "<f4", "r", offset=header_bytes, shape=(points, 3))
    return max(float(axis.max()) - float(axis.min()) for axis in positions.T)


def run_ashlar(
    options: argparse.Namespace, scan: Path, voxel: float
) -> tuple[Result, dict[str, float]]:
    mesh, report = scan.with_name("ashlar.ply"), scan.with_name("report.json")
    command = [ASHLAR, "reconstruct", scan, "-o", mesh, "--voxel", voxel, "--report", report]
    command += ["--method", options.method, "--threads", options.threads]
    command += ["--memory", options.memory, *options.more]
    cost = run_timed(command, options.threads)
    accuracy = measure_accuracy(mesh, options.distances)
    return Result(cost, accuracy), json.loads(report.read_text())["stages"]


def run_poisson(options: argparse.Namespace, scan: Path) -> Result:
    mesh = scan.with_name("poisson.ply")
    command = [sys.executable, poisson.__file__, scan, mesh]
    command += ["--depth", options.depth, "--threads", options.threads]
    return Result(run_timed(command, options.threads), measure_accuracy(mesh, options.distances))


def compare_on_points(options: argparse.Namespace, folder: Path) -> None:
    bare = make_scan(options, folder / "bare.ply", normals=False)
    cell = poisson.cell_size(measure_extent(bare, options.points), options.depth)
    ours, stages = run_ashlar(options, bare, cell)
    peer = None
    if not options.skip_peer:
        peer = run_poisson(options, make_scan(options, folder / "oriented.ply", normals=True))
    print_heading(options, f"{options.points:,} points", cell)
    print(format_results(ours, "Poisson", peer), format_stages(stages), sep="\n\n")


def compare_on_views(options: argparse.Namespace, folder: Path) -> None:
    views, mesh = folder / "views", folder / "tsdf.ply"
    command = [ASHLAR, "synth", options.shape, "-o", views, "--views", options.views]
    run_timed(command + ["--noise", options.noise, "--outliers", options.outliers], options.threads)
    cell = poisson.cell_size(relief_torus.EXTENT, options.depth)
    ours, stages = run_ashlar(options, views, cell)
    peer = None
    if not options.skip_peer:
        cost = run_timed([sys.executable, tsdf.__file__, views, mesh, cell], options.threads)
        peer = Result(cost, measure_accuracy(mesh, options.distances))
    print_heading(options, f"{options.views:,} views of 640 x 480", cell)
    print(format_results(ours, "TSDF", peer), format_stages(stages), sep="\n\n")


def print_heading(options: argparse.Namespace, scan: str, cell: float) -> None:
    print(
        f"{options.method} on the {options.shape}: {scan}, noise {options.noise:.3g}, "
        f"{100 * options.outliers:g}% outliers\n"
        f"Cell {cell:.4g} (depth {options.depth}), {options.threads} threads, "
        f"Ashlar's budget {options.memory}\n"
    )


def main() -> None:
    options = parse_options()
    compare = compare_on_views if options.method == "carve" else compare_on_points
    with tempfile.TemporaryDirectory(prefix="bench-", dir=options.folder) as folder:
        compare(options, Path(folder))


if __name__ == "__main__":
    main()
