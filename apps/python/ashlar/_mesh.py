"""Meshes as arrays."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._failure import BAD_INPUT, Failure

PLY_TYPES = {"float": "<f4", "double": "<f8", "uchar": "u1", "int": "<i4"}
FACE = np.dtype([("corners", "u1"), ("indices", "<i4", 3)])


@dataclass(repr=False, eq=False)
class Mesh:
    """`vertices` is N x 3, in world coordinates, and `faces` M x 3, wound to face the outside.

    `normals` and `colours` (0 to 255) are N x 3, or None. `fields` has all else that the vertices
    carry, by name: `distance` to the data, `filled`, and what `attributes` asked for.
    """

    vertices: NDArray[np.float64]
    faces: NDArray[np.int32]
    normals: NDArray[np.float32] | None = None
    colours: NDArray[np.uint8] | None = None
    fields: dict[str, NDArray[Any]] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<ashlar.Mesh of {len(self.vertices)} vertices and {len(self.faces)} faces>"


class Result:
    """`report` is that of the command line, and `output` what was written, if anything.

    Without an output it also has the arrays of a `Mesh`.
    """

    vertices: NDArray[np.float64]
    faces: NDArray[np.int32]
    normals: NDArray[np.float32] | None
    colours: NDArray[np.uint8] | None
    fields: dict[str, NDArray[Any]]

    def __init__(self, report: dict[str, Any], output: Path | None, mesh: Mesh | None) -> None:
        self.report = report
        self.output = output
        vars(self).update(vars(mesh) if mesh else dict.fromkeys(Mesh.__annotations__))

    def __repr__(self) -> str:
        where = f", in {self.output}" if self.output else ""
        return f"<ashlar.Result of {self.report['faces']} faces{where}>"


def read_ply(path: Path) -> Mesh:
    """Of the form that Ashlar writes."""
    counts, properties = [], []
    with open(path, "rb") as file:
        while (words := file.readline(1000).decode(errors="replace").split()) != ["end_header"]:
            if not words:
                raise Failure(f"{path}: the header is cut short; export it again", BAD_INPUT)
            if words[0] == "element":
                counts.append(int(words[2]))
            elif words[0] == "property" and words[1] in PLY_TYPES:
                properties.append((words[2], PLY_TYPES[words[1]]))
        rows = np.fromfile(file, np.dtype(properties), counts[0])
        faces = np.fromfile(file, FACE, counts[-1])
    if [len(rows), len(faces)] != counts:
        raise Failure(f"{path}: the file is cut short; export it again", BAD_INPUT)
    columns = {name: rows[name] for name, _ in properties}

    def take(*names: str) -> Any:
        return np.stack([columns.pop(name) for name in names], 1) if names[0] in columns else None

    return Mesh(take("x", "y", "z").astype(np.float64, copy=False), faces["indices"].copy(),
                take("nx", "ny", "nz"), take("red", "green", "blue"),
                {name: values.copy() for name, values in columns.items()})
