"""The figures of a benchmark, as text."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Optional

from .accuracy import Accuracy
from .process import Cost

ROWS = (
    ("time (s)", ".2f"),
    ("peak memory (MiB)", ",.0f"),
    ("triangles", ",.0f"),
    ("RMS error", ".3e"),
    ("mean error", ".3e"),
)


@dataclass(frozen=True)
class Result:
    cost: Cost
    accuracy: Accuracy

    def column(self) -> tuple[float, ...]:
        """The figures in the order of ROWS."""
        return (
            self.cost.seconds,
            self.cost.peak_bytes / 2**20,
            self.accuracy.triangles,
            self.accuracy.rms,
            self.accuracy.mean,
        )


def format_results(ours: Result, rival: str, peer: Optional[Result]) -> str:
    lines = [f"{'':20}{'Ashlar':>14}" + (f"{rival:>14}{'Ashlar/' + rival:>18}" if peer else "")]
    for row, (name, style) in enumerate(ROWS):
        figure = ours.column()[row]
        lines.append(f"{name:20}{figure:14{style}}")
        if peer:
            theirs = peer.column()[row]
            lines[-1] += f"{theirs:14{style}}{figure / theirs:18.3f}"
    return "\n".join(lines)


def format_stages(stages: Mapping[str, float]) -> str:
    lines = [f"{name:20}{seconds:14.2f}" for name, seconds in stages.items()]
    return "\n".join([f"{'Stage of Ashlar':20}{'seconds':>14}", *lines])
