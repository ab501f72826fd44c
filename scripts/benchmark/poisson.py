"""Open3D's screened Poisson from file to file, as a program that can be timed on its own."""

import argparse
import os
from pathlib import Path

import open3d

# The side of Poisson's cube, over the longest side of its input's box.
SCALE = 1.1
NORMAL_NEIGHBOURS = 20


def cell_size(extent: float, depth: int) -> float:
    return SCALE * extent / (1 << depth)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scan", help="points with outward normals")
    parser.add_argument("mesh")
    parser.add_argument("--depth", type=int, required=True)
    parser.add_argument("--threads", type=int, required=True)
    parser.add_argument("--scale", type=float, default=SCALE)
    parser.add_argument("--estimate-normals", action="store_true",
                        help="and take from the file only which way they face")
    options = parser.parse_args()

    cloud = open3d.io.read_point_cloud(options.scan)
    if not cloud.has_normals():
        raise SystemExit(f"{options.scan}: holds no points with normals")
    if options.estimate_normals:
        cloud.estimate_normals(open3d.geometry.KDTreeSearchParamKNN(NORMAL_NEIGHBOURS))
    mesh, _ = open3d.geometry.TriangleMesh.create_from_point_cloud_poisson(
        cloud, depth=options.depth, scale=options.scale, n_threads=options.threads
    )
    if not open3d.io.write_triangle_mesh(
        options.mesh, mesh, write_vertex_normals=False, write_vertex_colors=False
    ):
        raise SystemExit(f"{options.mesh}: cannot write the mesh")


if __name__ == "__main__":
    start = os.times()
    main()
    end = os.times()
    Path(os.environ.get("PEER_SECONDS", os.devnull)).write_text(
        f"{end.elapsed - start.elapsed} {end.user - start.user}")
