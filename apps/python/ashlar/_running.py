"""Runs a call of the library beside the interpreter, which shows its progress and hears Ctrl-C."""

import json
import os
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from . import _core
from ._failure import Failure

Progress = Callable[[str, float, float | None], object]

SECONDS_BETWEEN_LOOKS = 0.1
# A call that takes longer to stop is left to end by itself.
SECONDS_TO_STOP = 4
# The library measures its memory on the whole process.
ONE_AT_A_TIME = threading.Lock()


class MeshWarning(UserWarning):
    """What the command line prints as a warning."""


def _is_watched() -> bool:
    """A terminal and a notebook both redraw a line after a carriage return."""
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


class _Display:
    def __init__(self, call: _core.Call, progress: bool | Progress | None, verbose: bool) -> None:
        self.call = call
        self.listener = progress if callable(progress) else None
        self.shown = not self.listener and (_is_watched() if progress is None else bool(progress))
        self.talks = self.shown or verbose
        self.line = ""
        self.warnings: list[str] = []

    def update(self) -> None:
        for message, is_warning in self.call.take_messages():
            if is_warning:
                self.warnings.append(message.decode(errors="replace"))
            elif self.talks:
                self.clear()
                print(message.decode(errors="replace"), file=sys.stderr)
        phase, share, left = self.call.outlook()
        if phase and self.listener:
            self.listener(phase, share, left)
        if not phase or not self.shown:
            return
        if _is_watched():
            rest = "" if left is None else f", about {_duration(left)} left"
            self.draw(f"{phase:20} [{'#' * int(14 * share):14}] {share:.0%}{rest}")
        elif phase != self.line:
            self.line = phase
            print(phase, file=sys.stderr)

    def draw(self, line: str) -> None:
        if line != self.line:
            print("\r" + line.ljust(len(self.line)), end="" if line else "\r", file=sys.stderr,
                  flush=True)
        self.line = line

    def clear(self) -> None:
        if _is_watched():
            self.draw("")


def _duration(seconds: float) -> str:
    return f"{max(seconds, 1):.0f} s" if seconds < 100 else f"{seconds / 60:.0f} min"


def run(command: str, inputs: Sequence[Path], target: Path | None, named: dict[str, bytes],
        progress: bool | Progress | None) -> Any:
    """Returns the call's result, parsed."""
    call = _core.Call(named)
    outcome: list[tuple[int, bytes]] = []
    ended = threading.Event()

    def work() -> None:
        try:
            with ONE_AT_A_TIME:
                outcome.append(call.run(command, [os.fsencode(path) for path in inputs],
                                        os.fsencode(target or "")))
        finally:
            ended.set()

    display = _Display(call, progress, named.get("verbose") == b"true")
    try:
        threading.Thread(target=work, name="ashlar").start()
        while not ended.wait(SECONDS_BETWEEN_LOOKS):
            display.update()
        display.update()
    except BaseException:
        call.cancel()
        ended.wait(SECONDS_TO_STOP)
        raise
    finally:
        display.clear()
    for text in display.warnings:
        warnings.warn(text, MeshWarning, stacklevel=3)
    status, result = outcome[0]
    if status != 0:
        raise Failure(result.decode(errors="replace"), status)
    return json.loads(result)
