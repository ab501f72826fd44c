"""Reconstructs one synthetic scan with Ashlar and with its peer, at the same cell size. Ashlar gets
bare positions, and screened Poisson exact normals too; carve and Open3D's TSDF integration both get
depth images. They run by turns. Prints the median time with its range, the peak memory, and
the RMS distance to and from the true surface."""

import argparse
import json
import shlex
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from . import poisson, relief_torus, terrain, tsdf
from .accuracy import corners_of, measure_accuracy, trimmed
from .process import ASHLAR, count, list_methods, run_timed
from .race import add_race_options, programs, race
from .relief_torus import Array
from .surface import read_columns
from .table import format_stages, format_table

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
    add("--memory", default="256M", help="Ashlar's budget (default: %(default)s)")
    add("--also", action="append", default=[], metavar="'METHOD [OPTION]...'",
        help="another of Ashlar's methods, to run on the same scan beside the same peer")
    add_race_options(parser)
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


def points_on_truth(options: argparse.Namespace, folder: Path) -> Array:
    smooth = ["--relief", 0] if options.method == "carve" else []
    run_timed([ASHLAR, "synth", options.shape, "-o", folder / "truth.ply", "--points", 200_000,
               "--seed", 99, *smooth], 1)
    points = read_columns(folder / "truth.ply", "x", "y", "z")
    if options.distances(points).max() > 1e-6:
        raise SystemExit("bench: the generator and the judge disagree about the true surface")
    return points


def prepare(options: argparse.Namespace, folder: Path) -> tuple[Path, float, list[object]]:
    """Returns Ashlar's input, the cell's size, and the peer's command."""
    mesh = folder / "peer.ply"
    if options.method == "carve":
        views, cell = folder / "views", poisson.cell_size(relief_torus.EXTENT, options.depth)
        run_timed([ASHLAR, "synth", options.shape, "-o", views, "--views", options.views,
                   "--noise", options.noise, "--outliers", options.outliers], options.threads)
        return views, cell, [sys.executable, tsdf.__file__, views, mesh, cell]
    bare, oriented = make_scan(options, folder / "bare.ply", normals=False), folder / "oriented.ply"
    if not options.skip_peer:
        make_scan(options, oriented, normals=True)
    # Poisson fits its cube to the points, so noise and outliers enlarge its cells.
    extent = np.ptp(read_columns(bare, "x", "y", "z"), axis=0).max()
    return bare, poisson.cell_size(extent, options.depth), [
        sys.executable, poisson.__file__, oriented, mesh, "--depth", options.depth,
        "--threads", options.threads]


def compare(options: argparse.Namespace, folder: Path) -> None:
    scan, cell, peer = prepare(options, folder)
    entrants = [(name, program, [options.method, *options.more])
                for name, program in programs(options.commit).items()]
    entrants += [(words[0], ASHLAR, words) for words in map(shlex.split, options.also)]
    commands = {name: [program, "reconstruct", scan, "-o", folder / f"{name}.ply", "--voxel", cell,
                       "--report", folder / f"{name}.json", "-q", "--threads", options.threads,
                       "--memory", options.memory, "--method", *words]
                for name, program, words in entrants}
    timings = race(commands | ({} if options.skip_peer else {"peer": peer}), options.runs,
                   options.threads)
    truth = points_on_truth(options, folder)
    rows = [["", "seconds", "times Ashlar's", "by CPU", "MiB", "triangles", "to truth",
             "from truth"]]
    for name, timing in timings.items():
        corners = corners_of(folder / f"{name}.ply")
        if name == "peer" and options.method == "sheet":
            corners = trimmed(corners, cKDTree(read_columns(scan, "x", "y", "z")), cell)
        accuracy = measure_accuracy(corners, options.distances, truth)
        rows.append([{"peer": "TSDF" if options.method == "carve" else "Poisson"}.get(name, name),
                     str(timing), *(f"{ratio:.2f}" for ratio in timing.over(timings["Ashlar"])),
                     f"{timing.mebibytes:,.0f}", f"{accuracy.triangles:,}",
                     f"{accuracy.to_truth:.3e}", f"{accuracy.from_truth:.3e}"])
    size = (f"{options.views:,} views of 640 x 480" if options.method == "carve"
            else f"{options.points:,} points")
    print(f"{options.method} on the {options.shape}: {size}, noise {options.noise:.3g}, "
          f"{100 * options.outliers:g}% outliers\n"
          f"Cell {cell:.4g} (depth {options.depth}), {options.threads} threads, "
          f"Ashlar's budget {options.memory}, the median of {options.runs}",
          format_table(rows),
          format_stages(json.loads((folder / "Ashlar.json").read_text())["stages"]), sep="\n\n")


def main() -> None:
    options = parse_options()
    with tempfile.TemporaryDirectory(prefix="bench-", dir=options.folder) as folder:
        compare(options, Path(folder))


if __name__ == "__main__":
    main()
