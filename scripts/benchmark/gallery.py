"""Reconstructs, with no options, every scan set and every cloud of over 5,000 points in a folder,
and prints what came of each. Each mesh's picture is kept."""

import argparse
import json
import subprocess
from collections.abc import Iterator
from pathlib import Path

from .process import ASHLAR

LEAST_POINTS = 5000


def find_scans(folder: Path) -> Iterator[Path]:
    """A set stands for all the files of its folder."""
    entries = sorted(folder.iterdir())
    sets = [path for path in entries if path.suffix == ".conf"]
    if sets or (folder / "depth.txt").exists():
        yield from sets or [folder]
        return
    for path in entries:
        if path.is_dir():
            yield from find_scans(path)
            continue
        info = subprocess.run([ASHLAR, "info", path, "--json"], capture_output=True, text=True)
        if info.returncode == 0 and json.loads(info.stdout)["points"] > LEAST_POINTS:
            yield path


def describe(scan: Path, results: Path) -> str:
    mesh, report, picture = (results / (scan.name + end) for end in (".ply", ".json", ".png"))
    run = subprocess.run(
        [ASHLAR, "reconstruct", scan, "-o", mesh, "--report", report, "--preview", picture, "-q"],
        capture_output=True, text=True)
    if run.returncode != 0:
        return f"refused ({run.returncode}): " + run.stderr.splitlines()[0].removeprefix("ashlar: ")
    made = json.loads(report.read_text())
    shape = f"genus {made['genus']}" if made["watertight"] else f"{made['boundary_loops']} rims"
    return (f"{made['method']:7}{made['voxel']:<10.3g}{made['components']:6}  {shape:11}"
            f"{made['fit']['median'] / made['voxel']:7.2f}{100 * made['near_share']:6.1f}%"
            f"{made['seconds']:8.1f}{len(made['warnings']):9}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench gallery", description=__doc__)
    parser.add_argument("scans", type=Path, nargs="+", help="folders to search, or scans")
    parser.add_argument("--results", type=Path, default=ASHLAR.with_name("gallery"),
                        help="for meshes, reports and pictures (default: build/gallery)")
    options = parser.parse_args()
    options.results.mkdir(parents=True, exist_ok=True)
    print(f"{'Scan':32}method voxel      parts  topology    median   near seconds warnings")
    for place in options.scans:
        for scan in find_scans(place) if place.is_dir() else [place]:
            print(f"{scan.name[:31]:32}{describe(scan, options.results)}", flush=True)
    print("median: the points' distance to the mesh, in voxels; near: the report's near_share")


if __name__ == "__main__":
    main()
