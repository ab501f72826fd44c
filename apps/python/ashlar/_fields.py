"""The fields of an array of points: their names, and the types in which they are stored."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._failure import WrongValue

TAKEN_NAMES = {"x", "y", "z", "nx", "ny", "nz", "red", "green", "blue"}
# In characters. The library cuts a longer name short.
LONGEST_NAME = 64
# A property with this prefix is a field, even if its name is that of a colour or a normal.
FIELD_PREFIX = "scalar_"
TIME = "gpstime"
OTHER_NAMES = {"i": "intensity", "class": "classification", "t": TIME, "time": TIME,
               "timestamp": TIME, "gpstimes": TIME}
# Values are carried as doubles, which hold every integer up to this.
LARGEST_EXACT_INTEGER = 1 << 53


def key_of(name: str) -> str:
    """Names with one key are one field to the library."""
    key = name.lower().removeprefix(FIELD_PREFIX).replace("_", "")
    return OTHER_NAMES.get(key, key)


def check_names(names: Iterable[Any]) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if (not isinstance(name, str) or not name.isprintable() or not key_of(name)
                or not re.fullmatch(r"(?![0-9])[\w\x80-\U0010ffff]+", name)
                or len(name) > LONGEST_NAME or name in TAKEN_NAMES):
            raise WrongValue(f"fields cannot have the name {name!r}; give up to {LONGEST_NAME} "
                             "letters, digits and underscores, with no digit first, and "
                             f"none of {', '.join(sorted(TAKEN_NAMES))}")
        if (first := seen.setdefault(key_of(name), name)) != name:
            raise WrongValue(f"fields {first!r} and {name!r} are two names of one field; "
                             "rename one of them")


def property_name(name: str) -> str:
    """An intensity is also shown as a grey, for which the library must find it by its own name."""
    prefixed = FIELD_PREFIX + name
    plain = (key_of(name) == "intensity" or name.lower().startswith(FIELD_PREFIX)
             or len(prefixed) > LONGEST_NAME)
    return name if plain else prefixed


def spell_out(attributes: Any, names: Iterable[str]) -> Any:
    """Puts the names in place of `all`, by which the common fields would get their usual names."""
    words = "all" if attributes is None else attributes
    words = words.split(",") if isinstance(words, str) else words
    if not isinstance(words, (list, tuple)) or not all(isinstance(word, str) for word in words):
        return attributes
    asked = {key_of(word.strip().split(":")[0]) for word in words} - {"all"}
    rest = [name for name in names if key_of(name) not in asked]
    return [name for word in words for name in (rest if word.strip().lower() == "all" else [word])]


def largest_magnitude(values: NDArray[Any]) -> int:
    """Of integers, without those that a mask hides."""
    ends = values.min(), values.max()
    return 0 if np.ma.is_masked(ends[0]) else max(abs(int(end)) for end in ends)  # type: ignore


def integer_type(values: NDArray[Any]) -> str:
    """A label is written to the mesh as an `int` only if its type here is no wider."""
    if values.itemsize < 4 or values.dtype.name == "int32":
        return values.dtype.name
    return "int32" if largest_magnitude(values) <= np.iinfo(np.int32).max else values.dtype.name
