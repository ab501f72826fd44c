"""Arrays as scans. They are written out a block at a time, and then read as any file is."""

import json
import warnings
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _fields
from ._failure import WrongType, WrongValue
from ._running import MeshWarning

BLOCK_POINTS = 1 << 18
# Each has an open file. A moving scanner has a trajectory instead.
MOST_STATIONS = 500


def _numbers(name: str, given: ArrayLike, *shapes: tuple[int | None, ...]) -> NDArray[Any]:
    """Without a copy. None in a shape stands for any length."""
    try:
        array = np.asanyarray(given)
    except ValueError as error:
        raise WrongValue(f"{name} has rows of different lengths") from error
    if array.dtype.kind not in "iuf":
        what = f"dtype {array.dtype}" if isinstance(given, np.ndarray) else type(given).__name__
        raise WrongType(f"{name} must be an array of real numbers, not of {what}")
    for shape in shapes:
        if len(shape) == array.ndim and all(n in (None, m) for n, m in zip(shape, array.shape)):
            return array
    wanted = " or ".join(str(shape).replace("None", "N") for shape in shapes)
    raise WrongValue(f"{name} must have the shape {wanted}, not {array.shape}")


def _stored_type(array: NDArray[Any]) -> str:
    """Of a position, a normal, a colour, or a field of fractions. PLY has no 16-bit floats."""
    if array.dtype.kind == "f":
        return "float32" if array.itemsize <= 4 else "float64"
    return "float64" if array.itemsize > 4 or hasattr(array, "mask") else array.dtype.name


def _header(record: np.dtype[Any], count: int) -> bytes:
    """Of one length for any count, so that it can be written last."""
    lines = [f"property {record[name].name} {name}\n" for name in record.names or ()]
    return (f"ply\nformat binary_little_endian 1.0\nelement vertex {count:012}\n"
            f"{''.join(lines)}end_header\n").encode()


def _record(types: Mapping[str, str]) -> np.dtype[Any]:
    return np.dtype([(name, np.dtype(kind).newbyteorder("<")) for name, kind in types.items()])


class Cloud:
    """Points, and what is known of each. All is checked before anything is written."""

    def __init__(self, points: ArrayLike, colours: ArrayLike | None, normals: ArrayLike | None,
                 stations: ArrayLike | None, fields: Mapping[str, ArrayLike] | None) -> None:
        positions = _numbers("source", points, (None, 3))
        self.count = count = len(positions)
        if count == 0:
            raise WrongValue(f"source holds no points: its shape is {positions.shape}")
        self.columns: dict[str, NDArray[Any]] = dict(zip("xyz", positions.T))
        if normals is not None:
            self.columns.update(zip(("nx", "ny", "nz"), _numbers("normals", normals, (count, 3)).T))
        if colours is not None:
            channels = _numbers("colours", colours, (count, 3), (count, 4))
            self.columns.update(zip(("red", "green", "blue"), channels.T))
        if not isinstance(fields, (Mapping, type(None))):
            raise WrongType(f"fields must map names to arrays, not be {type(fields).__name__}")
        self.types = {name: _stored_type(values) for name, values in self.columns.items()}
        # The integer types of the fields that are stored as floats, for the sake of their masks.
        self.masked_integers: dict[str, str] = {}
        _fields.check_names(fields or {})
        for name, values in (fields or {}).items():
            self._add_field(name, _numbers(f"fields[{name!r}]", values, (count,)))
        self.stations = None if stations is None else _numbers("stations", stations, (3,),
                                                               (count, 3))
        self.record = _record(self.types)

    def _add_field(self, name: str, values: NDArray[Any]) -> None:
        column = _fields.property_name(name)
        self.columns[column], self.types[column] = values, _stored_type(values)
        if values.dtype.kind == "f":
            return
        is_time = _fields.key_of(name) == _fields.TIME
        if not is_time and _fields.largest_magnitude(values) > _fields.LARGEST_EXACT_INTEGER:
            warnings.warn(f"fields[{name!r}] has integers beyond 2^53, which are rounded; if they "
                          "are labels, number them anew", MeshWarning, stacklevel=5)
        if not hasattr(values, "mask"):
            self.types[column] = _fields.integer_type(values)
        elif not is_time:
            self.masked_integers[column] = _fields.integer_type(values)

    def _rows(self, block: slice) -> NDArray[Any]:
        rows = np.empty(block.stop - block.start, self.record)
        for name, values in self.columns.items():
            rows[name] = values[block]
            # What a mask hides becomes NaN, which stands for no value.
            if hasattr(values, "mask"):
                rows[name][np.broadcast_to(getattr(values[block], "mask"), len(rows))] = np.nan
        return rows

    def _by_station(self, block: slice) -> list[tuple[tuple[float, ...], NDArray[Any]]]:
        if self.stations is None or self.stations.ndim == 1:
            return [(() if self.stations is None else tuple(self.stations.tolist()),
                     self._rows(block))]
        stations = np.asarray(self.stations[block], float)
        starts = np.flatnonzero(np.r_[True, (stations[1:] != stations[:-1]).any(axis=1)])
        places, numbers = np.unique(stations[starts], axis=0, return_inverse=True)
        if len(places) > MOST_STATIONS:
            raise _too_many_stations()
        numbers = np.repeat(numbers.ravel(), np.diff(np.r_[starts, len(stations)]))
        rows = self._rows(block)
        groups = sorted(range(len(places)), key=lambda i: int(np.argmax(numbers == i)))
        return [(tuple(places[i].tolist()), rows[numbers == i]) for i in groups]

    def write(self, folder: Path) -> Path:
        """A file for each station, in the order of their first points. Returns their manifest."""
        files: dict[tuple[float, ...], BinaryIO] = {}
        with ExitStack() as stack:
            for start in range(0, self.count, BLOCK_POINTS):
                block = slice(start, min(start + BLOCK_POINTS, self.count))
                for station, rows in self._by_station(block):
                    if station not in files:
                        if len(files) == MOST_STATIONS:
                            raise _too_many_stations()
                        if not np.isfinite(station).all():
                            raise WrongValue(f"stations must be finite, not {station}")
                        files[station] = stack.enter_context(
                            open(folder / f"array-{len(files)}.ply", "wb"))
                        files[station].write(_header(self.record, 0))
                    files[station].write(rows.tobytes())
            for file in files.values():
                count = (file.tell() - len(_header(self.record, 0))) // self.record.itemsize
                file.seek(0)
                file.write(_header(self.record, count))
        scans: list[dict[str, object]] = [{"file": f"array-{i}.ply"} for i in range(len(files))]
        for scan, station in zip(scans, files):
            if station:
                scan["scanner"] = station
        if self.masked_integers:
            # The first file that has a field says what kind it is. This one has no points.
            declared = _record({**dict.fromkeys("xyz", "float32"), **self.masked_integers})
            (folder / "array-types.ply").write_bytes(_header(declared, 0))
            scans.insert(0, {"file": "array-types.ply"})
        manifest = folder / "ashlar-scans.json"
        manifest.write_text(json.dumps({"scans": scans}))
        return manifest


def _too_many_stations() -> WrongValue:
    return WrongValue(f"stations has over {MOST_STATIONS} different places; for a moving scanner "
                      "give trajectory= and fields={'gps_time': ...}")
