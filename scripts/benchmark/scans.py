"""Simulates six range scans of each mesh, and measures Ashlar and screened Poisson against it.
Ashlar gets bare, shuffled points and no options; Poisson gets the true normals too."""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import open3d

from . import poisson
from .accuracy import corners_of, sample_by_area
from .process import ASHLAR, BUILD, count, run_timed
from .range_scanner import scan
from .relief_torus import Array

PROBES = 50_000


def check(mesh: Path, folder: Path, probes: Array) -> tuple[float, int | None]:
    """The mean distance from the probes to the mesh, and its genus."""
    np.savetxt(folder / "probes.xyz", probes[:PROBES], fmt="%.9g")
    answer = json.loads(subprocess.check_output(
        [ASHLAR, "check", mesh, "--against", folder / "probes.xyz", "--json", "--scratch", folder]))
    return answer["fit"]["mean"], answer["genus"]


def measure(mesh: Path, reference: Path, folder: Path) -> tuple[float, int | None, int | None]:
    """The mean distance both ways, the mesh's genus and the true one."""
    there, true_genus = check(reference, folder, sample_by_area(corners_of(mesh)))
    back, genus = check(mesh, folder, sample_by_area(corners_of(reference)))
    return (there + back) / 2, genus, true_genus


def compare(reference: Path, options: argparse.Namespace, folder: Path) -> str:
    bare, oriented = folder / "bare.xyz", folder / "oriented.ply"
    ours, theirs = folder / "ashlar.ply", folder / "poisson.ply"
    runs = []
    for seed in range(1, options.seeds + 1):
        views = scan(corners_of(reference), options.pixels, options.noise, seed)
        points, normals = (np.vstack([view[part] for view in views]) for part in (1, 2))
        np.savetxt(bare, np.random.default_rng(seed).permutation(points), fmt="%.9g")
        cloud = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(points))
        cloud.normals = open3d.utility.Vector3dVector(normals)
        open3d.io.write_point_cloud(str(oriented), cloud)
        run_timed([ASHLAR, "reconstruct", bare, "-o", ours, "-q"], 2)
        run_timed([sys.executable, poisson.__file__, oriented, theirs, "--depth", options.depth,
                   "--threads", 2], 2)
        runs.append([measure(mesh, reference, folder) for mesh in (ours, theirs)])
    ratio = np.median([a[0] / b[0] for a, b in runs])
    genera = (" ".join(str(run[side][1]) for run in runs) for side in (0, 1))
    return f"{reference.stem:16}{ratio:10.2f}{runs[0][0][2]!s:>12}" + "".join(
        f"{text:>18}" for text in genera)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench scans", description=__doc__)
    add = parser.add_argument
    add("meshes", type=Path, nargs="+", metavar="MESH", help="closed, as PLY or OFF")
    add("--pixels", type=count, default=280, help="across a view (default: %(default)s)")
    add("--noise", type=float, default=0.0007, help="of the box's diagonal (default: %(default)s)")
    add("--depth", type=int, default=8, help="Poisson's (default: %(default)s)")
    add("--seeds", type=count, default=3, help="sets of views (default: %(default)s)")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="bench-", dir=BUILD) as folder:
        rows = [compare(mesh, options, Path(folder)) for mesh in options.meshes]
    print("The distance is the mean both ways, over Poisson's: the median of the sets.")
    print(f"{'':16}{'Distance':>10}{'True genus':>12}{'Ashlar':>18}{'Poisson':>18}", *rows,
          sep="\n")


if __name__ == "__main__":
    main()
