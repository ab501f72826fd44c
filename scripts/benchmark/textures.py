"""Withholds a tenth of a coloured scan's points, and measures the colour error at those: of the
full mesh with vertex colours, and of a simplified one with a texture."""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
import open3d
from scipy.ndimage import map_coordinates

from .process import ASHLAR, BUILD, count, run_timed
from .relief_torus import Array
from .surface import Numbers, Surface, read_columns

CHANNELS = ("red", "green", "blue")


def interpolate(corners: Array, values: Array, points: Array) -> tuple[Numbers, Array]:
    """The nearest face, and its corners' values at the closest place on it."""
    faces, places = Surface(corners).nearest(points)
    spokes = corners[faces] - places[:, np.newaxis]
    shares = np.linalg.norm(np.cross(np.roll(spokes, 1, 1), np.roll(spokes, 2, 1)), axis=2)
    shares /= shares.sum(axis=1, keepdims=True)
    return faces, (values[faces] * shares[..., np.newaxis]).sum(axis=1)


def vertex_colours(mesh: Path, points: Array) -> Array:
    faces = np.asarray(open3d.io.read_triangle_mesh(str(mesh)).triangles)
    return interpolate(read_columns(mesh, "x", "y", "z")[faces],
                       read_columns(mesh, *CHANNELS)[faces], points)[1]


def texture_colours(mesh: Path, points: Array) -> Array:
    """Of an OBJ file, filtered bilinearly."""
    lines = [line.replace("/", " ").split() for line in mesh.read_text().splitlines()]
    vertices, places, faces = (np.array([line[1:] for line in lines if line[0] == key], float)
                               for key in ("v", "vt", "f"))
    numbers = faces.astype(np.int64).reshape(-1, 3, 3) - 1
    images = np.cumsum([line[0] == "usemtl" for line in lines if line[0] in ("f", "usemtl")])
    images = images[[line[0] == "f" for line in lines if line[0] in ("f", "usemtl")]] - 1
    nearest, at = interpolate(vertices[numbers[..., 0]], places[numbers[..., 1]], points)
    colours = np.zeros((len(points), 3))
    for image in range(images[-1] + 1):
        pixels = np.asarray(open3d.io.read_image(f"{mesh.with_suffix('')}-texture-{image}.jpg"))
        own = images[nearest] == image
        rows, columns = (1 - at[own, 1]) * pixels.shape[0], at[own, 0] * pixels.shape[1]
        for channel in range(3):
            colours[own, channel] = map_coordinates(pixels[..., channel].astype(float),
                                                    [rows - 0.5, columns - 0.5], order=1)
    return colours


def simplify_to(faces: int, store: Path, mesh: Path, voxel: float) -> int:
    """Searches for the distance that leaves about so many faces. Returns how many."""
    low, high, report = voxel / 4, voxel * 64, mesh.with_suffix(".json")
    for _ in range(7):
        distance = (low * high) ** 0.5
        run_timed([ASHLAR, "export", store, "-o", mesh, "--texture", "--simplify", distance,
                   "--report", report, "-q"], 2)
        left: int = json.loads(report.read_text())["faces"]
        low, high = (distance, high) if left > faces else (low, distance)
    return left


def measure(scan: Path, faces: int, folder: Path) -> str:
    cloud, full, light = folder / "cloud.ply", folder / "full.ply", folder / "light.obj"
    run_timed([ASHLAR, "ingest", scan, "--store", folder / "all", "-q"], 2)
    run_timed([ASHLAR, "export", folder / "all", "--points", "-o", cloud, "-q"], 2)
    rows = np.random.default_rng(1).permutation(read_columns(cloud, "x", "y", "z", *CHANNELS))
    withheld, kept = np.split(rows, [len(rows) // 10])
    np.savetxt(folder / "kept.xyz", kept, "%.12g", header="x y z red green blue")
    run_timed([ASHLAR, "reconstruct", folder / "kept.xyz", "-o", full, "--store", folder / "store",
               "--report", folder / "full.json", "-q"], 2)
    report = json.loads((folder / "full.json").read_text())
    left = simplify_to(faces, folder / "store", light, report["voxel"])
    points, truth = withheld[:, :3], withheld[:, 3:]
    before = np.abs(vertex_colours(full, points) - truth).mean()
    after = np.abs(texture_colours(light, points) - truth).mean()
    return (f"Mean error, of 255: {before:.2f} with {report['faces']:,} coloured faces; "
            f"{after:.2f} with {left:,} textured ones; ratio {after / before:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench textures", description=__doc__)
    parser.add_argument("scan", type=Path, metavar="SCAN")
    parser.add_argument("--faces", type=count, default=20_000, help="(default: %(default)s)")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="bench-", dir=BUILD) as folder:
        print(measure(options.scan, options.faces, Path(folder)))


if __name__ == "__main__":
    main()
