"""Turns huge 3D scans into meshes within a fixed memory budget.

    result = ashlar.reconstruct(points)            # result.vertices, result.faces, result.report
    ashlar.reconstruct("scans/", "tiles", tiles="3dtiles", memory="2G")

Every function takes `progress`: by default a bar in a terminal or a notebook; False for silence; or
a function of the phase, the share done and the seconds left. Other threads run meanwhile. Ctrl-C
raises KeyboardInterrupt, and the same call with the same output or store goes on from there.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from . import _core, _options, _places
from ._failure import BAD_INPUT, Failure, WrongValue
from ._mesh import Mesh, Result, read_ply
from ._running import MeshWarning, Progress, run

__all__ = ["Failure", "Mesh", "MeshWarning", "Result", "check", "export", "info", "ingest",
           "raster", "reconstruct", "section", "tiles", "volume"]
__version__ = _core.version()


def _target(output: Any, options: dict[str, Any]) -> Path | None:
    for name in ("tiles", "texture"):
        if output is None and options.get(name):
            raise WrongValue(f"{name} needs an output")
    return None if output is None else _places.as_path("output", output)


def reconstruct(source: Any, output: Any = None, *, progress: bool | Progress | None = None,
                each: bool | None = None, **options: Any) -> Result:
    """Makes a mesh, and writes it to `output` or else returns it as arrays.

    source : a path, a list of paths, or an N x 3 array of any real type and layout
        Files, folders or one store; or points, which are copied to the disk a block at a time.
    colours, normals : N x 3, with an array. Colours run to 1, 255 or 65535
    stations : with an array, where the scanner stood: one place, or N x 3 for each point's
    fields : with an array, a mapping from names to N values, which the vertices then carry
    each : a mesh of each set of scans, in the folder `output`. The report has `sets` and `totals`
    """
    scans = _places.take_source(source, options)
    named = _options.encode("reconstruct", options)
    target = _target(output, options)
    if each:
        if target is None or not isinstance(scans, list):
            raise WrongValue("each needs files or folders, and an output")
        return Result(run("each", scans, target, named, progress), target, None)
    store = options.get("store") and _places.as_path("store", options["store"])
    with _places.scratch(store or target) as folder:
        report = run("reconstruct", _places.scans_of(scans, folder), target or folder / "mesh.ply",
                     named, progress)
        return Result(report, target, None if target else read_ply(folder / "mesh.ply"))


def ingest(source: Any, store: Any, *, progress: bool | Progress | None = None,
           **options: Any) -> int:
    """Reads scans or an array, as `reconstruct` takes them, into a store. Returns the points."""
    scans = _places.take_source(source, options)
    named = _options.encode("ingest", options)
    path = _places.as_path("store", store)
    with _places.scratch(path) as folder:
        return int(run("ingest", _places.scans_of(scans, folder), path, named, progress))


def export(store: Any, output: Any = None, *, progress: bool | Progress | None = None,
           **options: Any) -> Result:
    """Writes the mesh that was last made in a store to `output`, or else returns it as arrays."""
    named = _options.encode("export", options)
    target = _target(output, options)
    path = _places.as_path("store", store)
    with _places.scratch(path) as folder:
        report = _places.as_path("report", named.setdefault("report", bytes(folder / "report")))
        run("export", [path], target or folder / "mesh.ply", named, progress)
        return Result(json.loads(report.read_bytes()), target,
                      None if target else read_ply(folder / "mesh.ply"))


def info(source: Any, *, progress: bool | Progress | None = None,
         **options: Any) -> dict[str, Any]:
    """What scans, a store or an array hold: `points`, the box `min` and `max`, `crs`, and more."""
    scans = _places.take_source(source, options, carries=False)
    named = _options.encode("info", options)
    with _places.scratch(None) as folder:
        return dict(run("info", _places.scans_of(scans, folder), None, named, progress))


def check(mesh: Any, against: Any = None, *, progress: bool | Progress | None = None,
          **options: Any) -> dict[str, Any]:
    """A mesh's topology and flaws; and the `deviation` of `against`, which is scans or an array.

    mesh : a file, a folder of tiles or a store
    """
    scans = [] if against is None else _places.take_source(against, options, carries=False)
    named = _options.encode("check", options)
    path = _places.as_path("mesh", mesh)
    with _places.scratch(path) as folder:
        return dict(run("check", _places.scans_of(scans, folder), path, named, progress))


def _product(command: str, mesh: Any, output: Path | None, progress: bool | Progress | None,
             options: dict[str, Any]) -> dict[str, Any]:
    named = _options.encode(command, options)
    return dict(run(command, [_places.as_path("mesh", mesh)], output, named, progress))


def section(mesh: Any, output: Any, *, progress: bool | Progress | None = None,
            **options: Any) -> dict[str, Any]:
    """Writes a plan, a section or contours as DXF, SVG or GeoJSON. Returns their figures."""
    return _product("section", mesh, _places.as_path("output", output), progress, options)


def raster(mesh: Any, output: Any, *, progress: bool | Progress | None = None,
           **options: Any) -> dict[str, Any]:
    """Writes a terrain model, an orthoimage or an elevation as GeoTIFF. Returns its figures."""
    return _product("raster", mesh, _places.as_path("output", output), progress, options)


def volume(mesh: Any, *, progress: bool | Progress | None = None,
           **options: Any) -> dict[str, Any]:
    """The volumes `above` and `below` a height or another mesh, and the `area` compared."""
    return _product("volume", mesh, None, progress, options)


def tiles(source: Any, *, progress: bool | Progress | None = None,
          **options: Any) -> Iterator[Mesh]:
    """Gives a mesh of any size one tile at a time. Neighbours have the vertices of their border.

    source : a folder of PLY tiles; or a store, whose mesh is first exported with these options
    """
    path = _places.as_path("source", source)
    _options.encode("export", options)
    if (path / "ashlar-store.json").exists():
        return _tiles_of_store(path, progress, options)
    if options:
        raise WrongValue(f"{', '.join(options)} is for a store; these tiles are made already")
    manifest = path / "manifest.json"
    listed = json.loads(manifest.read_bytes()) if manifest.is_file() else {}
    if listed.get("format") != "ply":
        raise Failure(f"{path}: this is neither a store nor a folder of PLY tiles;\n"
                      "  give one of those", BAD_INPUT)
    return (read_ply(path / tile["file"]) for tile in listed["tiles"])


def _tiles_of_store(store: Path, progress: bool | Progress | None,
                    options: dict[str, Any]) -> Iterator[Mesh]:
    with _places.scratch(store) as folder:
        export(store, folder / "tiles", progress=progress, **{**options, "tiles": "ply"})
        yield from tiles(folder / "tiles")


for _name in ("reconstruct", "ingest", "export", "info", "check", "section", "raster", "volume"):
    globals()[_name].__doc__ = (globals()[_name].__doc__ or "") + _options.describe(_name)
