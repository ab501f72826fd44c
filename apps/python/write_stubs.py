"""Writes the module's type stubs, with the options that the library declares.

Usage: write_stubs.py FOLDER-OF-THE-BUILT-PACKAGE
"""

import importlib
import sys
from pathlib import Path

HEAD = """\
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike

from ._failure import Failure as Failure
from ._mesh import Mesh as Mesh, Result as Result
from ._running import MeshWarning as MeshWarning

__version__: str
_Path = str | bytes | os.PathLike[str]
_Source = _Path | Iterable[_Path] | ArrayLike
"""
TYPES = {"switch": "bool", "integer": "int", "number": "float", "size": "int | str",
         "text": "str | Sequence[str]", "path": "_Path", "integers": "Iterable[int] | str",
         "numbers": "ArrayLike", "box": "ArrayLike", "points": "ArrayLike"}
OF_ARRAYS = {"colours": "ArrayLike", "colors": "ArrayLike", "normals": "ArrayLike",
             "stations": "ArrayLike", "fields": "Mapping[str, ArrayLike]"}
PROGRESS = {"progress": "bool | Callable[[str, float, float | None], object]"}
# The function, its first arguments, its result, and the command whose options it takes.
FUNCTIONS = [
    ("reconstruct", "source: _Source, output: _Path | None = ...", "Result", "reconstruct"),
    ("ingest", "source: _Source, store: _Path", "int", "ingest"),
    ("export", "store: _Path, output: _Path | None = ...", "Result", "export"),
    ("info", "source: _Source", "dict[str, Any]", "info"),
    ("check", "mesh: _Path, against: _Source | None = ...", "dict[str, Any]", "check"),
    ("section", "mesh: _Path, output: _Path", "dict[str, Any]", "section"),
    ("raster", "mesh: _Path, output: _Path", "dict[str, Any]", "raster"),
    ("volume", "mesh: _Path", "dict[str, Any]", "volume"),
    ("tiles", "source: _Path", "Iterator[Mesh]", "export"),
]


def main(package: Path) -> None:
    # The binding alone, so that building needs no NumPy.
    sys.path.insert(0, str(package))
    options = importlib.import_module("_core").options()
    text = HEAD
    for function, arguments, result, command in FUNCTIONS:
        keywords = (OF_ARRAYS if "_Source" in arguments else {}) | PROGRESS
        if function == "reconstruct":
            keywords["each"] = "bool"
        for name, kind, _, choices, commands in options:
            if command in commands:
                keywords[name] = f"Literal{choices}" if choices and kind == "text" else TYPES[kind]
        lines = "".join(f"    {name}: {kind} | None = ...,\n" for name, kind in keywords.items())
        text += f"\ndef {function}(\n    {arguments},\n    *,\n{lines}) -> {result}: ...\n"
    (package / "__init__.pyi").write_text(text)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
