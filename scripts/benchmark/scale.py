"""Runs crust on ever larger scans of the torus, with the same number of points to a voxel, to PLY
tiles. The last run is killed near its middle and resumed; its time is that of both parts."""

import argparse
import json
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Optional

from . import relief_torus
from .process import ASHLAR, BUILD, count, run_timed
from .table import format_stages

FILES = 2


@dataclass
class Watch:
    seconds: float = 0
    memory: int = 0
    store: int = 0


def bytes_in(folder: Path) -> int:
    listing = subprocess.run(["du", "-sb", folder], capture_output=True, text=True).stdout
    return int(listing.split()[0]) if listing else 0


def watch(command: list[str], store: Path, kill_after: Optional[float], seen: Watch) -> None:
    start = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as run:
        while run.poll() is None:
            try:
                run.wait(2)
            except subprocess.TimeoutExpired:
                status = Path(f"/proc/{run.pid}/status").read_text().partition("VmHWM:")[2]
                seen.memory = max(seen.memory, 1024 * int(status.split()[0]) if status else 0)
                seen.store = max(seen.store, bytes_in(store))
                if kill_after is not None and time.monotonic() - start > kill_after:
                    run.kill()
    seen.seconds += time.monotonic() - start
    if run.returncode != (0 if kill_after is None else -9):
        raise SystemExit(f"bench: the run ended with status {run.returncode}")


def run_size(points: int, kill_after: Optional[float], memory: str, folder: Path) -> float:
    across = 400 * (points / 1e7) ** 0.5
    voxel = relief_torus.EXTENT / across
    scans = [str(folder / f"{seed}.ply") for seed in range(FILES)]
    makers = [subprocess.Popen([str(ASHLAR), "synth", "torus", "-o", scan, "--seed", str(seed + 1),
                                "--points", str(points // FILES), "--noise", str(voxel / 4)],
                               stdout=subprocess.DEVNULL) for seed, scan in enumerate(scans)]
    if any([maker.wait() for maker in makers]):
        raise SystemExit("bench: the scan could not be made")
    store, report = folder / "store", folder / "report.json"
    command = [str(word) for word in (
        ASHLAR, "reconstruct", *scans, "-o", folder / "tiles", "--tiles", "ply", "--voxel", voxel,
        "--memory", memory, "--threads", 2, "--store", store, "--report", report, "-q")]
    seen = Watch()
    if kill_after is not None:
        watch(command, store, kill_after, seen)
        print(f"killed after {seen.seconds:.0f} s")
    watch(command, store, None, seen)
    made = json.loads(report.read_text())
    kept = bytes_in(store)
    print(f"{points:,} points, {across:.0f} across: {seen.seconds:.1f} s, "
          f"{1e9 * seen.seconds / points:.0f} ns a point, "
          f"{max(seen.memory, made['peak_memory_bytes']) / 2**20:.0f} MiB\n"
          f"  {made['faces']:,} faces in {made['tiles']} tiles, {made['components']} component(s), "
          f"genus {made['genus']}\n  store {kept / points:.1f} bytes a point, "
          f"{max(kept, seen.store) / points:.1f} at its largest; serial "
          f"{100 * made['serial_seconds'] / made['seconds']:.1f}% of the last process's time")
    print(format_stages({k: v for k, v in made["stages"].items() if v > seen.seconds / 200}),
          end="\n\n", flush=True)
    return seen.seconds / points


def compare_threads(folder: Path) -> None:
    scan, voxel = folder / "scan.ply", relief_torus.EXTENT / 1000
    run_timed([ASHLAR, "synth", "torus", "-o", scan, "--points", 10**7, "--noise", voxel / 4], 1)
    one, two = (run_timed([ASHLAR, "reconstruct", scan, "-o", folder / "mesh.ply", "--voxel", voxel,
                           "--threads", threads, "-q"], threads).seconds for threads in (1, 2))
    print(f"10,000,000 points, 1000 across: {one:.1f} s on one thread, {two:.1f} s on two; "
          f"ratio {one / two:.2f}\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench scale", description=__doc__)
    parser.add_argument("points", type=count, nargs="*", default=[10**7, 10**8],
                        help="(default: 10M 100M); each point needs 40 bytes of free disk")
    parser.add_argument("--memory", default="1G", help="(default: %(default)s)")
    parser.add_argument("--folder", type=Path, default=BUILD, help="(default: build)")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="bench-", dir=options.folder) as folder:
        compare_threads(Path(folder))
    pace = 0.0
    for points in options.points:
        kill_after = 0.45 * pace * points if pace and points == options.points[-1] else None
        with tempfile.TemporaryDirectory(prefix="bench-", dir=options.folder) as folder:
            pace = run_size(points, kill_after, options.memory, Path(folder))


if __name__ == "__main__":
    main()
