"""Measures Ashlar and screened Poisson against a reference mesh: everywhere, and near its creases.
Either the mesh is sampled with noise, and Poisson gets exact normals; or a --scan of it is given,
and Poisson gets the normals that Open3D estimates and orients."""

import argparse
import math
import sys
import tempfile
from pathlib import Path

import numpy as np
import open3d
from scipy.spatial import cKDTree

from . import poisson
from .accuracy import corners_of, rms, sample_by_area
from .process import ASHLAR, BUILD, run_timed
from .relief_torus import Array
from .surface import Surface

CREASE_DEGREES = 40
CREASE_CELLS = 2


def points_on_creases(corners: Array, step: float) -> Array:
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
    sides = {(tuple(face[i - 1]), tuple(face[i])): normal
             for face, normal in zip(corners, normals) for i in range(3)}
    return np.vstack([np.empty((0, 3))] + [
        np.linspace(a, b, 2 + int(np.linalg.norm(np.subtract(a, b)) / step))
        for (a, b), normal in sides.items()
        if normal @ sides.get((b, a), normal) < np.cos(np.radians(CREASE_DEGREES))])


def rms_distance(points: Array, mesh: Path) -> float:
    return rms(Surface(corners_of(mesh)).distances(points)) if len(points) else float("nan")


def measure(mesh: Path, reference: Path, cell: float) -> list[float]:
    truth = corners_of(reference)
    creases = cKDTree(points_on_creases(truth, cell / 4))
    ways = [(sample_by_area(corners_of(mesh)), reference), (sample_by_area(truth), mesh)]
    overall = [rms_distance(points, target) for points, target in ways]
    reach = CREASE_CELLS * cell
    near = [rms_distance(points[creases.query(points, distance_upper_bound=reach)[0] < reach],
                         target) for points, target in ways]
    return [*overall, math.hypot(*overall) / 2**0.5, math.hypot(*near) / 2**0.5]


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench reference", description=__doc__)
    parser.add_argument("mesh", type=Path, help="PLY or OFF")
    parser.add_argument("--scan", type=Path, help="x y z as text; Ashlar then gets no options")
    parser.add_argument("--points", type=int, default=500_000, help="(default: %(default)s)")
    parser.add_argument("--depth", type=int, default=8, help="(default: %(default)s)")
    parser.add_argument("--noise", type=float, default=0.25, help="in cells (default: %(default)s)")
    options = parser.parse_args()
    extent = np.ptp(corners_of(options.mesh).reshape(-1, 3), axis=0).max()
    cell = poisson.cell_size(extent, options.depth)
    with tempfile.TemporaryDirectory(prefix="bench-", dir=BUILD) as name:
        folder = Path(name)
        ours, theirs, oriented = (folder / f"{n}.ply" for n in ("ashlar", "poisson", "oriented"))
        if options.scan:
            run_timed([ASHLAR, "reconstruct", options.scan, "-o", ours, "-q"], 2)
            cloud = open3d.geometry.PointCloud(
                open3d.utility.Vector3dVector(np.loadtxt(options.scan)[:, :3]))
            cloud.estimate_normals()
            cloud.orient_normals_consistent_tangent_plane(30)
            open3d.io.write_point_cloud(str(oriented), cloud)
        else:
            synth = [ASHLAR, "synth", options.mesh, "--points", options.points]
            synth += ["--noise", options.noise * cell]
            run_timed([*synth, "-o", folder / "bare.ply"], 2)
            run_timed([*synth, "-o", oriented, "--normals"], 2)
            run_timed([ASHLAR, "reconstruct", folder / "bare.ply", "-o", ours, "--voxel", cell,
                       "-q"], 2)
        run_timed([sys.executable, poisson.__file__, oriented, theirs, "--depth", options.depth,
                   "--threads", 2], 2)
        columns = [measure(mesh, options.mesh, cell) for mesh in (ours, theirs)]
    print(f"{'RMS distance':28}{'Ashlar':>12}{'Poisson':>12}{'ratio':>8}")
    rows = ("to the reference", "from the reference", "both ways", "both ways, near creases")
    for row, a, b in zip(rows, *columns):
        print(f"{row:28}{a:12.3e}{b:12.3e}{a / b:8.2f}")


if __name__ == "__main__":
    main()
