// What readers make of fields, intensities, stations and rows that are no points.
#include <numeric>

#include "src/base/random.hpp"
#include "src/io/read/decode/field_names.hpp"
#include "src/io/read/scan_reader.hpp"
#include "src/points/field_sums.hpp"
#include "src/points/trajectory.hpp"
#include "tests/support/e57_samples.hpp"
#include "tests/support/las_samples.hpp"
#include "tests/support/reading.hpp"

namespace ashlar::testing {
namespace {

using Values = std::vector<double>;

class Carried : public ReaderTest {
 protected:
  Values values_of(const std::string& bytes, const std::string& field,
                   const std::string& columns = "") {
    return read_all({.path = write(bytes),
                     .options = {.columns = columns, .unfiltered = true, .fields = {{field}}}})
        .fields.at(0);
  }
};

std::vector<E57Field> coordinates(const Positions& points) {
  std::vector<E57Field> fields{{"cartesianX", {}}, {"cartesianY", {}}, {"cartesianZ", {}}};
  for (const Vec3d p : points) {
    for (int axis = 0; axis < 3; ++axis) fields[axis].values.push_back(p[axis]);
  }
  return fields;
}

Positions ball_at(Vec3d centre) {
  Random random(3);
  Positions points(20'000);
  for (Vec3d& p : points) {
    const double z = 2 * random.uniform() - 1, turn = 6.283 * random.uniform();
    p = centre + Vec3d{std::cos(turn), std::sin(turn), 0} * std::sqrt(1 - z * z) + Vec3d{0, 0, z};
  }
  return points;
}

TEST_F(Carried, AFieldIsFoundByItsNameInEveryFormat) {
  const Values expected{7, 9};
  EXPECT_EQ(values_of("X,Y,Z,Echo Width (ns)\n1,2,3,7\n4,5,6,9\n", "echo_width"), expected);
  EXPECT_EQ(values_of("7 1 2 3\n9 4 5 6\n", "classification", "class,x,y,z"), expected);
  EXPECT_EQ(
      values_of(
          "ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\nproperty float y\nproperty "
          "float z\nproperty float scalar_Dust\nend_header\n1 2 3 7\nnan 0 0 8\n4 5 6 9\n",
          "dust"),
      expected);
  EXPECT_EQ(
      values_of("FIELDS x y z label\nSIZE 4 4 4 2\nTYPE F F F U\nWIDTH 2\nPOINTS 2\nDATA binary\n" +
                    raw_bytes(1.F, 2.F, 3.F, std::uint16_t{7}, 4.F, 5.F, 6.F, std::uint16_t{9}),
                "label"),
      expected);
  E57Scan scan{coordinates({{1, 2, 3}, {4, 5, 6}})};
  scan.fields.push_back({"timeStamp", expected});
  EXPECT_EQ(values_of(e57_bytes({scan}), "gps_time"), expected);
  EXPECT_TRUE(std::isnan(values_of("1 2 3\n4 5 6\n", "intensity").at(1)));
}

TEST_F(Carried, LasGivesItsClassesAndReturnsCompressedOrNot) {
  const std::vector<LasPoint> points = las_points(40);
  std::vector<LasFile> files = laz_variants();
  files.push_back({.minor_version = 5, .format = 7});
  for (const LasFile& file : files) {
    const Values classes = values_of(las_bytes(file, points), "classification");
    const Values numbers = values_of(las_bytes(file, points), "return_number");
    ASSERT_EQ(classes.size(), points.size());
    for (std::size_t i = 0; i < points.size(); ++i) {
      EXPECT_EQ(classes[i], points[i].classification);
      EXPECT_EQ(numbers[i], points[i].number % (file.format < 6 ? 8 : 16));
    }
  }
}

TEST_F(Carried, ExtraBytesAreScaledAndMayHaveNoData) {
  std::string described(2 * std::size_t{192}, '\0');
  described[3] = 1;
  described.replace(192 + 2, 11, std::string("\4\31Amplitude"));
  described.replace(192 + 40, 8, bytes_of(std::int64_t{-1}));
  described.replace(192 + 112, 8, bytes_of(0.5));
  described.replace(192 + 136, 8, bytes_of(10.0));
  std::string bytes =
      las_bytes({.extra_bytes = 3, .records = {{4, described, "LASF_Spec"}}}, las_points(2));
  bytes.replace(bytes.size() - 25, 2, bytes_of(std::int16_t{-4}));
  bytes.replace(bytes.size() - 2, 2, bytes_of(std::int16_t{-1}));
  const Values values = values_of(bytes, "amplitude");
  EXPECT_EQ(values.at(0), 8);
  EXPECT_TRUE(std::isnan(values.at(1)));
}

TEST(FieldNames, TellLabelsFromQuantitiesAndAreSafeInAHeader) {
  EXPECT_TRUE(describe_field("scalar_Classification", FieldStorage::fractions).label);
  EXPECT_TRUE(describe_field("material", FieldStorage::whole).label);
  EXPECT_FALSE(describe_field("Reflectance", FieldStorage::whole).label);
  EXPECT_EQ(describe_field("a b\nend_header", FieldStorage::whole).name, "scan_abendheader");
  const PointFields known{{"dust"}, {"ring", true}};
  const PointFields chosen = choose_fields("Ring:mean, all", known, "", "");
  ASSERT_EQ(chosen.size(), 2);
  EXPECT_EQ(std::pair(chosen[0].name, chosen[0].label), std::pair(std::string("Ring"), false));
  EXPECT_THROW(check_field_list("dust,,ring"), UsageError);
}

TEST(FieldSums, FindTheMeanAndAnyMajority) {
  Random random(1);
  for (int round = 0; round < 50; ++round) {
    FieldSums labels(2, true), quantities(1, false);
    double sum = 0;
    for (int i = 0; i < 101; ++i) {
      const double value = i % 2 == 0 ? round : double(random.below(60));
      labels.add(0, value, 1);
      quantities.add(0, value, 1);
      quantities.add(0, no_value, 1);
      sum += value;
    }
    Values found;
    labels.finish(found);
    quantities.finish(found);
    EXPECT_EQ(found[0], round);
    EXPECT_TRUE(std::isnan(found[1]));
    EXPECT_NEAR(found[2], sum / 101, 1e-12);
  }
}

TEST(Trajectories, InterpolateButNotAcrossABreak) {
  const Trajectory path({{1, {10, 0, 0}}, {0, {}}, {2, {10, 10, 0}}, {1000, {}}});
  EXPECT_EQ(path.at(0.5), Vec3d({5, 0, 0}));
  EXPECT_EQ(path.at(2.5), Vec3d({10, 10, 0}));
  for (const double time : {-2.0, 500.0, 1002.0}) EXPECT_FALSE(path.at(time));
}

TEST_F(Carried, E57IntensitiesAreScaledByTheirLimits) {
  E57Scan scan{coordinates({{1, 2, 3}, {4, 5, 6}}),
               "<intensityLimits><intensityMinimum>-2000</intensityMinimum><intensityMaximum>2000</"
               "intensityMaximum></intensityLimits>"};
  scan.fields.push_back({"intensity", {-1000, 2000}});
  EXPECT_EQ(read(e57_bytes({scan})).intensities, std::vector({0.25F, 1.0F}));
}

TEST_F(Carried, ZerosAreNoReturn) {
  EXPECT_EQ(read(e57_bytes({{coordinates({{1, 2, 3}, {}, {}, {4, 5, 6}})}})).size(), 2);
  const std::string rows = "POINTS 4\nDATA ascii\n1 2 3\n0 0 0\n0 0 0\n4 5 6\n";
  const std::string fields = "FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\n";
  EXPECT_EQ(read(fields + "WIDTH 2\nHEIGHT 2\n" + rows).size(), 2);
  EXPECT_EQ(read(fields + "WIDTH 4\nHEIGHT 1\n" + rows).size(), 4);
}

TEST_F(Carried, AMergedE57HasNoStation) {
  const std::vector<E57Field> around = coordinates(ball_at({}));
  EXPECT_FALSE(read(e57_bytes({{around, e57_pose}})).sights.empty());
  EXPECT_TRUE(read(e57_bytes({{around, "<pose><rotation><w>1</w><x>1e-17</x></rotation></pose>"}}))
                  .sights.empty());
  E57Scan row{around};
  Values numbers(around[0].values.size());
  row.fields.push_back({"rowIndex", numbers, 0});
  std::iota(numbers.begin(), numbers.end(), 0);
  row.fields.push_back({"columnIndex", numbers, 15});
  EXPECT_TRUE(read(e57_bytes({row})).sights.empty());
  row.fields[3].bits = 16;
  EXPECT_TRUE(read(e57_bytes({row})).sights.empty());

  Positions beside = ball_at({4, 0, 0});
  EXPECT_TRUE(read(e57_bytes({{coordinates(beside), e57_pose}})).sights.empty());
  std::erase_if(beside, [](Vec3d p) { return p.x > 3.75; });
  EXPECT_FALSE(read(e57_bytes({{coordinates(beside), e57_pose}})).sights.empty());
}

TEST_F(Carried, ClosingTotalsAreNoPoints) {
  const std::string rows = "Name,X,Y,Z\nP1,1,2,3\nP2,4,5,6\nP3,7,8,10\n";
  EXPECT_EQ(read(rows + "Total,12,15,19\n").size(), 3);
  EXPECT_EQ(read(rows + "\nSum:,12,15,19\nAverage,4,5,6.3\n").size(), 3);
  EXPECT_EQ(read(rows + "MAX,1,1,1\nP4,2,2,2\n").size(), 5);
  std::string bare;
  for (int i = 0; i < 10; ++i) bare += fmt::format("{}.5;20;3\n", i);
  EXPECT_EQ(read(bare + "50;200;30\n").size(), 10);
  EXPECT_EQ(read(bare + "50;200;31\n").size(), 11);
}

TEST_F(Carried, DepthsRunDownwardsAndColumnsCanTurnAnAxis) {
  EXPECT_EQ(read("easting,northing,Depth (m)\n1,2,3\n").positions, Positions({{1, 2, -3}}));
  EXPECT_EQ(read("easting,northing,depth\n1,2,-3\n").positions, Positions({{1, 2, -3}}));
  const auto told = [&](const char* columns) {
    return read_all({.path = write("x,y,depth\n1,2,3\n"), .options = {columns}}).positions.at(0);
  };
  EXPECT_EQ(told("x,y,z"), Vec3d({1, 2, 3}));
  EXPECT_EQ(told("-y,x,-z"), Vec3d({2, -1, -3}));
}

}  // namespace
}  // namespace ashlar::testing
