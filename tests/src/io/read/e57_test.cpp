#include <numbers>

#include "tests/support/e57_samples.hpp"
#include "tests/support/reading.hpp"

namespace ashlar::testing {
namespace {

using E57 = ReaderTest;
using Pcd = ReaderTest;

E57Scan whole_sphere(int rows, int columns) {
  E57Scan scan{{{"sphericalRange", {}, 13, 0, 0.125},
                {"sphericalAzimuth", {}},
                {"sphericalElevation", {}, -32},
                {"rowIndex", {}, 9},
                {"columnIndex", {}, 10}},
               e57_pose + fmt::format("<indexBounds><rowMaximum>{}</rowMaximum><columnMaximum>{}</"
                                      "columnMaximum></indexBounds>",
                                      rows - 1, columns - 1)};
  for (int column = 0; column < columns; ++column) {
    for (int row = 0; row < rows; ++row) {
      const double values[] = {row == 3 ? 0 : 5.0, std::numbers::pi * (2.0 * column / columns - 1),
                               std::numbers::pi * (row / (rows - 1.0) - 0.5), double(row),
                               double(column)};
      for (int i = 0; i < 5; ++i) scan.fields[i].values.push_back(values[i]);
    }
  }
  return scan;
}

TEST_F(E57, EachScanHasItsOwnFieldsAndItsPoseTurnsNormals) {
  const std::string file = e57_bytes(e57_two_scans());
  const PointBatch points = read(file);
  ASSERT_EQ(points.size(), 3U);
  const Positions expected{{8, 21, 33}, {10, 17.5, 33}, {2, 0, 0}};
  for (int i = 0; i < 3; ++i) EXPECT_LT(norm(points.positions[i] - expected[i]), 1e-12);
  EXPECT_LT(norm(points.normals.at(0) - Vec3f{0, 1, 0}), 1e-6);
  EXPECT_LT(norm(points.sights.at(0) - normalized(Vec3f{2, -1, -3})), 1e-6);
  EXPECT_EQ(points.colours, (std::vector<Colour>{{255, 51, 0, 255}, {}}));
  EXPECT_EQ(points.cells, (std::vector<GridCell>{{1, 0, 0}, {1, 0, 0}, {3, 1, 1}}));
  EXPECT_TRUE(same(read(gzip(file)), points));
}

TEST_F(E57, AFullSphericalScanKeepsItsGridAndStation) {
  const std::unique_ptr<ScanReader> reader = open_scan({write(e57_bytes({whole_sphere(31, 60)}))});
  PointBatch points;
  ASSERT_TRUE(reader->read(points, 10'000));
  ASSERT_EQ(points.size(), 30U * 60);
  for (std::size_t i = 0; i < points.size(); ++i) {
    const double azimuth = std::numbers::pi * (points.cells[i].column / 30.0 - 0.5);
    const double elevation = std::numbers::pi * (points.cells[i].row / 30.0 - 0.5);
    const Vec3d ray{std::cos(elevation) * std::cos(azimuth),
                    std::cos(elevation) * std::sin(azimuth), std::sin(elevation)};
    EXPECT_LT(norm(points.positions[i] - Vec3d{10, 20, 30} - ray * 5), 1e-5);
    EXPECT_LT(norm(points.sights[i].as<double>() + ray), 1e-5);
  }
  const RangeMap map = reader->range_maps().at(0);
  EXPECT_TRUE(map.rows == 31 && map.columns == 60 && map.pose.translation == (Vec3d{10, 20, 30}));
}

TEST_F(E57, ALoneZeroIsAMissingReturnOnlyInAGrid) {
  E57Scan scan{{{"cartesianX", {0, 1}}, {"cartesianY", {0, 1}}, {"cartesianZ", {0, 1}}}};
  const PointBatch loose = read(e57_bytes({scan}));
  EXPECT_TRUE(loose.size() == 2 && loose.sights.empty());
  scan.fields.push_back({"rowIndex", {0, 1}, 1});
  scan.fields.push_back({"columnIndex", {0, 0}, 0});
  EXPECT_EQ(read(e57_bytes({scan})).positions, (Positions{{1, 1, 1}}));
}

TEST_F(E57, SlicesInOrderEqualTheWhole) {
  const auto path =
      write(e57_bytes({whole_sphere(9, 20), e57_two_scans()[0], whole_sphere(20, 31)}));
  for (const std::size_t count : {2, 7, 900})
    EXPECT_TRUE(same(decode_in_slices(path, count), decode_in_slices(path, 1))) << count;
}

TEST_F(E57, CutsDamageAndLiesAreRefused) {
  const std::string file = e57_samples()[0];
  expect_every_cut_refused(file, "a.e57");
  expect_every_cut_refused(gzip(file), "a.e57.gz");
  for (std::size_t i = 48; i < file.size(); i += 37) {
    std::string damaged = file;
    damaged[i] ^= 4;
    EXPECT_TRUE(refused(damaged, "checksum")) << i;
  }
  std::string lying = file;
  lying[lying.find("recordCount=\"3") + 13] = '9';
  seal_e57_pages(lying);
  EXPECT_TRUE(refused(lying, "data ends near record"));
}

TEST_F(Pcd, EveryEncodingGivesTheSameGrid) {
  for (const std::string& file : pcd_samples()) {
    const PointBatch points = read(file);
    EXPECT_EQ(points.positions, (Positions{{0, 2, 2}, {2, 2, 2}, {3, 2, 2}}));
    EXPECT_EQ(points.colours, std::vector<Colour>(3, {1, 2, 3, 255}));
    EXPECT_EQ(points.cells, (std::vector<GridCell>{{1, 0, 0}, {1, 1, 0}, {1, 1, 1}}));
    EXPECT_LT(norm(points.sights.at(0) - normalized(Vec3f{0, -2, 7})), 1e-6);
    EXPECT_TRUE(same(read(gzip(file)), points));
  }
  const auto path = write(pcd_samples()[1]);
  EXPECT_EQ(decode_in_slices(path, 3).cells, decode_in_slices(path, 1).cells);
}

TEST_F(Pcd, CutsAndLiesAreRefused) {
  for (std::string file : pcd_samples()) {
    // Text that is cut inside its last number is still whole.
    expect_every_cut_refused(file, "a.pcd", file.ends_with('\n') ? 5 : 0);
    expect_every_cut_refused(gzip(file), "a.pcd.gz");
    file.replace(file.find("POINTS 4"), 8, "POINTS 200000000000000");
    EXPECT_TRUE(refused(file, "200000000000000"));
  }
}

}  // namespace
}  // namespace ashlar::testing
