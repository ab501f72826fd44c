"""Where a call finds its scans, and keeps its passing files."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ._arrays import Cloud
from ._failure import IO_FAILURE, Failure, WrongType, WrongValue
from ._fields import spell_out

PATH_TYPES = (str, bytes, os.PathLike)
EXTRAS = ("colours", "normals", "stations", "fields")


def as_path(name: str, given: Any) -> Path:
    if not isinstance(given, PATH_TYPES):
        raise WrongType(f"{name} must be a path, not {type(given).__name__}")
    if not os.fspath(given) or "\0" in os.fsdecode(given):
        raise WrongValue(f"{name} cannot be {given!r}")
    return Path(os.fsdecode(given))


def take_source(source: Any, options: dict[str, Any], carries: bool = True) -> list[Path] | Cloud:
    """Takes what belongs to an array out of the options. With `carries`, its fields are kept."""
    if "colors" in options:
        options["colours"] = options.pop("colors")
    extras = {name: options.pop(name, None) for name in EXTRAS}
    if isinstance(source, Iterator):
        source = list(source)
    if isinstance(source, PATH_TYPES):
        source = [source]
    if not isinstance(source, (list, tuple)) or not any(isinstance(s, PATH_TYPES) for s in source):
        cloud = Cloud(source, **extras)
        if extras["fields"] and carries:
            options["attributes"] = spell_out(options.get("attributes"), extras["fields"])
        return cloud
    for name, value in extras.items():
        if value is not None:
            raise WrongType(f"{name} goes with an array of points; files have their own")
    return [as_path("source", path) for path in source]


@contextmanager
def scratch(beside: Path | None) -> Iterator[Path]:
    """An empty folder, near a store or an output if there is one: a cluster's /tmp is small."""
    try:
        with tempfile.TemporaryDirectory(prefix=".ashlar-", dir=beside and _parent(beside)) as name:
            yield Path(name)
    except OSError as error:
        raise Failure(f"{error.filename or beside}: {error.strerror};\n"
                      "  check the folder, and that its disk has room", IO_FAILURE) from error


def _parent(path: Path) -> Path | None:
    folder = next(folder for folder in path.absolute().parents if folder.exists())
    return folder if os.access(folder, os.W_OK) else None


def scans_of(source: list[Path] | Cloud, folder: Path) -> list[Path]:
    """The store knows an array again by its content, wherever it is written."""
    return [source.write(folder)] if isinstance(source, Cloud) else source
