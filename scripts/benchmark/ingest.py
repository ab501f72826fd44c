"""Times `ashlar ingest` beside a synced copy of the same file, for binary PLY and for LAS."""

import argparse
import struct
import tempfile
from pathlib import Path

import numpy as np

from .process import ASHLAR, count, run_timed
from .race import add_race_options, programs, race
from .surface import read_columns
from .table import format_table

# Point format 1, in steps of a ten-thousandth.
LAS_RECORD = np.dtype([("at", "<i4", 3), ("intensity", "<u2"), ("flags", "u1", 6), ("time", "<f8")])
LAS_STEP = 1e-4


def write_las(ply: Path, las: Path) -> None:
    points = read_columns(ply, "x", "y", "z")
    rows = np.zeros(len(points), LAS_RECORD)
    rows["at"], rows["intensity"] = np.round(points / LAS_STEP), np.arange(len(points)) % 999
    with open(las, "wb") as file:
        file.write(struct.pack("<4s20xBB68xHIIBHI20x3d72x", b"LASF", 1, 2, 227, 227, 0, 1,
                               LAS_RECORD.itemsize, len(rows), *[LAS_STEP] * 3))
        rows.tofile(file)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench ingest", description=__doc__)
    parser.add_argument("--points", type=count, default="20M", help="(default: %(default)s)")
    add_race_options(parser)
    options = parser.parse_args()
    rows = [["", "seconds", "times the copy's"]]
    with tempfile.TemporaryDirectory(prefix="bench-", dir=options.folder) as name:
        ply, las = Path(name, "scan.ply"), Path(name, "scan.las")
        run_timed([ASHLAR, "synth", "torus", "-o", ply, "--points", options.points], 1)
        write_las(ply, las)
        for scan in (ply, las):
            # Each run has a new name to write to, so that none pays for deleting.
            commands: dict[str, list[object]] = {
                label: ["sh", "-c", 'exec "$0" ingest "$1" --store "$1.$$" -q --threads "$2"',
                        program, scan, options.threads]
                for label, program in programs(options.commit).items()}
            commands["copy"] = ["sh", "-c", 'exec dd if="$0" of="$0.$$" bs=4M conv=fsync', scan]
            timings = race(commands, options.runs, options.threads)
            rows += [[f"{scan.suffix}, {label}", str(timing),
                      f"{timing.seconds / timings['copy'].seconds:.1f}"]
                     for label, timing in timings.items()]
    print(format_table(rows))


if __name__ == "__main__":
    main()
