"""Sections, rasters and volumes, on shapes with known answers. GDAL reads what is written."""
import json
import os
import subprocess
import sys
import xml.etree.ElementTree as Xml
from pathlib import Path

import numpy as np
from PIL import Image

from shapes import UTM, cone, height_field, room, write_mesh
from support import ASHLAR, ProgramTest, las_bytes

CONE = np.pi * 100 * 6 / 3
LOCAL_GRID = ('PROJCS["Site grid",GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,'
              '298.257223563]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]],'
              'PROJECTION["Transverse_Mercator"],PARAMETER["latitude_of_origin",0],'
              'PARAMETER["central_meridian",9.123],PARAMETER["scale_factor",1],'
              'PARAMETER["false_easting",500000],PARAMETER["false_northing",0],UNIT["metre",1]]')


def length(line):
    return np.linalg.norm(np.diff(line, axis=0), axis=1).sum()


class ProductTest(ProgramTest):
    def gdal(self, *words):
        return subprocess.run(list(map(str, words)), cwd=self.folder, check=True, text=True,
                              capture_output=True).stdout

    def lines(self, name):
        """As GDAL reads them: each with its properties."""
        found = json.loads(self.gdal("ogr2ogr", "-f", "GeoJSON", "/vsistdout/", name))
        return [(np.array(one["geometry"]["coordinates"]),
                 {key.lower(): value for key, value in one["properties"].items()})
                for one in found["features"]]

    def pixels(self, name):
        with Image.open(self.folder / name) as image:
            return np.array(image)

    def write_cone(self, name="cone.ply", crs="EPSG:32632+5773", hole=0):
        """Its ground is marked as filled east of x = 11."""
        vertices, faces = height_field(cone, 12, 120)
        faces = faces[np.abs(vertices[faces].mean(axis=1)[:, :2]).max(axis=1) > hole]
        write_mesh(self.folder / name, vertices + UTM, faces, crs, filled=vertices[:, 0] > 10.9)

    def write_polygon(self, *rings):
        shape = {"type": "Polygon", "coordinates": [np.asarray(ring).tolist() for ring in rings]}
        (self.folder / "area.geojson").write_text(json.dumps(
            {"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": shape}]}))


class Sections(ProductTest):
    def test_contours_are_closed_rings_of_the_right_length_and_place(self):
        self.write_cone()
        for name in ("lines.geojson", "lines.dxf"):
            made = self.json("section", "cone.ply", "-o", name, "--every", 1, "--z", 100.5)
            lines = self.lines(name)
            self.assertEqual((len(lines), made["closed_lines"]), (6, 6))
            for line, _ in lines:
                radius = (6 - (line[0, 2] - 100)) / 0.6
                self.assertAlmostEqual(length(line) / (2 * np.pi * radius), 1, delta=0.01)
                np.testing.assert_allclose(np.linalg.norm((line - UTM)[:, :2], axis=1), radius,
                                           atol=0.015)
        self.assertIn("UTM zone 32N", self.gdal("ogrinfo", "-so", "-al", "lines.geojson"))

    def test_a_straight_wall_is_one_segment_even_where_vertices_lie_on_the_plane(self):
        write_mesh(self.folder / "room.ply", *room([8, 5, 3]))
        for height in (1.5, 1.234):
            self.ashlar("section", "room.ply", "-o", "plan.geojson", "--z", height)
            (line, _), = self.lines("plan.geojson")
            self.assertEqual(sorted(map(tuple, line[1:])),
                             [(x, y, height) for x in (0, 8) for y in (0, 5)])

    def test_an_upright_section_keeps_filled_surface_on_its_own_layer(self):
        self.write_cone()
        plane = ["--plane", *UTM, 0, -1, 0]
        for name in ("cut.geojson", "cut.dxf"):
            self.ashlar("section", "cone.ply", "-o", name, *plane)
            lines = {about["layer"]: line - UTM for line, about in self.lines(name)}
            self.assertAlmostEqual(length(lines["FILLED"]), 1.1, delta=0.11)
            self.assertAlmostEqual(sum(map(length, lines.values())), 4 + 2 * np.hypot(10, 6), 3)
            self.assertEqual(len(lines["SECTION"]), 5)
            self.assertEqual(np.abs(lines["SECTION"][:, 1]).max(), 0)

    def test_a_drawing_is_to_scale_and_names_stay_text(self):
        name = "<a href='x'>&\udcff.ply"
        write_mesh(self.folder / name, *room([8, 5, 3]))
        self.ashlar("section", name, "-o", "plan.svg", "--z", 1, "--unit", "m")
        drawing = Xml.parse(self.folder / "plan.svg").getroot()
        self.assertIn("<a href='x'>&", drawing.findtext("{*}title"))
        self.assertIn("Scale 1:50.", "".join(drawing.itertext()))
        line, = drawing.findall(".//{*}polyline")
        points = np.array([pair.split(",") for pair in line.get("points").split()], float)
        np.testing.assert_allclose(np.ptp(points, axis=0), [160, 100], atol=0.002)


class Rasters(ProductTest):
    def test_heights_stand_at_their_coordinates(self):
        self.write_cone(hole=1)
        self.ashlar("raster", "cone.ply", "-o", "dtm.tif", "--cell", 0.02)
        about = json.loads(self.gdal("gdalinfo", "-json", "dtm.tif"))
        self.assertEqual(about["bands"][0]["block"], [256, 256])
        self.assertRegex(about["coordinateSystem"]["wkt"], "(?s)UTM zone 32N.*EGM96")
        for x, y in [(3.01, 4.01), (-7.01, 2.03), (11.51, -11.51)]:
            place = UTM[:2] + [x, y]
            value = self.gdal("gdallocationinfo", "-valonly", "-geoloc", "dtm.tif", *place)
            self.assertAlmostEqual(float(value), 100 + cone(x, y), delta=0.002)
        heights = self.pixels("dtm.tif")
        self.assertEqual((heights.dtype, np.isnan(heights).sum()), (np.float32, 100 * 100))

    def test_a_system_without_a_code_is_kept(self):
        self.write_cone(crs=LOCAL_GRID)
        self.ashlar("raster", "cone.ply", "-o", "dtm.tif", "--cell", 1)
        self.ashlar("section", "cone.ply", "-o", "lines.geojson", "--every", 1)
        self.assertIn("9.123", self.gdal("gdalinfo", "dtm.tif"))
        self.assertIn("9.123", self.gdal("ogrinfo", "-so", "-al", "lines.geojson"))

    def test_an_elevation_shows_the_far_wall_of_a_room_the_right_way_round(self):
        vertices, faces = room([8, 5, 3])
        north = vertices[:, 1] == 5
        write_mesh(self.folder / "room.ply", vertices, faces, red=north * vertices[:, 0] * 30,
                   green=north * vertices[:, 2] * 80, blue=~north * 255)
        view = ["--cell", 0.1, "--towards", 0, 1, 0]
        self.ashlar("raster", "room.ply", "-o", "wall.tif", "--colour", *view)
        picture = self.pixels("wall.tif")
        self.assertEqual(picture.shape, (30, 80, 4))
        np.testing.assert_allclose(picture[[0, -1], [0, -1]], [[1, 236, 0, 255], [238, 4, 0, 255]],
                                   atol=2)
        self.ashlar("raster", "room.ply", "-o", "depth.tif", *view)
        self.assertEqual(set(self.pixels("depth.tif").ravel()), {-5})
        for more, height in [((), 3), (("--bounds", 1, 1, -1, 3, 2, 2), 0)]:
            self.ashlar("raster", "room.ply", "-o", "plan.tif", "--cell", 0.1, *more)
            self.assertEqual(set(self.pixels("plan.tif").ravel()), {height})
        self.assertEqual(self.pixels("plan.tif").shape, (10, 20))


class Volumes(ProductTest):
    def expect(self, found, **wanted):
        for name, value in wanted.items():
            self.assertAlmostEqual(found[name], value, delta=0.003 * value + 0.01, msg=name)

    def test_a_cone_above_and_below_a_height(self):
        self.write_cone()
        self.expect(self.json("volume", "cone.ply", "--base", 100), above=CONE, below=0, area=576,
                    filled_area=1.1 * 24, missing_area=0)
        self.expect(self.json("volume", "cone.ply", "--base", 103), above=CONE / 8,
                    below=3 * 576 - CONE * 7 / 8)

    def test_against_another_mesh_it_tells_what_is_missing(self):
        self.write_cone(hole=1)
        vertices, faces = height_field(lambda x, y: 0.1 * x - 2, 10, 3)
        write_mesh(self.folder / "slope.ply", vertices + UTM, faces)
        done = self.ashlar("volume", "cone.ply", "--against", "slope.ply", "--json")
        self.expect(json.loads(done.stdout), area=396, missing_area=180, below=0,
                    above=CONE - 4 * (6 - 0.6 * 0.7652) + 2 * 396)
        self.assertIn("lacks a surface", done.stderr)

    def test_a_polygon_may_have_holes_reach_beyond_the_mesh_or_be_in_degrees(self):
        self.write_cone()
        quarter = np.array([(0, 0), (20, 0), (20, 20), (0, 20), (0, 0)]) + UTM[:2]
        self.write_polygon(quarter, UTM[:2] + [(9, 9), (11, 9), (9, 11), (9, 9)])
        command = ["volume", "cone.ply", "--base", 100, "--within", "area.geojson"]
        self.expect(self.json(*command), above=CONE / 4, area=142, missing_area=256)
        self.write_polygon(quarter)
        self.gdal("ogr2ogr", "-s_srs", "EPSG:32632", "-t_srs", "EPSG:4326", "degrees.geojson",
                  "area.geojson")
        self.expect(self.json(*command[:-1], "degrees.geojson"), above=CONE / 4, area=144)


class AnySource(ProductTest):
    def make_survey(self):
        """Rolling ground, with stripes that are red and blue."""
        plan = np.random.default_rng(1).uniform(-10, 10, (25000, 2))
        points = np.c_[plan, np.sin(plan[:, 0] / 2) + np.cos(plan[:, 1] / 3)]
        colours = np.where(plan[:, :1] % 4 < 2, [220, 30, 30], [30, 30, 220]) * 256
        (self.folder / "survey.las").write_bytes(
            las_bytes(points + UTM, [(3072, 32632), (4096, 5773)], colours))
        self.reconstruct("survey.las", "-o", "mesh.ply", "--store", "store")

    def products(self, source, *more):
        self.ashlar("raster", source, "-o", "dtm.tif", "--cell", 0.11, *more)
        return (self.json("section", source, "-o", "lines.dxf", "--every", 0.3, *more),
                self.json("volume", source, "--base", 100, *more))

    def test_the_tiling_changes_no_byte(self):
        self.make_survey()
        results = []
        self.ashlar("export", "store", "-o", "tiles", "--tiles", "ply", "--tile-faces", 500)
        self.ashlar("export", "store", "-o", "grid", "--tiles", "ply", "--tile-size", 7)
        for source, threads in [("mesh.ply", 1), ("tiles", 3), ("grid", 2), ("store", 2)]:
            results.append((self.products(source, "--threads", threads), self.read("dtm.tif"),
                            self.read("lines.dxf")))
            self.assertTrue(results[-1] == results[0], source)
        whole = self.json("check", "mesh.ply")
        for source in ("tiles", "store"):
            found = self.json("check", source)
            for key in ("vertices", "faces", "boundary_loops", "components", "crossing_faces"):
                self.assertEqual(found[key], whole[key], key)

    def test_every_format_gives_its_shape_and_its_colours(self):
        self.make_survey()
        lines, volumes = self.products("mesh.ply")
        outputs = {"plain.glb": [], "small.glb": ["--texture", "--compress"],
                   "plain.obj": ["--local-origin"], "textured.obj": ["--texture"],
                   "globe": ["--tiles", "3dtiles", "--tile-faces", 1000, "--texture"]}
        for name, options in outputs.items():
            self.ashlar("export", "store", "-o", name, *options)
        for name in [*outputs, "mesh.ply", "store"]:
            with self.subTest(name):
                own_lines, own_volumes = self.products(name)
                self.assertAlmostEqual(own_lines["length"] / lines["length"], 1, delta=0.002)
                self.assertLessEqual(own_lines["lines"], lines["lines"] + 2)
                self.assertAlmostEqual(own_volumes["above"] / volumes["above"], 1, delta=0.002)
                self.ashlar("raster", name, "-o", "ortho.tif", "--cell", 0.1, "--colour")
                for x, wanted in [(1, [220, 30, 30, 255]), (-5, [30, 30, 220, 255])]:
                    found = self.gdal("gdallocationinfo", "-valonly", "-geoloc", "ortho.tif",
                                      UTM[0] + x, UTM[1] + 3).split()
                    np.testing.assert_allclose(np.array(found, int), wanted, atol=12)

    def test_a_mesh_larger_than_the_budget_in_any_order(self):
        vertices, faces = height_field(lambda x, y: np.sin(x) * np.sin(y), 30, 800)
        order = np.random.default_rng(1).permutation(len(faces))
        write_mesh(self.folder / "large.ply", vertices, np.r_[faces[np.sort(order[20000:])],
                                                              faces[order[:20000]]])
        for words in (["section", "-o", "lines.geojson", "--every", 0.1, "--z", 0.05],
                      ["raster", "-o", "dtm.tif", "--cell", 0.02], ["volume", "--base", -1]):
            found = self.json(*words, "large.ply", "--memory", "96M",
                              before=["time", "-f%M", "-opeak"])
            self.expect_peak_under(96, words[0])
        self.assertAlmostEqual(found["above"], 3600, delta=1)
        rings = [line for line in json.loads(self.read("lines.geojson"))["features"]
                 if np.abs(line["geometry"]["coordinates"])[:, :2].max() < 9 * np.pi]
        self.assertEqual(len(rings), 18 * 18 * 10)

    def test_python_has_them_all(self):
        self.write_cone()
        code = ("import ashlar, json; print(json.dumps(["
                "ashlar.volume('cone.ply', against='cone.ply')['area'],"
                "ashlar.section('cone.ply', 'a.svg', plane=[5e5, 54e5, 0, 1, 1, 0])['lines'],"
                "ashlar.raster('cone.ply', 'a.tif', cell=1, towards=(0, 0, -1))['width']]))")
        done = subprocess.run([sys.executable, "-B", "-c", code], cwd=self.folder, check=True,
                              env={**os.environ, "PYTHONPATH": str(Path(ASHLAR).parent / "python")},
                              capture_output=True)
        self.assertEqual(json.loads(done.stdout), [576, 2, 24])

    def test_what_cannot_be_made_is_refused_with_a_remedy(self):
        self.write_cone()
        self.write_cone("other.ply", "EPSG:32633")
        self.write_polygon([(1000, 0), (1001, 0), (1000, 1), (1000, 0)])
        (self.folder / "short.geojson").write_text('{"type": "Polygon", ')
        (self.folder / "short.ply").write_bytes(self.read("cone.ply")[:-50])
        before = self.names()
        for status, said, *words in [
                (2, "give --z", "section", "cone.ply", "-o", "a.dxf"),
                (2, ".dxf", "section", "cone.ply", "-o", "a.ply", "--z", 1),
                (2, "10,000 planes", "section", "cone.ply", "-o", "a.dxf", "--every", 1e-9),
                (2, "direction", "section", "cone.ply", "-o", "a.dxf", "--plane", *[0] * 6),
                (65, "100 to 106", "section", "cone.ply", "-o", "a.dxf", "--z", 1),
                (65, "short.ply: byte", "section", "short.ply", "-o", "a.dxf", "--z", 101),
                (2, "--cell 0.0002 or more", "raster", "cone.ply", "-o", "a.tif", "--cell", 1e-9),
                (2, "--cell", "raster", "cone.ply", "-o", "a.tif", "--cell", "nan"),
                (65, "no colours", "raster", "cone.ply", "-o", "a.tif", "--cell", 1, "--colour"),
                (65, "no tiles", "raster", ".", "-o", "a.tif", "--cell", 1),
                (2, "--base", "volume", "cone.ply"),
                (65, "zone 33N", "volume", "cone.ply", "--against", "other.ply"),
                (65, "do not overlap", "volume", "cone.ply", "--base", 0, "--within",
                 "area.geojson"),
                (65, "not JSON", "volume", "cone.ply", "--base", 0, "--within", "short.geojson")]:
            self.assertIn(said, self.ashlar(*words, status=status).stderr)
        self.assertEqual(self.names(), before)


class Solids(ProductTest):
    def solid(self, points):
        noise = np.random.default_rng(2).normal(0, 0.015, points.shape)
        (self.folder / "in.las").write_bytes(las_bytes(points + noise + UTM))
        self.ashlar("reconstruct", "in.las", "-o", "solid.ply", "--surface", "closed")
        found = self.json("check", "solid.ply")
        self.assertEqual([found[key] for key in ("genus", "components", "crossing_faces")],
                         [0, 1, 0])
        return found["volume"], self.json("info", "solid.ply")["min"][2] - UTM[2]

    def test_a_stockpile_stands_on_its_toe(self):
        plan = np.random.default_rng(1).uniform(-10, 10, (20000, 2))
        plan = plan[np.linalg.norm(plan, axis=1) < 10]
        volume, base = self.solid(np.c_[plan, cone(*plan.T)])
        self.assertAlmostEqual(volume / CONE, 1, delta=0.02)
        self.assertAlmostEqual(base, 0, delta=0.04)

    def test_ground_has_no_slots_where_buildings_stood(self):
        plan = np.random.default_rng(1).uniform(-40, 40, (25000, 2))
        plan = plan[(np.abs(plan - [10, 5]) > [22, 14]).any(axis=1)
                    & (np.abs(plan + 25) > [3, 9]).any(axis=1)]
        for slope in (0, 0.1):
            volume, base = self.solid(np.c_[plan, slope * plan[:, 0]])
            self.assertAlmostEqual(base, -40 * slope, delta=1)
            self.assertAlmostEqual(volume / (-base * 6400), 1, delta=0.04)
            self.assertEqual(self.json("volume", "solid.ply", "--base", 0)["missing_area"], 0)

    def test_an_open_mesh_has_no_volume(self):
        self.write_cone()
        self.assertIsNone(self.json("check", "cone.ply")["volume"])
        self.assertNotIn("volume", self.ashlar("check", "cone.ply").stdout)
