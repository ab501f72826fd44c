"""Meshes a large scan of the synthetic site to PLY tiles. The run is killed once it has found the
planes, which is near its middle, and resumed from the store alone, with the scans
deleted to save room. Its time is that of both parts. The times of its tasks are then replayed on
more cores, as by `scripts/bench replay`."""

import argparse
import json
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from . import replay
from .process import ASHLAR, BUILD, count, run_timed
from .table import format_stages

# For each point, with its scan. The store needs a little more below 20 million points.
DISK_BYTES = 60


@dataclass
class Watch:
    seconds: float = 0
    memory: int = 0
    store: int = 0


def bytes_in(folder: Path) -> int:
    listing = subprocess.run(["du", "-sB1", folder], capture_output=True, text=True).stdout
    return int(listing.split()[0]) if listing else 0


def watch(command: list[str], store: Path, kill_now: Callable[[], bool], seen: Watch) -> None:
    start = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as run:
        while run.poll() is None:
            try:
                run.wait(0.5)
            except subprocess.TimeoutExpired:
                status = Path(f"/proc/{run.pid}/status").read_text().partition("VmHWM:")[2]
                seen.memory = max(seen.memory, 1024 * int(status.split()[0]) if status else 0)
                seen.store = max(seen.store, bytes_in(store))
                if kill_now():
                    run.kill()
    seen.seconds += time.monotonic() - start
    if run.returncode not in (0, -9):
        raise SystemExit(f"bench: the run ended with status {run.returncode}")


def run_site(points: int, memory: str, folder: Path) -> None:
    """Of the scans in the folder's `site`."""
    scans, store, report, timings = (folder / name for name in ("site", "store", "report.json",
                                                                "timings.jsonl"))
    command = [str(word) for word in (
        ASHLAR, "reconstruct", scans, "-o", folder / "tiles", "--tiles", "ply", "--memory", memory,
        "--threads", 2, "--store", store, "--timings", timings)]
    seen = Watch()
    watch(command, store, lambda: any(store.glob("stages/surfels-*")), seen)
    print(f"killed after {seen.seconds:.0f} s")
    shutil.rmtree(scans)
    command[2] = str(store)
    watch([*command, "--report", str(report)], store, lambda: False, seen)
    made = json.loads(report.read_text())
    kept = bytes_in(store)
    print(f"{made['points']:,} points: {seen.seconds:.0f} s, "
          f"{max(seen.memory, made['peak_memory_bytes']) / 2**20:.0f} MiB\n"
          f"  {made['faces']:,} faces in {made['tiles']} tiles, cover {made['cover']:.3f}\n"
          f"  store {kept / points:.0f} bytes a point in {len(list(store.rglob('*'))):,} files, "
          f"{max(kept, seen.store) / points:.0f} at its largest",
          format_stages({k: v for k, v in made["stages"].items() if v > seen.seconds / 200}),
          replay.describe(replay.read_timings(timings)), sep="\n\n")


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench scale", description=__doc__)
    parser.add_argument("points", type=count, nargs="*", default=[10**8],
                        help="(default: 100M); each point needs 60 bytes of free disk")
    parser.add_argument("--memory", default="1G", help="(default: %(default)s)")
    parser.add_argument("--folder", type=Path, default=BUILD, help="(default: build)")
    parser.add_argument("--keep", type=Path, help="move the tiles and the timings to this folder")
    options = parser.parse_args()
    needed = DISK_BYTES * max(options.points)
    if shutil.disk_usage(options.folder).free < needed:
        parser.error(f"{options.folder} has too little room")
    for points in options.points:
        with tempfile.TemporaryDirectory(prefix="bench-", dir=options.folder) as folder:
            run_timed([ASHLAR, "synth", "site", "-o", Path(folder, "site"), "--points", points], 2)
            run_site(points, options.memory, Path(folder))
            for name in ("tiles", "timings.jsonl") if options.keep else ():
                options.keep.mkdir(exist_ok=True)
                shutil.move(Path(folder, name), options.keep / f"{points}-{name}")


if __name__ == "__main__":
    main()
