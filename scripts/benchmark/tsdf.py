"""Open3D's scalable TSDF integration of `ashlar synth --views`, as a program that can be timed."""

import argparse
import json
import os
from pathlib import Path

import numpy as np
import numpy.typing as npt
import open3d


def distances(points: npt.NDArray[np.float64]) -> npt.NDArray[np.float64]:
    """To the smooth torus that the views show."""
    ring = np.hypot(points[:, 0], points[:, 1]) - 1
    result: npt.NDArray[np.float64] = np.abs(np.hypot(ring, points[:, 2]) - 0.35)
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("views", type=Path)
    parser.add_argument("mesh")
    parser.add_argument("voxel", type=float)
    options = parser.parse_args()

    integration = open3d.pipelines.integration
    volume = integration.ScalableTSDFVolume(
        options.voxel, 4 * options.voxel, integration.TSDFVolumeColorType.NoColor
    )
    for scan in json.loads((options.views / "ashlar-scans.json").read_text())["scans"]:
        depth = open3d.io.read_image(str(options.views / scan["file"]))
        height, width = np.asarray(depth).shape
        blank = open3d.geometry.Image(np.zeros((height, width, 3), np.uint8))
        image = open3d.geometry.RGBDImage.create_from_color_and_depth(
            blank, depth, scan["depth_scale"], depth_trunc=1e9, convert_rgb_to_intensity=False
        )
        camera = open3d.camera.PinholeCameraIntrinsic(width, height, *scan["intrinsics"])
        volume.integrate(image, camera, np.linalg.inv(np.reshape(scan["pose"], (4, 4))))
    if not open3d.io.write_triangle_mesh(options.mesh, volume.extract_triangle_mesh()):
        raise SystemExit(f"{options.mesh}: cannot write the mesh")


if __name__ == "__main__":
    start = os.times()
    main()
    end = os.times()
    Path(os.environ.get("PEER_SECONDS", os.devnull)).write_text(
        f"{end.elapsed - start.elapsed} {end.user - start.user}")
