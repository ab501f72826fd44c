"""Arrays as scans. They are written out a block at a time, and then read as any file is."""

import json
import re
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._failure import WrongType, WrongValue

BLOCK_POINTS = 1 << 18
# Each has an open file. A moving scanner has a trajectory instead.
MOST_STATIONS = 500
TAKEN_NAMES = {"x", "y", "z", "nx", "ny", "nz", "red", "green", "blue"}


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
    """PLY has no type of 16-bit floats or of 64-bit integers."""
    if array.dtype.kind == "f":
        return "float32" if array.itemsize <= 4 else "float64"
    return "float64" if array.itemsize > 4 or hasattr(array, "mask") else array.dtype.name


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
        for name, values in (fields or {}).items():
            if not re.fullmatch(r"[A-Za-z_]\w{0,63}", str(name), re.ASCII) or name in TAKEN_NAMES:
                raise WrongValue(f"fields cannot have the name {name!r}")
            self.columns[name] = _numbers(f"fields[{name!r}]", values, (count,))
        self.stations = None if stations is None else _numbers("stations", stations, (3,),
                                                               (count, 3))
        self.record = np.dtype([(name, np.dtype(_stored_type(values)).newbyteorder("<"))
                                for name, values in self.columns.items()])

    def _header(self, count: int) -> bytes:
        """Of one length for any count, so that it can be written last."""
        lines = [f"property {self.record[name].name} {name}\n" for name in self.columns]
        return (f"ply\nformat binary_little_endian 1.0\nelement vertex {count:012}\n"
                f"{''.join(lines)}end_header\n").encode()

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
                        files[station].write(self._header(0))
                    files[station].write(rows.tobytes())
            for file in files.values():
                count = (file.tell() - len(self._header(0))) // self.record.itemsize
                file.seek(0)
                file.write(self._header(count))
        scans: list[dict[str, object]] = [{"file": f"array-{i}.ply"} for i in range(len(files))]
        for scan, station in zip(scans, files):
            if station:
                scan["scanner"] = station
        manifest = folder / "ashlar-scans.json"
        manifest.write_text(json.dumps({"scans": scans}))
        return manifest


def _too_many_stations() -> WrongValue:
    return WrongValue(f"stations has over {MOST_STATIONS} different places; for a moving scanner "
                      "give trajectory= and fields={'gps_time': ...}")
