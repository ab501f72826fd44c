"""Times several programs by turns, so that a slow spell of the machine slows them all."""

import argparse
import os
import statistics
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from .process import ASHLAR, BUILD, Cost, count, run_timed


@dataclass(frozen=True)
class Timing:
    costs: Sequence[Cost]

    @property
    def seconds(self) -> float:
        return statistics.median(cost.seconds for cost in self.costs)

    @property
    def user_seconds(self) -> float:
        return statistics.median(cost.user_seconds for cost in self.costs)

    def over(self, other: "Timing") -> tuple[float, float]:
        """The ratios of the wall times and of the user CPU times."""
        return self.seconds / other.seconds, self.user_seconds / other.user_seconds

    @property
    def mebibytes(self) -> float:
        return statistics.median(cost.peak_bytes for cost in self.costs) / 2**20

    def __str__(self) -> str:
        each = [cost.seconds for cost in self.costs]
        return f"{self.seconds:.1f} ({min(each):.1f}-{max(each):.1f})"


def add_race_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--runs", type=count, default=3, help="of each (default: %(default)s)")
    parser.add_argument("--threads", type=count, default=2, help="for all (default: %(default)s)")
    parser.add_argument("--commit", help="also build this earlier Ashlar, and run beside it")
    parser.add_argument("--skip-peer", "--skip-poisson", action="store_true",
                        help="measure Ashlar alone")
    parser.add_argument("--folder", type=Path, default=BUILD,
                        help="where the data lies meanwhile (default: build)")


def programs(commit: str | None) -> dict[str, Path]:
    """This Ashlar, and that of the commit, which is built once into build/commits."""
    if not commit:
        return {"Ashlar": ASHLAR}
    git = ["git", "-C", str(BUILD.parent)]
    name = subprocess.check_output([*git, "rev-parse", "--short", "--verify", "--end-of-options",
                                    commit + "^{commit}"], text=True).strip()
    folder = BUILD / "commits" / name
    if not (folder / "build" / "ashlar").exists():
        folder.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-x", "-C", folder], check=True,
                       input=subprocess.check_output([*git, "archive", name]))
        subprocess.check_call([folder / "scripts" / "build", "ashlar"])
    return {"Ashlar": ASHLAR, name: folder / "build" / "ashlar"}


def race(commands: Mapping[str, Sequence[object]], runs: int, threads: int) -> dict[str, Timing]:
    costs: dict[str, list[Cost]] = {name: [] for name in commands}
    names = list(commands)
    for run in range(runs):
        for name in names[run % len(names):] + names[:run % len(names)]:
            # Or one would pay for writing what the one before left in the page cache.
            os.sync()
            costs[name].append(run_timed(commands[name], threads))
    return {name: Timing(costs[name]) for name in names}
