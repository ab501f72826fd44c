"""The figures of a benchmark, as text."""

from collections.abc import Mapping, Sequence


def format_table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows)]
    return "\n".join("  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
                     for row in rows)


def format_stages(stages: Mapping[str, float]) -> str:
    return format_table([("Stage of Ashlar", "seconds"),
                         *((name, f"{seconds:.2f}") for name, seconds in stages.items())])
