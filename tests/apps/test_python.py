"""The Python module, as it is built."""
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import warnings
from contextlib import ExitStack
from pathlib import Path

import h5py
import numpy as np

from support import ASHLAR, ROOT, ProgramTest, directions, las_bytes, positions, read_ply, write_ply

BUILD = Path(ASHLAR).parent
sys.path.insert(0, str(BUILD / "python"))
import ashlar  # noqa: E402

SPHERE = directions(np.random.default_rng(1), 6000)


class Module(ProgramTest):
    def python(self, code, path=BUILD / "python"):
        done = subprocess.run([sys.executable, "-B", "-c", code], cwd=self.folder, text=True,
                              capture_output=True, env={**os.environ, "PYTHONPATH": str(path)})
        self.assertEqual(done.returncode, 0, done.stderr)
        return done

    def expect_the_commands(self, mesh, *arguments):
        self.ashlar("reconstruct", *arguments, "-o", "command.ply")
        vertices, faces = read_ply(self.folder / "command.ply")
        self.assertTrue(np.array_equal(mesh.vertices, positions(vertices)))
        self.assertTrue(np.array_equal(mesh.faces, faces))
        return vertices

    def test_arrays_of_any_layout_give_the_commands_mesh(self):
        points = SPHERE.astype("f4")
        write_ply(self.folder / "scan.ply", points)
        np.save(self.folder / "points.npy", points)
        wide = np.zeros((12000, 7), ">f4")
        wide[::2, 1::2] = points
        hidden = np.ma.masked_greater(np.r_[points, [[0, 9, 0]]], 2)
        for array in [np.load(self.folder / "points.npy", mmap_mode="r"), wide[::2, 1::2],
                      np.asfortranarray(points), points.tolist(), hidden]:
            result = ashlar.reconstruct(array, voxel=np.float32(0.125))
            self.expect_the_commands(result, "scan.ply", "--voxel", 0.125)
        self.assertEqual((result.report["genus"], result.faces.dtype), (0, np.int32))

    def test_colours_normals_stations_and_fields_go_along(self):
        top = SPHERE[:, 2] > 0
        colours = np.where(top[:, None], [200, 10, 10], [10, 10, 200]).astype("u1")
        scans = []
        for i, half in enumerate([top, ~top] if top[0] else [~top, top]):
            write_ply(self.folder / f"{i}.ply", SPHERE[half], kind=top[half].astype("u1"),
                      **dict(zip(["nx", "ny", "nz"], SPHERE[half].T)),
                      **dict(zip(["red", "green", "blue"], colours[half].T)))
            scans.append(f'{{"file": "{i}.ply", "scanner": [0, 0, {99 if half is top else -99}]}}')
        (self.folder / "ashlar-scans.json").write_text(f'{{"scans": [{",".join(scans)}]}}')
        result = ashlar.reconstruct(SPHERE, colours=colours, normals=SPHERE,
                                    stations=np.where(top[:, None], [0, 0, 99], [0, 0, -99]),
                                    fields={"kind": top.astype("u1")})
        vertices = self.expect_the_commands(result, "ashlar-scans.json", "--attributes", "all")
        self.assertTrue(np.array_equal(result.colours[:, 0], vertices["red"]))
        self.assertTrue(np.array_equal(result.fields["kind"], vertices["kind"]))
        self.assertTrue(ashlar.info(SPHERE, stations=(0, 0, 0))["lines_of_sight"])

    def test_the_options_on_holes_need_no_method(self):
        bowl = SPHERE[SPHERE[:, 2] < 0.9]
        for options, loops in [({"hole_size": 0.3}, 1), ({"hole_size": 3}, 0),
                               ({"hole_size": 3, "keep_hole": [0, 0, 0.95]}, 1),
                               ({"keep_hole": [0, 0, 0.95]}, 1)]:
            self.assertEqual(ashlar.reconstruct(bowl, **options).report["boundary_loops"], loops,
                             options)

    def test_fields_keep_their_names(self):
        height = SPHERE[:, 2]
        for names in [["timestamp", "class", "i"], ["time", "Intensity", "r", "g", "b"],
                      ["температура", "влажность", "温度", "湿度"]]:
            fields = {name: height + i for i, name in enumerate(names)}
            ashlar.ingest(SPHERE, self.folder / names[0], fields=fields)
            for made in [ashlar.reconstruct(SPHERE, fields=fields),
                         ashlar.reconstruct(SPHERE, fields=fields, attributes="all"),
                         ashlar.reconstruct(self.folder / names[0])]:
                self.assertEqual(set(made.fields) - {"distance", "filled"}, set(names))
                for i, name in enumerate(names):
                    if name != "class":
                        np.testing.assert_allclose(made.fields[name], made.vertices[:, 2] + i,
                                                   atol=0.15, err_msg=name)

    def test_two_names_of_one_field_are_refused(self):
        for pair in [("time", "timestamp"), ("t", "gps_time"), ("class", "classification"),
                     ("i", "intensity"), ("Kind", "kind"), ("a_b", "ab"), ("scalar_a", "a")]:
            fields = dict.fromkeys(pair, SPHERE[:, 0])
            with self.assertRaisesRegex(ashlar.Failure, f"'{pair[0]}' and '{pair[1]}'"):
                ashlar.reconstruct(SPHERE, fields=fields)

    def test_integers_of_any_width_are_labels(self):
        odd = np.arange(len(SPHERE)) % 2
        hidden = np.arange(len(SPHERE)) % 7 == 0
        given = {"plain": odd * 10, "listed": (odd * 10).tolist(),
                 "unsigned": (odd * 10).astype("u8"), "large": odd * 10 + (1 << 40),
                 "masked": np.ma.array(np.where(hidden, 5, odd * 10), mask=hidden),
                 "masked_large": np.ma.array(odd * 10 + (1 << 40), mask=hidden),
                 "intensity": odd * 10, "height": np.ma.array(odd * 10, mask=hidden)}
        made = ashlar.reconstruct(SPHERE, fields=given, voxel=0.125)
        for name in ["plain", "listed", "unsigned", "masked"]:
            self.assertEqual((set(made.fields[name]), made.fields[name].dtype), ({0, 10}, np.int32))
        for name in ["large", "masked_large"]:
            self.assertEqual(set(made.fields[name]), {1 << 40, (1 << 40) + 10})
        for name in ["intensity", "height"]:
            self.assertIn(5, made.fields[name])
        self.assertEqual(made.report["points"], len(SPHERE))
        asked = ashlar.reconstruct(SPHERE, fields=given, voxel=0.125, attributes="all,plain:mean")
        self.assertIn(5, asked.fields["plain"])
        with self.assertWarnsRegex(ashlar.MeshWarning, "rounded"):
            ashlar.info(SPHERE, fields={"id": odd + (1 << 53)})

    def test_a_store_that_is_open_in_h5py_is_sound(self):
        store = self.folder / "store"
        first = ashlar.reconstruct(SPHERE, store=store)
        before = {shard: shard.stat().st_ino for shard in store.glob("stages/*/*.h5")}
        with ExitStack() as stack, warnings.catch_warnings():
            warnings.simplefilter("error", ashlar.MeshWarning)
            root = stack.enter_context(h5py.File(store / "store.h5", "r"))
            points = root["points"]
            for shard in before:
                stack.enter_context(h5py.File(shard, "r"))
            self.assertEqual(ashlar.info(store)["points"], len(SPHERE))
            self.assertTrue(np.array_equal(ashlar.export(store).faces, first.faces))
            self.assertTrue(np.array_equal(ashlar.reconstruct(store).faces, first.faces))
            self.assertEqual(points["index"]["count"].sum(), len(SPHERE))
        self.assertEqual({shard: shard.stat().st_ino for shard in before}, before)

    def test_mistakes_are_named(self):
        for named, source, options in [
                (r"\(6000, 2\)", SPHERE[:, :2], {}), ("complex", SPHERE + 0j, {}),
                ("source.*dict", {}, {}), ("no points", np.zeros((0, 3)), {}),
                (r"colours.*\(5, 3\)", SPHERE, {"colours": SPHERE[:5]}),
                ("voxle.*did you mean voxel", SPHERE, {"voxle": 1}),
                ("voxel must be a number", SPHERE, {"voxel": "fine"}),
                ("bare must be True", SPHERE, {"bare": "no"}),
                ("normals goes with an array", "a.ply", {"normals": SPHERE}),
                ("stations has over", SPHERE, {"stations": SPHERE}),
                ("name 'a b'", SPHERE, {"fields": {"a b": SPHERE[:, 0]}}),
                ("tiles needs an output", SPHERE, {"tiles": "ply"}),
                ("magic", SPHERE, {"method": "magic"})]:
            with self.assertRaisesRegex(ashlar.Failure, named) as caught:
                ashlar.reconstruct(source, **options)
            self.assertEqual(caught.exception.status, 2, named)
        with self.assertRaisesRegex(ashlar.Failure, "none.ply") as caught:
            ashlar.reconstruct([self.folder / "none.ply"])
        self.assertEqual(pickle.loads(pickle.dumps(caught.exception)).status, 65)

    def test_a_store_is_exported_checked_and_taken_tile_by_tile(self):
        store, mesh = self.folder / "store", self.folder / "mesh.ply"
        self.assertEqual(ashlar.ingest(SPHERE, store), 6000)
        made = ashlar.reconstruct(store, mesh)
        self.assertEqual((made.vertices, ashlar.info(store)["points"]), (None, 6000))
        self.assertEqual(ashlar.check(mesh, threads=1), self.json("check", mesh))
        self.assertLess(ashlar.check(mesh, SPHERE)["fit"]["median"], 0.01)
        self.assertLess(len(ashlar.export(store, simplify=0.02).faces), made.report["faces"] / 2)
        tiles = list(ashlar.tiles(store, tile_faces=2000))
        self.assertGreater(len(tiles), 3)
        self.assertEqual(sum(len(tile.faces) for tile in tiles), made.report["faces"])
        self.assertEqual(self.names(), ["mesh.ply", "store"])

    def test_other_threads_run_and_ctrl_c_stops_resumably(self):
        points = directions(np.random.default_rng(2), 300000)
        ticks, phases = [], []

        def tick():
            while "Making the mesh" not in phases and "Checking the mesh" not in phases:
                ticks.append(time.sleep(0.005))
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        threading.Thread(target=tick, daemon=True).start()
        self.addCleanup(signal.signal, signal.SIGINT,
                        signal.signal(signal.SIGINT, signal.default_int_handler))
        with self.assertRaises(KeyboardInterrupt):
            ashlar.reconstruct(points, self.folder / "mesh.ply", threads=1,
                               progress=lambda phase, *_: phases.append(phase))
        self.assertGreater(len(ticks), 20)
        self.assertEqual(self.names(), ["mesh.ply.ashlar"])
        report = ashlar.reconstruct(points, self.folder / "mesh.ply").report
        self.assertNotIn("read", report["stages"])
        self.assertGreater(report["tasks_reused"], 10)

    def test_a_notebook_gets_a_bar_and_a_script_silence(self):
        self.synth(points=50000)
        call = "import ashlar; ashlar.reconstruct('scan.ply', threads=1)"
        self.assertEqual(self.python(call).stderr, "")
        shown = self.python("import sys; sys.modules['ipykernel'] = sys; " + call).stderr
        self.assertRegex(shown, r"50000 points(.|\n)*\[#* *\] \d+%, about \d+ s left")

    def test_open3d_and_h5py_may_be_imported_before_or_after(self):
        self.synth(points=5000)
        for order in ["ashlar, h5py, open3d", "open3d, h5py, ashlar"]:
            self.python(f"""import {order}
cloud = open3d.io.read_point_cloud("scan.ply")
with h5py.File("own.h5", "w") as own:
    made = ashlar.reconstruct(cloud.points, store="store")
    own["faces"] = made.faces
assert len(h5py.File("store/store.h5")["points/index"]) > 0
assert open3d.geometry.TriangleMesh(open3d.utility.Vector3dVector(made.vertices),
                                    open3d.utility.Vector3iVector(made.faces)).is_edge_manifold()
""")

    def test_the_stubs_and_docstrings_have_the_declared_options(self):
        self.assertIn("hole_size", ashlar.reconstruct.__doc__)
        (self.folder / "use.py").write_text(
            "import ashlar\n"
            "print(ashlar.reconstruct('a.laz', votes=2, memory='1G', surface='open').faces.shape)\n"
            "ashlar.export('store', voxel=1)\n")
        done = subprocess.run([sys.executable, "-m", "mypy", "--strict", "use.py"], text=True,
                              cwd=self.folder, capture_output=True,
                              env={**os.environ, "PYTHONPATH": str(BUILD / "python")})
        self.assertRegex(done.stdout, r'^use.py:3: .*"voxel"(.|\n)*Found 1 error')

    def test_a_wheel_and_the_package_each_give_a_module(self):
        (self.folder / "scan.las").write_bytes(las_bytes(SPHERE * 10))
        self.ashlar("reconstruct", "scan.las", "-o", "command.ply")
        for command in [
                [sys.executable, "-m", "pip", "wheel", "--no-build-isolation", "--no-deps",
                 "--no-index", ROOT],
                ["sh", "-c", f"{sys.executable} -m pip install --no-index --no-deps -t site *.whl"],
                ["cpack", "--config", BUILD / "CPackConfig.cmake", "-B", "."],
                ["sh", "-c", "dpkg-deb --extract ashlar_*.deb root"]]:
            # CPack hangs if a sanitizer is loaded into it.
            done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True,
                                  env={**os.environ, "ASHLAR_BUILD": str(BUILD), "LD_PRELOAD": ""})
            self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        for path in ["site", "root/usr/lib/python3/dist-packages"]:
            maps = self.python("import ashlar; ashlar.reconstruct('scan.las', 'module.ply');"
                               "print(open('/proc/self/maps').read())", path=path).stdout
            self.assertNotIn(str(BUILD), maps)
            self.assertTrue(self.read("module.ply") == self.read("command.ply"))
            self.assertTrue((self.folder / path / "ashlar" / "__init__.pyi").exists())
