#include <fmt/core.h>
#include <gtest/gtest.h>

#include <random>

#include "src/base/error.hpp"
#include "src/io/read/mesh_reader.hpp"
#include "src/io/read/scan_format.hpp"
#include "src/io/read/scan_reader.hpp"
#include "src/io/read/scan_summary.hpp"
#include "tests/support/reading.hpp"

namespace ashlar {
namespace {

using namespace testing;
namespace fs = std::filesystem;
using Triangles = std::vector<Triangle>;

constexpr std::array encodings{"ascii", "binary_little_endian", "binary_big_endian"};
const std::string xyz_properties = "property float x\nproperty float y\nproperty float z\n";
const std::string index_list = "property list uchar int vertex_indices\n";

struct PlyBuilder {
  PlyBuilder(std::string_view format, std::string_view declarations)
      : encoding(format),
        bytes(fmt::format("ply\nformat {} 1.0\n{}end_header\n", format, declarations)) {}

  template <class... T>
  void record(T... values) {
    (put(values), ...);
    if (encoding == "ascii") bytes.back() = '\n';
  }

  template <class T>
  void put(T value) {
    std::string raw(reinterpret_cast<const char*>(&value), sizeof value);
    const bool big = encoding == "binary_big_endian";
    if (big != (std::endian::native == std::endian::big)) std::reverse(raw.begin(), raw.end());
    bytes += encoding == "ascii" ? fmt::format("{} ", double(value)) : raw;
  }

  std::string encoding;
  std::string bytes;
};

const Positions square{{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 2}};
const Triangles square_fan{{0, 1, 2}, {0, 2, 3}};
const std::string square_off = "OFF\n4 1 0\n0 0 0\n1 0 0\n1 1 0\n0 1 2\n4 0 1 2 3\n";

std::string square_ply(std::string_view encoding, bool faces_first, int last_corner = 3) {
  const std::string vertices = "element vertex 4\n" + xyz_properties;
  const std::string faces = "element face 1\n" + index_list;
  PlyBuilder ply(encoding, faces_first ? faces + vertices : vertices + faces);
  if (faces_first) ply.record(std::uint8_t{4}, 0, 1, 2, last_corner);
  for (const Vec3d& p : square) ply.record(float(p.x), float(p.y), float(p.z));
  if (!faces_first) ply.record(std::uint8_t{4}, 0, 1, 2, last_corner);
  return ply.bytes;
}

/// Every attribute is exact in each type that a test writes it in.
PointBatch random_points(std::size_t count, unsigned seed) {
  std::mt19937 random(seed);
  const auto coordinate = [&] { return double(random() % 2'000'000) / 64 - 15'000; };
  const auto channel = [&] { return std::uint8_t(random()); };
  PointBatch points;
  while (points.size() < count) {
    points.positions.push_back({coordinate(), coordinate(), coordinate()});
    points.normals.push_back(Vec3f::unit(int(random() % 3)) * (random() % 2 == 0 ? 1 : -1));
    points.colours.push_back({channel(), channel(), channel(), 255});
  }
  return points;
}

std::string as_ply(const PointBatch& points, std::string_view encoding) {
  PlyBuilder ply(encoding,
                 fmt::format("element vertex {}\nproperty uchar red\n{}property short id\n"
                             "property double nz\nproperty float nx\nproperty char ny\n"
                             "property uint8 green\nproperty char blue\n",
                             points.size(), xyz_properties));
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Vec3f p = points.positions[i].as<float>();
    const Vec3f n = points.normals[i] * 3;
    const Colour c = points.colours[i];
    ply.record(c[0], p.x, p.y, p.z, std::int16_t(i), double(n.z), n.x, std::int8_t(n.y), c[1],
               c[2]);
  }
  return ply.bytes;
}

std::string as_table(const PointBatch& points, char separator) {
  std::string text;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Vec3d p = points.positions[i];
    const Vec3f n = points.normals[i];
    const Colour c = points.colours[i];
    text +=
        fmt::format("{} {} {} {} {} {} {} {} {}\n", p.x, p.y, p.z, n.x, n.y, n.z, c[0], c[1], c[2]);
  }
  std::replace(text.begin(), text.end(), ' ', separator);
  return text;
}

std::vector<ScanSource> expand(const fs::path& input) { return expand_inputs({&input, 1}); }

std::pair<Positions, Triangles> load_mesh(const fs::path& path) {
  std::pair<Positions, Triangles> mesh;
  read_mesh(
      path, [&](Vec3d p) { mesh.first.push_back(p); },
      [&](const Triangle& t) { mesh.second.push_back(t); });
  return mesh;
}

using Readers = ReaderTest;

TEST_F(Readers, EveryEncodingGivesBackWhatWasWritten) {
  const PointBatch points = random_points(12'000, 1);  // Several buffers long.
  std::vector<std::string> files{as_table(points, ' '), as_table(points, ','),
                                 "CNOFF\n12000 0 0\n" + as_table(points, '\t')};
  for (const char* encoding : encodings) files.push_back(as_ply(points, encoding));
  for (const std::string& file : files) {
    EXPECT_TRUE(same(read(file), points)) << file.substr(0, 40);
    const std::string two_members = gzip(file.substr(0, 1000)) + gzip(file.substr(1000));
    EXPECT_TRUE(same(read(two_members), points)) << file.substr(0, 40);
  }
}

TEST_F(Readers, TheEstimateIsExactForAHeaderOrAShortTable) {
  const PointBatch points = random_points(500, 3);
  std::vector<std::string> files{
      "\xef\xbb\xbf# a note\nx,y,z,nx,ny,nz,r,g,b\n" + as_table(points, ',') + "\n# the end",
      "CNOFF\n500 0 0\n" + as_table(points, ' ')};
  for (const char* encoding : encodings) files.push_back(as_ply(points, encoding));
  std::string densest = "OFF\n500 0 0";
  for (int i = 0; i < 500; ++i) densest += "\n0 0 0";
  files.push_back(densest);
  for (const std::string& file : files) {
    EXPECT_EQ(estimate_points(plain(write(file))), 500U) << file.substr(0, 40);
    EXPECT_EQ(estimate_points(plain(write(gzip(file)))), 500U) << file.substr(0, 40);
  }
}

TEST_F(Readers, TheEstimateBelievesNoCountThatTheFileCannotHold) {
  const std::string vertices = "element vertex 1000000000000\n" + xyz_properties;
  const std::string binary = PlyBuilder(encodings[1], vertices).bytes;
  for (const std::string& file :
       {PlyBuilder("ascii", vertices).bytes, std::string("OFF\n1000000000000 0 0\n")}) {
    EXPECT_EQ(estimate_points(plain(write(file))), file.size() / 6);
    EXPECT_LT(estimate_points(plain(write(gzip(file)))), 100'000U);
  }
  EXPECT_LT(estimate_points(plain(write(gzip(binary)))), 100'000U);
  EXPECT_THROW((void)estimate_points(plain(write(binary))), InputError);
  EXPECT_TRUE(refuses([&] { (void)estimate_points(plain(folder / "absent")); }, "no such file"));
}

TEST_F(Readers, ALongTableIsEstimatedFromItsHeadAlone) {
  for (const std::size_t count : {3'000, 8'000, 60'000}) {
    const std::string table = as_table(random_points(count, 4), ' ');
    const std::string two_members = gzip(table.substr(0, 1000)) + gzip(table.substr(1000));
    for (std::string file : {table, gzip(table), two_members}) {
      // Reading this far would end in an error, or in another count.
      constexpr std::size_t head = 256 << 10;
      if (file.size() > head) std::fill(file.begin() + head, file.end(), '\xff');
      EXPECT_NEAR(double(estimate_points(plain(write(file)))), double(count), 0.05 * double(count));
    }
  }
}

TEST_F(Readers, SlicesInOrderEqualTheWhole) {
  const PointBatch points = random_points(6, 2);
  const std::string table = "# a note\r\n\n" + as_table(points, ',') + "\n# the end";
  for (const std::string& file :
       {table, as_ply(points, encodings[1]), as_ply(points, encodings[2]),
        square_ply(encodings[1], true), square_ply(encodings[2], false)}) {
    const fs::path path = write(file);
    const PointBatch whole = decode_in_slices(path, 1);
    ASSERT_GE(whole.size(), 4U);
    // The last count puts a cut at every byte.
    for (const std::size_t count : {2, 3, 5, 7, 50, 600}) {
      EXPECT_TRUE(same(decode_in_slices(path, count), whole)) << count << " slices";
    }
  }
}

TEST_F(Readers, ALargeBinaryPlyIsCutIntoSlices) {
  constexpr std::uint64_t count = 9'000'001;
  const PlyBuilder ply(encodings[1], fmt::format("element vertex {}\n{}", count, xyz_properties));
  const ScanSource source = plain(write(ply.bytes));
  fs::resize_file(source.path, ply.bytes.size() + 12 * count);
  ASSERT_EQ(count_slices(source), 9U);
  std::uint64_t total = 0;
  for (std::size_t slice = 0; slice < 9; ++slice) {
    const std::unique_ptr<ScanReader> reader = open_slice(source, slice);
    for (PointBatch batch; reader->read(batch, 65'536);) total += batch.size();
  }
  EXPECT_EQ(total, count);
}

TEST_F(Readers, AnErrorInALaterSliceHasItsTrueLineNumber) {
  std::string text = "x y z\n";
  for (int line = 2; line <= 100; ++line) text += line == 83 ? "1 two 3\n" : "1 2 3\n";
  const fs::path path = write(text);
  for (const std::size_t count : {1, 2, 9, 700}) {
    EXPECT_TRUE(refuses([&] { decode_in_slices(path, count); }, "line 83: expected a number"));
  }
}

TEST_F(Readers, EveryTruncationIsRefusedWithItsPosition) {
  const auto check = [&](const std::string& file, std::string_view name, std::size_t spare) {
    ASSERT_EQ(read_all(plain(write(file, name))).positions, square);
    for (std::size_t size = 0; size < file.size() - spare; ++size) {
      const fs::path path = write(file.substr(0, size), name);
      const auto scan = [&] { read_all(plain(path)); };
      EXPECT_TRUE(refuses(scan, path.string() + ": byte ") ||
                  refuses(scan, path.string() + ": line "))
          << size << " bytes of " << file;
      EXPECT_THROW(load_mesh(path), InputError) << size << " bytes of " << file;
    }
  };
  // A text file is whole without its last line end.
  for (const std::string_view encoding : encodings) {
    for (const bool faces_first : {false, true}) {
      check(square_ply(encoding, faces_first), "a.ply", encoding == "ascii" ? 1 : 0);
      check(gzip(square_ply(encoding, faces_first)), "a.ply.gz", 0);
    }
  }
  check(square_off, "a.off", 1);
  check(gzip(square_off), "a.off.gz", 0);
  check(gzip("0 0 0\n1 0 0\n1 1 0\n0 1 2\n"), "a.xyz.gz", 0);
}

TEST_F(Readers, ATableCutInsideARowIsRefused) {
  const std::string text = "1 2 3\n4 5 6\n";
  for (std::size_t size = 0; size <= text.size(); ++size) {
    if (size > 0 && (size % 6 == 5 || size % 6 == 0)) {
      EXPECT_EQ(read(text.substr(0, size)).size(), (size + 1) / 6);
    } else {
      EXPECT_THROW(read(text.substr(0, size)), InputError) << size;
    }
  }
}

TEST_F(Readers, DamagedGzipNeverGivesOtherPoints) {
  const std::string packed = gzip(square_ply(encodings[1], false));
  for (std::size_t i = 0; i < packed.size(); ++i) {
    std::string damaged = packed;
    damaged[i] ^= 0x10;
    PointBatch points;
    EXPECT_TRUE(refuses([&] { points = read(damaged); }, "") || points.positions == square) << i;
  }
  std::string wrong_sum = packed;
  wrong_sum[packed.size() - 8] ^= 1;
  EXPECT_TRUE(refused(wrong_sum, "checksum"));
  EXPECT_TRUE(refused(packed.substr(0, packed.size() / 2), "ends early"));
  EXPECT_TRUE(refused(gzip(""), "empty"));
}

TEST_F(Readers, HeadersThatLieAreRefused) {
  const std::string huge = "element vertex 200000000000000\n" + xyz_properties;
  const ScanSource source = plain(write(PlyBuilder(encodings[1], huge).bytes + std::string(30, 0)));
  EXPECT_TRUE(refuses([&] { EXPECT_EQ(count_slices(source), 0U); }, "inside vertex 3 of 2000"));
  EXPECT_TRUE(refused(gzip(PlyBuilder(encodings[1], huge).bytes), "inside vertex 1 of"));
  EXPECT_TRUE(refused(PlyBuilder("ascii", huge).bytes, "inside vertex 1 of"));
  EXPECT_TRUE(
      refused(PlyBuilder("ascii", "element vertex -1\n").bytes, "line 3: expected a whole"));
  EXPECT_TRUE(
      refused(PlyBuilder("ascii", "element vertex 1\nproperty float x\n").bytes, "x, y or z"));
  EXPECT_TRUE(refused("OFF\n200000000000000 0 0\n1 2 3\n", "inside vertex 2 of"));
  EXPECT_TRUE(refused("OFF\n1 0 0\n1 2 3\n4 5 6\n", "line 4: the file holds more"));
  for (const char* encoding : encodings) {
    PlyBuilder surplus(encoding, "element vertex 1\n" + xyz_properties);
    surplus.record(1.F, 2.F, 3.F);
    surplus.record(4.F, 5.F, 6.F);
    EXPECT_TRUE(refused(surplus.bytes, "header declares"));
    PlyBuilder list(encoding, "element vertex 0\n" + xyz_properties +
                                  "element face 1\nproperty list uint int vertex_index\n");
    list.record(4'000'000'000U, 0);
    EXPECT_TRUE(refuses([&] { load_mesh(write(list.bytes)); }, "claims a list"));
  }
}

TEST_F(Readers, EndlessLinesAndForeignFilesAreRefused) {
  EXPECT_TRUE(refused("1 2 3\n" + std::string(3'000'000, '7'), "line 2: the line is longer"));
  EXPECT_TRUE(refused("ply\n" + std::string(3'000'000, 'a'), "line 2: the line is longer"));
  EXPECT_TRUE(refused(std::string("LASF\0\0", 6), "byte "));
  EXPECT_TRUE(refused(std::string("JUNK\0\0", 6), "byte 4: the file is neither"));
  EXPECT_TRUE(refuses([&] { read_all(plain(folder / "absent.ply")); }, "absent.ply: no such file"));
}

TEST_F(Readers, NonFinitePointsAreSkippedWithTheirAttributesAndCounted) {
  const ScanSource source =
      plain(write("nan 0 0 1 0 0\n1 2 3 0 1 0\n0 -inf 0 1 0 0\n"
                  "0 0 -1.#IND 1 0 0\n4 5 6 nan nan nan\n1e999 0 0 1 0 0\n"));
  for (const std::size_t most : {1, 100}) {
    const PointBatch points = read_all(source, most);
    EXPECT_EQ(points.positions, (Positions{{1, 2, 3}, {4, 5, 6}}));
    EXPECT_EQ(points.normals, (std::vector<Vec3f>{{0, 1, 0}, {0, 0, 0}}));
  }
  const ScanSummary summary = summarize_scan(source);
  EXPECT_EQ(summary.points, 2U);
  EXPECT_EQ(summary.non_finite, 4U);
  EXPECT_TRUE(summary.normals && !summary.colours && !summary.sights);
}

TEST_F(Readers, PlyColoursOfAnyTypeBecomeBytes) {
  const auto check = [&](std::string_view type, auto full) {
    for (const char* encoding : encodings) {
      PlyBuilder ply(encoding,
                     fmt::format("element vertex 1\n{0}property {1} red\nproperty {1} green\n"
                                 "property {1} blue\n",
                                 xyz_properties, type));
      ply.record(0.F, 0.F, 0.F, full, decltype(full)(full / 5), decltype(full){0});
      EXPECT_EQ(read(ply.bytes).colours.at(0), (Colour{255, 51, 0, 255})) << type << " " << full;
    }
  };
  check("float", 1.F);
  check("double", 255.0);
  check("ushort", std::uint16_t{65535});
  check("ushort", std::uint16_t{255});
  check("int", 255);
}

TEST_F(Readers, AListAmongTheVertexPropertiesIsPassedOver) {
  for (const char* encoding : encodings) {
    PlyBuilder ply(encoding,
                   "element vertex 2\nproperty int X\nproperty list short float views\n"
                   "property int Y\nproperty double Z\n");
    ply.record(-1, std::int16_t{2}, 8.F, 9.F, 2, 3.5);
    ply.record(4, std::int16_t{0}, 5, 6.5);
    EXPECT_EQ(read(ply.bytes).positions, (Positions{{-1, 2, 3.5}, {4, 5, 6.5}}));
  }
}

TEST_F(Readers, ARangeGridOutOfOrderIsLeftOutAndALookAtTheFirstPointsDoesNotReadIt) {
  const auto grid = [&](int first, int second) {
    PlyBuilder ply("ascii", fmt::format("obj_info num_cols 2\nobj_info num_rows 1\n"
                                        "element vertex 2\n{}element range_grid 2\n{}",
                                        xyz_properties, index_list));
    ply.record(1.F, 2.F, 3.F);
    ply.record(4.F, 5.F, 6.F);
    ply.record(std::uint8_t{1}, first);
    ply.record(std::uint8_t{1}, second);
    return plain(write(ply.bytes));
  };
  EXPECT_EQ(summarize_scan(grid(0, 1)).range_maps, 1);
  const ScanSummary reversed = summarize_scan(grid(1, 0));
  EXPECT_EQ(reversed.range_maps, 0);
  EXPECT_TRUE(reversed.remark.starts_with("range_grid left out"));
  ScanSource broken = grid(0, 7);
  broken.options.cursory = true;
  PointBatch batch;
  EXPECT_TRUE(open_scan(broken)->read(batch, 1));
  EXPECT_EQ(batch.cells.size(), 1);
}

TEST_F(Readers, ARangeGridIsCheckedAndCyberwareLooksFromPlusZ) {
  for (const char* encoding : encodings) {
    const auto grid = [&](int cyberware, int rows, auto... last_cell) {
      PlyBuilder ply(encoding, fmt::format("obj_info is_cyberware_data {}\nobj_info num_cols 2\n"
                                           "obj_info num_rows {}\nelement vertex 1\n{}"
                                           "element range_grid 2\n{}",
                                           cyberware, rows, xyz_properties, index_list));
      ply.record(1.F, 2.F, 3.F);
      ply.record(std::uint8_t{0});
      ply.record(std::uint8_t{sizeof...(last_cell)}, last_cell...);
      return ply.bytes;
    };
    EXPECT_EQ(read(grid(1, 1, 0)).sights, (std::vector<Vec3f>{{0, 0, 1}}));
    EXPECT_TRUE(read(grid(0, 1, 0)).sights.empty());
    EXPECT_TRUE(refused(grid(1, 2, 0), "not 2 columns by 2 rows"));
    EXPECT_TRUE(refused(grid(1, 1, 1), "range_grid 2 names vertex 1"));
    EXPECT_TRUE(refused(grid(1, 1, 0, 0), "cell 2 holds 2 vertices"));
  }
}

TEST_F(Readers, MeshesOfEveryFormGiveTheSameFan) {
  const std::string body = square_off.substr(4);
  std::vector<std::string> files{
      square_off,
      body,
      "OFF" + body,
      "# a note\nOFF " + body,
      "nOFF\n3\n" + body,
      "4OFF\n4 1\n0 0 0 1\n2 0 0 2\n1 1 0 1\n0 4 8 4\n4 0 1 2 3\n",
      "COFF\r\n\r\n4 1 4 # counts\n0 0 0 9 9 9 255\n1 0 0 7\n1 1 0\n0 1 2\n4 0 1 2 3 0.5 0.5 0.5"};
  for (const char* encoding : encodings) {
    for (const bool faces_first : {false, true}) files.push_back(square_ply(encoding, faces_first));
  }
  for (const std::string& file : files) {
    EXPECT_EQ(load_mesh(write(file, "mesh.off")), std::pair(square, square_fan)) << file;
  }
}

TEST_F(Readers, AFaceMayNameOnlyVerticesThatExist) {
  for (const char* encoding : encodings) {
    for (const int corner : {4, -1}) {
      EXPECT_TRUE(refuses([&] { load_mesh(write(square_ply(encoding, true, corner))); },
                          fmt::format("face 1 names vertex {}", corner)));
    }
  }
  EXPECT_TRUE(refuses([&] { load_mesh(write("OFF 1 1 0\n0 0 0\n3 0 0 1\n")); }, "line 3: face 1"));
}

TEST_F(Readers, APoseTurnsPointsNormalsAndSightsByTheTranspose) {
  write(gzip("1 2 3 0 1 0\n"), "a scan.xyz.gz");
  // A quarter turn about x, which the transpose makes y -> -z and z -> y.
  const std::string set =
      "camera 0 0 0 0 1 0 0\nmesh absent 0 0 0 0 0 0 1\n"
      "bmesh a scan.xyz 10 20 30 0.7071 0 0 0.7071\n";
  const std::vector<ScanSource> scans = expand(write(gzip(set), "set.conf.gz"));
  ASSERT_EQ(scans.size(), 1U);
  const PointBatch points = read_all(scans[0]);
  EXPECT_LT(norm(points.positions.at(0) - Vec3d{11, 23, 28}), 1e-12);
  EXPECT_LT(norm(points.normals.at(0) - Vec3f{0, 0, -1}), 1e-6);
  EXPECT_LT(norm(points.sights.at(0) - Vec3f{0, 1, 0}), 1e-6);
}

TEST_F(Readers, AFaultySetIsRefusedAtItsLine) {
  write("1 2 3\n", "a.xyz");
  for (const char* line : {"bmesh b.ply 0 0 0 0 0 0 1", "bmesh a.xyz 0 0 0 0 0 1", "bme", "camera",
                           "bmesh a.xyz 0 0 0 0 0 0 0", "bmesh a.xyz nan 0 0 0 0 0 1"}) {
    const fs::path set = write(std::string("camera\n") + line, "set.conf");
    EXPECT_TRUE(refuses([&] { expand(set); }, "set.conf: line 2: ")) << line;
  }
}

TEST_F(Readers, AFolderYieldsEachScanOnceInOrder) {
  for (const char* name :
       {"z.txt", "b/2.XYZ", "b/1.ply.gz", "a.pwn", "b/posed.ply.gz", "b/posed.txt", ".hidden.xyz",
        ".git/a.xyz", "store/a.ply", "README.txt", "photo.jpg"}) {
    write("1 2 3\n", name);
  }
  write("{}", "store/ashlar-store.json");
  write("Scanned on 3 May 2021, in 2 hours.\n", "notes.txt");
  write("verbose = 1\n", "tool.conf");
  write("bmesh b/posed.ply 0 0 0 0 0 0 1\n", "set.conf");
  fs::create_directory_symlink(folder.path(), folder / "b/loop");
  std::string names;
  for (const ScanSource& scan : expand(folder.path())) {
    names += scan.path.lexically_relative(folder.path()).string() + (scan.pose ? "* " : " ");
  }
  EXPECT_EQ(names, "b/posed.ply.gz* a.pwn b/1.ply.gz b/2.XYZ z.txt ");
  EXPECT_TRUE(refuses([&] { expand(folder / "store"); }, "holds no scans"));
  EXPECT_TRUE(refuses([&] { expand(folder / "absent"); }, "no such file"));
  EXPECT_TRUE(refuses([&] { expand(write("", "empty.ply")); }, "empty.ply: byte 0: "));
}

}  // namespace
}  // namespace ashlar
