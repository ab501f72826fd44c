"""A model of a run on many cores, from the times that `--timings` measured on a few.

Stages follow each other, as they do in the engine. The leader's own work counts in full: what lies
between stages, planning, and the end of each seal. The other workers hear of a stage late, and plan
it too: after the leader, unless it was announced. Tasks start in order on the first free core, and
each pays for its claim and its sync. The seal takes in their shards one after another. Bandwidth is
not modelled: it is taken to suffice."""

import argparse
import heapq
import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .table import format_table

THREADS_A_WORKER = 16
# Seconds, as on NFS: a task's claim, sync and rename; and hearing of an offer.
TASK_LATENCY, OFFER_LATENCY = 0.003, 0.01


@dataclass(frozen=True)
class Stage:
    name: str
    before: float
    plan: float
    tasks: Sequence[float]
    gathering: float
    seal: float
    announced: bool = False

    def alone(self) -> float:
        return self.before + self.plan + sum(self.tasks) + self.gathering + self.seal

    def on(self, cores: int) -> float:
        own = min(cores, THREADS_A_WORKER)
        others = cores - own if len(self.tasks) > own else 0
        free = [0.0] * own + [OFFER_LATENCY + (0 if self.announced else self.plan)] * others
        each = self.gathering / max(len(self.tasks), 1)
        gathered = 0.0
        for seconds in self.tasks:
            end = heapq.heappop(free) + seconds + (TASK_LATENCY if others else 0)
            # Gathering is done by the threads that run tasks.
            heapq.heappush(free, end + each)
            gathered = max(gathered, end) + each
        return self.before + self.plan + gathered + self.seal


def read_timings(path: Path) -> list[Stage]:
    rows = map(json.loads, path.read_text().splitlines())
    return [Stage(row["id"].rsplit("-", 1)[0], row["before"], row["plan"], row["tasks"],
                  row["gathering"], row["seal"], row.get("announced", False)) for row in rows]


def describe(stages: Sequence[Stage], counts: Sequence[int] = (16, 64, 256, 1024)) -> str:
    alone = sum(stage.alone() for stage in stages)
    rows = [["Cores", "seconds", "speed", "most time lost in"], ["1", f"{alone:.0f}", "1.0", ""]]
    for cores in counts:
        lost: Counter[str] = Counter()
        for stage in stages:
            lost[stage.name] += round(1000 * (stage.on(cores) - stage.alone() / cores))
        seconds = sum(stage.on(cores) for stage in stages)
        rows.append([str(cores), f"{seconds:.1f}", f"{alone / seconds:.1f}",
                     ", ".join(f"{name} {ms / 1000:.1f}" for name, ms in lost.most_common(5))])
    tasks = [len(stage.tasks) for stage in stages]
    return (f"{len(stages)} stages, {sum(tasks):,} tasks, at most {max(tasks):,} in one\n"
            + format_table(rows))


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench replay", description=__doc__)
    parser.add_argument("timings", type=Path)
    parser.add_argument("cores", type=int, nargs="*", default=[16, 64, 256, 1024])
    options = parser.parse_args()
    print(describe(read_timings(options.timings), options.cores))


if __name__ == "__main__":
    main()
