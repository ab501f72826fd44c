#include <gtest/gtest.h>

#include <boost/iostreams/filter/gzip.hpp>
#include <boost/iostreams/filtering_stream.hpp>
#include <fstream>
#include <sstream>

#include "src/base/error.hpp"
#include "src/io/read/decode/crs.hpp"
#include "src/io/read/las/las_points.hpp"
#include "tests/support/files.hpp"
#include "tests/support/las_samples.hpp"

namespace ashlar::testing {
namespace {

namespace fs = std::filesystem;

struct Cloud {
  std::vector<std::array<double, 3>> positions;
  std::vector<Colour> colours;
  std::uint64_t filtered = 0;
  bool operator==(const Cloud&) const = default;
};

Cloud read(const fs::path& path, const ReadOptions& options = {}, std::size_t slices = 1) {
  const ScanSource source{.path = path, .options = options};
  EXPECT_GE(las_format.count_slices(source), 1U);
  Cloud cloud;
  for (std::size_t i = 0; i < slices; ++i) {
    const auto decoder = las_format.open(source, {i, slices});
    PointBatch batch;
    do {
      batch.clear();
      decoder->decode(batch, 1500);
      for (const Vec3d& p : batch.positions) cloud.positions.push_back({p.x, p.y, p.z});
      cloud.colours.insert(cloud.colours.end(), batch.colours.begin(), batch.colours.end());
    } while (batch.size() > 0);
    cloud.filtered += decoder->filtered();
  }
  ColourTally tally;
  tally.add(cloud.colours);
  for (Colour& colour : cloud.colours) colour = settled(colour, tally.range());
  return cloud;
}

Cloud expected(const std::vector<LasPoint>& points, int format) {
  Cloud cloud;
  for (const LasPoint& p : points) {
    if (p.withheld || p.classification == 7 || p.classification == 18) {
      ++cloud.filtered;
      continue;
    }
    cloud.positions.push_back({p.position[0] * 0.01 + 500000, p.position[1] * 0.01 + 5400000,
                               p.position[2] * 0.01 + 300});
    const auto high = [&](int i) { return std::uint8_t(p.colour[i] >> 8); };
    if (format == 2 || format == 3 || format == 5 || format == 7 || format == 8 || format == 10)
      cloud.colours.push_back({high(0), high(1), high(2), 255});
  }
  return cloud;
}

std::string gzipped(const std::string& bytes) {
  std::ostringstream packed;
  boost::iostreams::filtering_ostream out;
  out.push(boost::iostreams::gzip_compressor());
  out.push(packed);
  out << bytes;
  out.reset();
  return packed.str();
}

std::vector<LasFile> all_variants() {
  std::vector<LasFile> files = las_variants();
  for (const LasFile& file : laz_variants()) files.push_back(file);
  return files;
}

fs::path sample(const std::string& name) { return shared_data() / "formats/las" / name; }
std::string sample_crs(const std::string& name) { return las_format.read_crs({sample(name)}); }

class Las : public ::testing::Test {
 protected:
  fs::path write(std::string_view bytes) {
    fs::path path = folder_ / "scan.las";
    fs::remove(path);
    std::ofstream(path, std::ios::binary) << bytes;
    return path;
  }
  std::string crs_of(const std::vector<LasRecord>& records) {
    return las_format.read_crs({write(las_bytes({.records = records}, {}))});
  }

 private:
  TempFolder folder_;
};

TEST_F(Las, EveryVariantGivesItsPointsWholeSlicedAndGzipped) {
  const std::vector<LasPoint> points = las_points(200);
  for (const LasFile& file : all_variants()) {
    SCOPED_TRACE(file.format + (file.compressed ? 100 : 0));
    const std::string bytes = las_bytes(file, points);
    const Cloud cloud = expected(points, file.format);
    EXPECT_TRUE(looks_like_las(bytes));
    EXPECT_EQ(las_format.estimate_points({write(bytes)}), points.size());
    for (const std::size_t slices : {1, 3, 40}) EXPECT_EQ(read(write(bytes), {}, slices), cloud);
    EXPECT_EQ(read(write(gzipped(bytes))), cloud);
  }
}

TEST_F(Las, LayersTooLargeToCopyAreStreamed) {
  std::vector<LasPoint> points = las_points(450'000);
  for (LasPoint& point : points) point.colour[1] = ~point.colour[1];
  const LasFile file{.minor_version = 4, .format = 7, .compressed = true, .chunk_points = 440'000};
  EXPECT_TRUE(read(write(las_bytes(file, points))) == expected(points, 7));
}

TEST_F(Las, LazIsSlicedByTheMillion) {
  const std::vector<LasPoint> points(1'100'000);
  EXPECT_EQ(las_format.count_slices(
                {write(las_bytes({.compressed = true, .chunk_points = 50'000}, points))}),
            2U);
}

TEST_F(Las, EveryTruncationIsRefusedOrLosesNoPoint) {
  const std::vector<LasPoint> points = las_points(9);
  for (const LasFile& file : all_variants()) {
    const std::string bytes = las_bytes(file, points);
    for (std::size_t size = 0; size < bytes.size(); ++size) {
      try {
        // Chunks can be read without the table that follows them.
        ASSERT_EQ(read(write(bytes.substr(0, size))), expected(points, file.format));
        ASSERT_EQ(file.table, LazTable::offset_at_end) << size;
      } catch (const InputError& error) {
        ASSERT_NE(std::string(error.what()).find("scan.las: byte "), std::string::npos);
      }
    }
  }
}

TEST_F(Las, DamageInsideAChunkIsNoticed) {
  for (const int format : {3, 7}) {
    std::string bytes =
        las_bytes({.minor_version = 4, .format = format, .compressed = true, .chunk_points = 5000},
                  las_points(2000));
    bytes.replace(1000, 50, 50, 'x');
    EXPECT_THROW(read(write(bytes)), InputError);
  }
}

TEST_F(Las, ACountThatIsTooHighIsRefusedBeforeReading) {
  for (const bool compressed : {false, true}) {
    std::string bytes = las_bytes({.compressed = compressed}, las_points(20));
    bytes.replace(107, 4, bytes_of(4'000'000'000U));
    EXPECT_THROW(las_format.count_slices({write(bytes)}), InputError);
  }
}

TEST_F(Las, ACountThatWasNeverWrittenComesFromTheSize) {
  std::string bytes = las_bytes({}, las_points(20));
  bytes.replace(107, 4, bytes_of(0U));
  EXPECT_EQ(read(write(bytes)), expected(las_points(20), 0));
  EXPECT_EQ(read(write(gzipped(bytes))), expected(las_points(20), 0));
}

TEST_F(Las, AFileMayHaveNoPoints) {
  for (const bool compressed : {false, true})
    EXPECT_EQ(read(write(las_bytes({.format = 3, .compressed = compressed}, {}))), Cloud{});
}

TEST_F(Las, ClassesAreSelectedAndWithheldPointsStayOut) {
  const std::vector<LasPoint> points{{.classification = 2},
                                     {.classification = 7},
                                     {.classification = 7},
                                     {.classification = 7, .withheld = true}};
  for (const int format : {1, 6}) {
    const fs::path path = write(las_bytes({.minor_version = 4, .format = format}, points));
    EXPECT_EQ(read(path).filtered, 3U);
    EXPECT_EQ(read(path, {.classes = {7}}).filtered, 2U);
    EXPECT_EQ(read(path, {.unfiltered = true}).positions.size(), 4U);
  }
}

TEST_F(Las, ColourDepthIsOneDecisionForAllSlices) {
  for (const bool compressed : {false, true}) {
    const LasFile file{.format = 2, .compressed = compressed, .chunk_points = 5000};
    std::vector<LasPoint> points(100'000, {.colour = {200, 100, 0}});
    EXPECT_EQ(read(write(las_bytes(file, points)), {}, 4).colours.front(),
              (Colour{200, 100, 0, 255}));
    std::fill(points.begin() + 80'000, points.end(), LasPoint{.colour = {0xffff, 0x8000, 0}});
    const Cloud cloud = read(write(las_bytes(file, points)), {}, 4);
    EXPECT_EQ(cloud.colours.front(), (Colour{1, 0, 0, 255}));
    EXPECT_EQ(cloud.colours.back(), (Colour{255, 128, 0, 255}));
  }
}

TEST_F(Las, GeoTiffKeysGiveTheReferenceSystem) {
  EXPECT_EQ(crs_of({}), "");
  EXPECT_EQ(crs_of({geo_keys({{1024, 0, 1, 1}, {3072, 0, 1, 26910}, {4096, 0, 1, 5703}})}),
            "EPSG:26910+5703");
  EXPECT_TRUE(describe_crs(crs_of({geo_keys({{1024, 0, 1, 2}, {2048, 0, 1, 32767}})})).degrees);
  const std::string feet = crs_of({geo_keys({{3072, 0, 1, 2991}, {3076, 0, 1, 9002}})});
  EXPECT_FALSE(same_crs(feet, "EPSG:2991"));
  EXPECT_TRUE(same_crs(feet, "EPSG:2992"));
  const std::string spelled = crs_of({geo_keys({{1024, 0, 1, 1},
                                                {2048, 0, 1, 4326},
                                                {3075, 0, 1, 1},
                                                {3080, 34736, 1, 0},
                                                {3082, 34736, 1, 1},
                                                {3092, 34736, 1, 2}}),
                                      {34736, bytes_of(std::array{15.0, 500000.0, 0.9996})}});
  EXPECT_TRUE(same_crs(spelled, "EPSG:32633"));
  EXPECT_FALSE(same_crs(spelled, "EPSG:32632"));
}

TEST_F(Las, WktIsFoundBehindThePoints) {
  const std::string wkt = crs_as_wkt("EPSG:25832");
  const std::string bytes = las_bytes(
      {.minor_version = 4, .format = 6, .extended_records = {{2112, wkt + '\0'}}}, las_points(3));
  EXPECT_EQ(las_format.read_crs({write(bytes)}), wkt);
  EXPECT_EQ(las_format.read_crs({write(gzipped(bytes))}), wkt);
}

TEST(Crs, IsDescribedWhetherOrNotItParses) {
  EXPECT_EQ(describe_crs("EPSG:32633").name, "WGS 84 / UTM zone 33N");
  EXPECT_EQ(describe_crs(crs_as_wkt("EPSG:26910+5703")).code, "EPSG:26910");
  EXPECT_FALSE(describe_crs("EPSG:4978").degrees);
  EXPECT_TRUE(describe_crs("EPSG:4269+5703").degrees);
  const CrsInfo broken = describe_crs(R"(GEOGCS["mine",DAT)");
  EXPECT_EQ(broken.name, "mine");
  EXPECT_TRUE(broken.degrees);
}

TEST(Crs, OnlyRealDifferencesCount) {
  std::string shifted = crs_as_wkt("EPSG:26910");
  shifted.insert(shifted.find(R"(AUTHORITY["EPSG","6269"])"), "TOWGS84[1,2,3,0,0,0,0],");
  EXPECT_TRUE(same_crs(shifted, "EPSG:26910"));
  EXPECT_TRUE(same_crs("EPSG:26910+5703", "EPSG:26910"));
  EXPECT_TRUE(same_crs("EPSG:25832", "EPSG:3044"));  // The same but for the order of the axes.
  EXPECT_TRUE(same_crs("EPSG:4326", "EPSG:4979"));
  EXPECT_TRUE(same_crs("nonsense", "EPSG:4326"));
  EXPECT_FALSE(same_crs("EPSG:26910", "EPSG:26911"));
  EXPECT_FALSE(same_crs("EPSG:26910", "EPSG:26710"));
  EXPECT_FALSE(same_crs("EPSG:26910", "EPSG:4269"));
  EXPECT_FALSE(same_crs("EPSG:26910+5703", "EPSG:26910+6360"));
  EXPECT_FALSE(same_crs("EPSG:26910+5703", "EPSG:26910+5773"));
}

TEST(LasSamples, ShareAReferenceSystemWhereTheyShould) {
  SKIP_WITHOUT_SHARED_DATA();
  EXPECT_TRUE(same_crs(sample_crs("autzen_trim.las"), sample_crs("autzen_trim_7.las")));
  EXPECT_TRUE(same_crs(sample_crs("autzen_trim.laz"), "EPSG:2994"));
  EXPECT_TRUE(same_crs(sample_crs("autzen-utm.las"), sample_crs("point10.las.laz")));
  EXPECT_TRUE(same_crs(sample_crs("lone-star.laz"), sample_crs("lone-star.copc.laz")));
  EXPECT_FALSE(same_crs(sample_crs("autzen_trim.las"), sample_crs("autzen-utm.las")));
  EXPECT_TRUE(describe_crs(sample_crs("epsg_4326.las")).degrees);
}

TEST(LasSamples, EachLazEqualsItsTwin) {
  SKIP_WITHOUT_SHARED_DATA();
  const std::vector<std::array<std::string, 2>> twins{
      {"autzen_trim.laz", "autzen_trim.las"},
      {"simple.laz", "simple.las"},
      {"simple-laszip-compressor-version-1.2r0.laz", "simple.las"},
      {"1_4_w_evlr.laz", "1_4_w_evlr.las"},
      {"extra.laz", "extrabytes.las"},
      {"point10.las.laz", "point10.las"},
      {"point-color.las.laz", "point-color.las"},
      {"point-time.las.laz", "point-time.las"}};
  for (const auto& [laz, las] : twins) {
    for (const ReadOptions& options : {ReadOptions{}, ReadOptions{.classes = {2}}})
      EXPECT_TRUE(read(sample(laz), options, 3) == read(sample(las), options)) << laz;
  }
}

TEST(LasSamples, MatchTheExpectedCountsAndBoxes) {
  SKIP_WITHOUT_SHARED_DATA();
  std::ifstream table(shared_data() / "formats/expected.tsv");
  int checked = 0;
  for (std::string line; std::getline(table, line);) {
    if (!line.starts_with("formats/las/")) continue;
    std::istringstream row(line);
    std::string name;
    std::size_t count = 0;
    row >> name >> count;
    const Cloud cloud = read(shared_data() / name, {.unfiltered = true}, 2);
    ASSERT_EQ(cloud.positions.size(), count) << name;
    ++checked;
    for (int i = 0; i < 6 && count > 0; ++i) {
      double bound = 0;
      row >> bound;
      const auto ends =
          std::ranges::minmax(cloud.positions, {}, [&](const auto& p) { return p[i % 3]; });
      // A header's box may have been taken before the coordinates were rounded to the scale.
      const double slack = line.ends_with("header-declared") ? 0.005 : 1e-11 * std::abs(bound);
      EXPECT_NEAR((i < 3 ? ends.min : ends.max)[i % 3], bound, slack) << name;
    }
  }
  EXPECT_GT(checked, 0);
}

}  // namespace
}  // namespace ashlar::testing
