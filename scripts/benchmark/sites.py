"""Meshes the synthetic site from each platform with no options, and measures it against the truth.
Screened Poisson gets the statue's surroundings alone, with the true normals, at its best depth."""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import open3d

from . import poisson
from .accuracy import corners_of, sample_by_area
from .process import ASHLAR, BUILD, count, run_timed
from .relief_torus import Array
from .surface import Surface, read_columns

BUILDING, STATUE = 1, 3
# The platform, the scan's name, and in metres the distance that counts as near.
SCANS = (("tripods", "stations", 0.1), ("tripods", "bare.ply", 0.1), ("air", "air.ply", 0.5),
         ("drive", "frames", 0.1))
POISSON_DEPTHS = (7, 8, 9)


def faces_of_kind(truth: Path, kind: int) -> Array:
    corners = corners_of(truth)
    record = np.dtype([("corners", "u1"), ("indices", "<i4", 3), ("kind", "u1")])
    kinds = np.frombuffer(truth.read_bytes()[-len(corners) * record.itemsize:], record)["kind"]
    chosen: Array = corners[kinds == kind]
    return chosen


def statue_error(mesh: Path, statue: Array) -> float:
    return float(np.median(Surface(corners_of(mesh)).distances(sample_by_area(statue))))


def poisson_on_statue(scan: Path, truth: Surface, statue: Array, folder: Path) -> float:
    points = read_columns(scan, "x", "y", "z")
    low, high = statue.min(axis=(0, 1)) - 0.1, statue.max(axis=(0, 1)) + 0.1
    points = points[((points > low) & (points < high)).all(axis=1)]
    cloud = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(points))
    cloud.normals = open3d.utility.Vector3dVector(truth.normals[truth.nearest(points)[0]])
    open3d.io.write_point_cloud(str(folder / "statue.ply"), cloud)
    errors = []
    for depth in POISSON_DEPTHS:
        run_timed([sys.executable, poisson.__file__, folder / "statue.ply", folder / "poisson.ply",
                   "--depth", depth, "--threads", 2], 2)
        errors.append(statue_error(folder / "poisson.ply", statue))
    return min(errors)


def measure(platform: str, name: str, near: float, runs: int, folder: Path) -> str:
    scan, mesh, truth = folder / name, folder / "mesh.ply", folder / "truth.ply"
    run_timed([ASHLAR, "synth", "site", "--from", platform, "-o", scan, "--truth", truth], 2)
    costs = [run_timed([ASHLAR, "reconstruct", scan, "-o", mesh, "--memory", "256M", "--threads", 2,
                        "--report", folder / "report.json", "-q"], 2) for _ in range(runs)]
    report = json.loads((folder / "report.json").read_text())
    surface = Surface(corners_of(truth))
    share = np.mean(surface.distances(sample_by_area(corners_of(mesh))) < near)
    row = (f"{name:10}{np.median([cost.seconds for cost in costs]):8.1f}"
           f"{np.median([cost.peak_bytes for cost in costs]) / 2**20:6.0f}"
           f"{report['faces'] / report['points']:15.2f}{report['cover']:7.3f}"
           f"{share:9.1%} within {near} m")
    if platform == "air":
        walls = sample_by_area(faces_of_kind(truth, BUILDING))
        found = np.mean(Surface(corners_of(mesh)).distances(walls) < near)
        return f"{row}; {found:.1%} of the buildings"
    if platform == "tripods":
        statue = faces_of_kind(truth, STATUE)
        row += f"; statue {1000 * statue_error(mesh, statue):.3f} mm"
        if scan.is_file():
            row += f", Poisson {1000 * poisson_on_statue(scan, surface, statue, folder):.3f} mm"
    return row


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench sites", description=__doc__)
    parser.add_argument("--runs", type=count, default=3, help="to time (default: %(default)s)")
    runs = parser.parse_args().runs
    with tempfile.TemporaryDirectory(prefix="bench-", dir=BUILD) as folder:
        rows = [measure(*scan, runs, Path(folder)) for scan in SCANS]
    print(f"{'':10}{'Seconds':>8}{'MiB':>6}{'Faces a point':>15}{'Cover':>7}  Of the mesh", *rows,
          sep="\n")


if __name__ == "__main__":
    main()
