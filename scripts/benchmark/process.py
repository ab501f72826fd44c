"""Runs a program, and measures it from outside."""

import os
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

BUILD = Path(__file__).resolve().parents[2] / "build"
ASHLAR = BUILD / "ashlar"


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_bytes: int
    user_seconds: float


def count(text: str) -> int:
    """A positive number such as 250000, 250k or 10M."""
    factor = {"k": 10**3, "m": 10**6, "g": 10**9}.get(text[-1:].lower())
    value = round(float(text[:-1]) * factor) if factor else int(text)
    if value < 1:
        raise ValueError(text)
    return value


def list_methods() -> list[str]:
    return subprocess.check_output([ASHLAR, "methods"], text=True).split()


def run_timed(command: Sequence[object], threads: int) -> Cost:
    """Runs the command under GNU time, with its output on standard error. Exits if it fails.

    A peer writes its own wall and user seconds to the file that PEER_SECONDS names, so that the
    start of Python and of Open3D does not count against it.
    """
    words = [str(word) for word in command]
    print("+", shlex.join(words), file=sys.stderr, flush=True)
    with tempfile.NamedTemporaryFile("r") as figures, tempfile.NamedTemporaryFile("r") as own:
        status = subprocess.run(
            ["/usr/bin/time", "--format=%e %U %M", f"--output={figures.name}", *words],
            stdout=sys.stderr,
            env={**os.environ, "OMP_NUM_THREADS": str(threads), "LC_ALL": "C",
                 "PEER_SECONDS": own.name},
        ).returncode
        if status != 0:
            raise SystemExit(f"bench: {shlex.join(words)} ended with status {status}")
        *times, kibibytes = figures.read().split()
        seconds, user_seconds = map(float, own.read().split() or times)
    return Cost(seconds, int(kibibytes) * 1024, user_seconds)
