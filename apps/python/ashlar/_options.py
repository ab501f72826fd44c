"""Keyword arguments as the library's options, which declares them."""

import difflib
import numbers
import os
import textwrap
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from . import _core
from ._failure import WrongType


class Option(NamedTuple):
    name: str
    kind: str
    help: str
    choices: list[str]
    commands: list[str]


OPTIONS = [Option(*fields) for fields in _core.options()]
EXPECTED = {"switch": "True or False", "integer": "an integer", "number": "a number",
            "size": 'bytes, or text such as "512M"', "text": "text", "path": "a path",
            "integers": "integers", "numbers": "numbers", "box": "6 numbers",
            "points": "points of 3 numbers"}


def _as_text(kind: str, value: Any) -> str | None:
    if isinstance(value, (bool, np.bool_)):
        return str(bool(value)).lower() if kind == "switch" else None
    if kind == "path":
        return os.fsdecode(value) if isinstance(value, (str, bytes, os.PathLike)) else None
    if isinstance(value, str):
        return None if kind in ("switch", "integer", "number") else value
    if kind in ("integer", "size"):
        return str(value) if isinstance(value, numbers.Integral) else None
    if kind == "number":
        return repr(float(value)) if isinstance(value, numbers.Real) else None
    if kind == "text":
        words = isinstance(value, (list, tuple)) and all(isinstance(word, str) for word in value)
        return ",".join(value) if words else None
    try:
        array = np.asarray(sorted(value) if isinstance(value, (set, frozenset)) else value)
    except ValueError:
        return None
    if kind == "switch" or (array.size and array.dtype.kind not in "iuf"):
        return None
    return " ".join(map(repr, array.ravel().tolist()))


def encode(command: str, given: Mapping[str, Any]) -> dict[str, bytes]:
    """None stands for an option's default."""
    kinds = {option.name: option.kind for option in OPTIONS if command in option.commands}
    named = {}
    for name, value in given.items():
        if name not in kinds:
            close = difflib.get_close_matches(name, kinds, 1)
            hint = f"did you mean {close[0]}?" if close else f"see help(ashlar.{command})"
            raise WrongType(f"{command}() has no option '{name}'; {hint}")
        if value is None:
            continue
        text = _as_text(kinds[name], value)
        if text is None:
            raise WrongType(f"{name} must be {EXPECTED[kinds[name]]}, not {value!r:.60}")
        # A file's name is in the locale's encoding, and a field's in UTF-8.
        named[name] = (os.fsencode(text) if kinds[name] == "path"
                       else text.encode(errors="surrogateescape"))
    return named


def describe(command: str) -> str:
    """For a docstring."""
    lines = ["", "    Options, which are the flags with _ for -:"]
    for option in OPTIONS:
        if command in option.commands:
            kind = " | ".join(map(repr, option.choices)) if option.kind == "text" else ""
            lines.append(f"    {option.name} : {kind or EXPECTED[option.kind]}")
            lines += textwrap.wrap(option.help, 92, initial_indent=" " * 8,
                                   subsequent_indent=" " * 8)
    return "\n".join(lines) + "\n"
