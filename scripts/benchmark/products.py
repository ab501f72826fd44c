"""Times section, raster, volume and check on a large mesh, beside its export as PLY tiles."""

import argparse
import json
import shutil
import tempfile
from pathlib import Path

from .process import ASHLAR, count, run_timed
from .race import Timing, add_race_options, race
from .table import format_table


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench products", description=__doc__)
    parser.add_argument("--faces", type=count, default="100M", help="(default: %(default)s)")
    parser.add_argument("--memory", default="512M", help="(default: %(default)s)")
    add_race_options(parser)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="bench-", dir=options.folder) as name:
        folder = Path(name)
        scan, store, tiles = folder / "scan.ply", folder / "store", folder / "tiles"
        common = ["-q", "--memory", options.memory, "--threads", options.threads]
        # The ring gets about 24.8 triangles, over the square of the voxel.
        voxel = (24.8 / options.faces) ** 0.5
        run_timed([ASHLAR, "synth", "torus", "-o", scan, "--points", options.faces // 3,
                   "--noise", voxel / 10], options.threads)
        run_timed([ASHLAR, "reconstruct", scan, "-o", folder / "mesh.ply", "--store", store,
                   "--method", "crust", "--voxel", voxel, "--tolerance", 0, "--bare", *common],
                  options.threads)
        exports = []
        for _ in range(options.runs):
            # Or the store would still hold the tiles.
            run_timed([ASHLAR, "clean", store], 1)
            shutil.rmtree(tiles, ignore_errors=True)
            exports.append(run_timed([ASHLAR, "export", store, "-o", tiles, "--tiles", "ply",
                                      *common], options.threads))
        products: dict[str, list[object]] = {
            "section": ["--every", 0.01, "-o", folder / "lines.geojson"],
            "raster": ["--cell", voxel, "-o", folder / "heights.tif"],
            "volume": ["--base", 0],
            "check": ["--against", scan, "--sheet", folder / "sheet.html"]}
        sources = {"a file": folder / "mesh.ply", "tiles": tiles, "the store": store}
        timings = {"export": Timing(exports)} | race(
            {f"{command} of {what}": [ASHLAR, command, source, *words, *common]
             for command, words in products.items() for what, source in sources.items()},
            options.runs, options.threads)
        faces = json.loads((tiles / "manifest.json").read_text())["faces"]
    rows = [[name, str(timing), f"{timing.seconds / timings['export'].seconds:.2f}",
             f"{timing.mebibytes:,.0f}"] for name, timing in timings.items()]
    print(f"{faces:,} triangles", format_table([["", "seconds", "times the export", "MiB"], *rows]),
          sep="\n\n")


if __name__ == "__main__":
    main()
