#include "src/io/read/depth/depth_points.hpp"
#include "src/io/read/expand_inputs.hpp"
#include "src/io/read/ply/ply_points.hpp"
#include "src/io/read/scan_format.hpp"
#include "src/io/read/simple/obj_points.hpp"
#include "src/io/read/simple/ptx_points.hpp"
#include "src/io/read/simple/stl_points.hpp"
#include "tests/support/depth_samples.hpp"
#include "tests/support/files.hpp"
#include "tests/support/reading.hpp"

#include <fstream>

namespace ashlar::testing {
namespace {

namespace fs = std::filesystem;

void put(const fs::path& path, const std::string& bytes) { std::ofstream(path) << bytes; }

PointBatch decode(const ScanFormat& format, const ScanSource& source) {
  PointBatch batch;
  format.open(source, {})->decode(batch, 1 << 20);
  return with_settled_colours(batch);
}

PointBatch decode_bytes(const ScanFormat& format, const std::string& bytes) {
  const TempFolder folder;
  put(folder / "a", bytes);
  return decode(format, {.path = folder / "a", .camera = DepthCamera{{1, 1, 0, 0}}});
}

std::vector<ScanSource> expand(const fs::path& input) { return expand_inputs({&input, 1}); }

TEST(Ptx, AFullGridKeepsItsCellsAndStation) {
  const PointBatch batch = decode_bytes(ptx_format, ptx_grid(1, 1, " 0\n") + ptx_grid(90, 40));
  ASSERT_EQ(batch.size(), 3601U);
  EXPECT_EQ(batch.colours[0], Colour{});
  EXPECT_EQ(batch.colours[1], (Colour{1, 2, 3, 255}));
  EXPECT_EQ(batch.sights[1], (Vec3f{0, 0, -1}));
  for (std::size_t i = 1; i < batch.size(); ++i) {
    const GridCell cell = batch.cells[i];
    ASSERT_EQ(cell.map, 2U);
    ASSERT_EQ(batch.positions[i], (Vec3d{10.0 - cell.row, 20.0 + cell.column, 31}));
  }
}

TEST(MeshVertices, AreAllRead) {
  const std::vector<Vec3d> corners{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}};
  EXPECT_EQ(decode_bytes(obj_format, obj_samples()[0]).positions, corners);
  EXPECT_EQ(decode_bytes(obj_format, obj_samples()[0]).colours[2], (Colour{255, 0, 0, 255}));
  EXPECT_EQ(decode_bytes(stl_format, stl_samples()[0]).size(), 3U);
  EXPECT_EQ(decode_bytes(stl_format, stl_samples()[1]).positions, corners);
}

TEST(Depth, PixelsBecomePointsInterlacedOrNot) {
  for (const bool interlaced : {false, true}) {
    const PointBatch batch = decode_bytes(depth_format, depth_png(9, 7, interlaced));
    ASSERT_EQ(batch.size(), 62U);
    for (std::size_t i = 0; i < batch.size(); ++i) {
      const GridCell cell = batch.cells[i];
      const double z = 9 * cell.row + cell.column;
      ASSERT_EQ(batch.positions[i], (Vec3d{cell.column * z, cell.row * z, z}));
    }
  }
}

TEST(Depth, AnImageIsReadWholeInterlacedOrNot) {
  const TempFolder folder;
  for (const bool interlaced : {false, true}) {
    put(folder / "depth.png", depth_png(9, 7, interlaced));
    ScanSource source;
    source.path = folder / "depth.png";
    source.camera = DepthCamera{{1, 1, 0, 0}};
    const DepthImage image = read_depth_image(source);
    ASSERT_EQ(image.pixels.size(), 63U);
    for (std::size_t i = 0; i < image.pixels.size(); ++i) EXPECT_EQ(image.pixels[i], 1000 * i);
  }
}

TEST(Truncation, OfPtxStlAndDepthIsRefused) {
  const auto check = [](const ScanFormat& format, const std::string& bytes) {
    for (std::size_t size = 0; size < bytes.size(); ++size) {
      EXPECT_THROW(decode_bytes(format, bytes.substr(0, size)), InputError) << size;
    }
  };
  check(ptx_format,
        ptx_grid(2, 2, " 1 1 2 3\n").substr(0, ptx_grid(2, 2, " 1 1 2 3\n").size() - 1));
  check(stl_format, stl_samples()[0]);
  check(stl_format, stl_samples()[1]);
  check(depth_format, depth_samples()[1]);
}

TEST(Inputs, FoldersYieldFramesButNeitherSideFilesNorOwnMeshes) {
  const TempFolder folder;
  create_folder(folder / "seq");
  put(folder / "camera-intrinsics.txt", "5 0 1\n0 6 2\n0 0 1\n");
  put(folder / "seq/frame-000000.depth.png", depth_samples()[0]);
  put(folder / "seq/frame-000000.pose.txt", "1 0 0 7\n0 1 0 8\n0 0 1 9\n0 0 0 1\n");
  put(folder / "a.ply", ply_samples()[0].insert(4, "comment made by Ashlar\ncomment crs A B\n"));
  const std::vector<ScanSource> scans = expand(folder.path());
  ASSERT_EQ(scans.size(), 1U);
  EXPECT_EQ(scans[0].pose->translation, (Vec3d{7, 8, 9}));
  EXPECT_EQ(scans[0].camera->intrinsics.fy, 6);
  EXPECT_EQ(list_scan_sets(folder.path()), std::vector{folder / "seq"});
  EXPECT_EQ(read_ply_crs(folder / "a.ply"), "A B");

  put(folder / "list", "\xef\xbb\xbf# note\r\nmissing.ply\r\n@list\r\na.ply\r\n");
  const fs::path list = "@" + (folder / "list").string();
  int bad = 0;
  EXPECT_EQ(expand_inputs({&list, 1}, [&](const fs::path&, const InputError&) { ++bad; }).size(),
            1U);
  EXPECT_EQ(bad, 2);
  EXPECT_THROW(expand(list), InputError);
}

TEST(Inputs, AManifestSpeaksForItsFiles) {
  const TempFolder folder;
  put(folder / "a.ply", ply_samples()[0]);
  put(folder / "ashlar-scans.json", manifest_samples()[0]);
  const std::vector<ScanSource> scans = expand(folder.path());
  ASSERT_EQ(scans.size(), 1U);
  EXPECT_EQ(scans[0].station, (Vec3d{1, 2, 3}));
  put(folder / "a.png", depth_samples()[0]);
  put(folder / "b.json", manifest_samples()[1]);
  EXPECT_EQ(expand(folder / "b.json").at(0).camera->steps_per_unit, 5000);
  put(folder / "b.json", R"({"scans": [{"file": "a.ply", "psoe": 1}]})");
  EXPECT_THROW(expand(folder / "b.json"), InputError);
}

TEST(RangeGrid, BecomesCellsWhereItsIndicesIncrease) {
  std::string ply = ply_samples()[0].insert(4, "obj_info num_cols 2\nobj_info num_rows 1\n");
  EXPECT_EQ(decode_bytes(ply_format, ply).cells, (std::vector{GridCell{1, 0, 1}}));
  ply.replace(ply.rfind("0\n1 0"), 1, "1 0");
  EXPECT_TRUE(decode_bytes(ply_format, ply).cells.empty());
}

TEST(SharedData, PtxAndTumMatchTheirCountsAndBoxes) {
  SKIP_WITHOUT_SHARED_DATA();
  std::ifstream table(shared_data() / "formats/expected.tsv");
  int rows = 0;
  for (std::string line; std::getline(table, line);) {
    const bool tum = line.starts_with("rgbd/");
    if (!tum && !line.starts_with("formats/ptx/")) continue;
    std::istringstream row(line);
    std::string name;
    std::size_t points = 0;
    Vec3d low, high;
    row >> name >> points >> low.x >> low.y >> low.z >> high.x >> high.y >> high.z;
    Bounds box;
    for (const ScanSource& scan : expand(shared_data() / name)) {
      const PointBatch batch = decode(tum ? depth_format : ptx_format, scan);
      const Pose pose = scan.pose.value_or(Pose{});
      for (const Vec3d p : batch.positions) box.add(pose.place(p));
      points -= batch.size();
    }
    EXPECT_EQ(points, 0U) << name;
    EXPECT_LT(norm(box.low - low) + norm(box.high - high), 1e-6) << name;
    ++rows;
  }
  EXPECT_EQ(rows, 4);
}

}  // namespace
}  // namespace ashlar::testing
