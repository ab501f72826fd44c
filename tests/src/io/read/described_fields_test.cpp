// Fields as files describe them: in several records, on their own clocks, and in any script.
#include "src/io/read/decode/field_names.hpp"
#include "src/io/read/scan_reader.hpp"
#include "tests/support/e57_samples.hpp"
#include "tests/support/las_samples.hpp"
#include "tests/support/reading.hpp"

namespace ashlar::testing {
namespace {

using FirstValues = std::vector<std::pair<std::string, double>>;

class DescribedFields : public ReaderTest {
 protected:
  /// Of the first point, for each field after the first `skipped`.
  FirstValues first_values(const std::string& bytes, std::size_t skipped = 0,
                           const std::string& columns = "") {
    ScanSource source{.path = write(bytes), .options = {.columns = columns, .unfiltered = true}};
    source.options.fields = list_fields(source);
    const PointBatch points = read_all(source);
    FirstValues values;
    for (std::size_t i = skipped; i < points.fields.size(); ++i)
      values.emplace_back(source.options.fields[i].name, points.fields[i].at(0));
    return values;
  }

  /// LAS 1.4 with one point of format 0, which ends in these bytes.
  static std::string las_with(const std::string& extra, const std::vector<LasRecord>& records,
                              const std::vector<LasRecord>& extended = {}) {
    std::string bytes = las_bytes({.minor_version = 4,
                                   .extra_bytes = int(extra.size()),
                                   .records = records,
                                   .extended_records = extended},
                                  las_points(1));
    std::uint32_t points_at = 0;
    std::memcpy(&points_at, &bytes[96], sizeof points_at);
    return bytes.replace(points_at + 20, extra.size(), extra);
  }

  FirstValues extra_values(const std::string& bytes) {
    constexpr std::size_t fields_of_format_0 = 7;
    return first_values(bytes, fields_of_format_0);
  }

  /// With one point of format 6, at (500000, 5400000, 300).
  static std::string las_at(double time, int minor_version, std::uint16_t encoding,
                            std::uint16_t time_offset = 0) {
    std::string bytes =
        las_bytes({.minor_version = minor_version, .format = 6}, std::vector<LasPoint>(1));
    if (minor_version == 5) bytes.replace(391, 2, bytes_of(time_offset));
    return bytes.replace(6, 2, bytes_of(encoding)).replace(bytes.size() - 8, 8, bytes_of(time));
  }

  /// With one point, at the same place.
  static E57Scan e57_at(double stamp, double start) {
    return {{{"cartesianX", {500000}},
             {"cartesianY", {5400000}},
             {"cartesianZ", {300}},
             {"timeStamp", {stamp}}},
            fmt::format("<acquisitionStart><dateTimeValue>{}</dateTimeValue></acquisitionStart>",
                        start)};
  }

  std::vector<double> times_of(const std::string& bytes) {
    return read_all({.path = write(bytes), .options = {.fields = {{"gps_time"}}}}).fields.at(0);
  }

  /// Whether the point is seen from a scanner that passes right above it at that time.
  bool is_passed_at(const std::string& bytes, double time) {
    const std::string rows =
        fmt::format("{:.1f} 499990 5400000 310\n{:.1f} 500010 5400000 310\n", time - 1, time + 1);
    const PointBatch points = read_all(
        {.path = write(bytes), .options = {.trajectory = write(rows, std::to_string(time))}});
    return norm(points.sights.at(0).as<double>() - Vec3d{0, 0, 1}) < 1e-5;
  }

  const std::string deviation = extra_descriptor("Deviation", 3);
  const std::string confidence = extra_descriptor("confidence", 1);
  const std::string both_bytes = raw_bytes(std::uint16_t{1234}, std::uint8_t{77});
  const FirstValues both{{"Deviation", 1234}, {"confidence", 77}};

  /// Second 345,600 of GPS week 2,300.
  static constexpr double of_week = 345'600, standard = 2300 * 604'800.0 + of_week;
  static constexpr double adjusted = standard - 1e9;
};

TEST_F(DescribedFields, EachExtraBytesRecordGoesOnFromTheOneBefore) {
  const LasRecord first = extra_record(deviation), second = extra_record(confidence);
  EXPECT_EQ(extra_values(las_with(both_bytes, {first, second})), both);
  EXPECT_EQ(extra_values(las_with(both_bytes + "rest", {first, second})), both);
  EXPECT_EQ(extra_values(las_with(both_bytes, {first}, {second})), both);
  EXPECT_EQ(extra_values(las_with(both_bytes, {}, {first, second})), both);
  EXPECT_EQ(extra_values(gzip(las_with(both_bytes, {first}, {second}))), both);
  EXPECT_EQ(extra_values(las_with(both_bytes, {extra_record(deviation + "padding"), second})),
            both);
}

TEST_F(DescribedFields, UndocumentedBytesAndArraysTakeTheirRoom) {
  const std::string bytes = raw_bytes(std::int16_t{-1}, std::int16_t{2}) + "abc" + both_bytes;
  EXPECT_EQ(extra_values(las_with(bytes, {extra_record(extra_descriptor("pair", 14)),
                                          extra_record(extra_descriptor("", 0, 3)),
                                          extra_record(deviation + extra_descriptor("", 1))})),
            (FirstValues{{"pair_0", -1}, {"pair_1", 2}, {"Deviation", 1234}, {"extra", 77}}));
}

TEST_F(DescribedFields, ARecordThatRepeatsOrReplacesAnotherTakesNoRoom) {
  const LasRecord first = extra_record(deviation), whole = extra_record(deviation + confidence);
  EXPECT_EQ(extra_values(las_with(both_bytes, {whole}, {whole})), both);
  EXPECT_EQ(extra_values(las_with(both_bytes + "rest", {first, whole})), both);
  EXPECT_EQ(extra_values(las_with(both_bytes, {first, first, extra_record(confidence)})), both);
  EXPECT_EQ(extra_values(las_with(both_bytes, {extra_record(extra_descriptor("old", 9)), whole})),
            both);
}

TEST_F(DescribedFields, FieldsOfOneNameAreNumbered) {
  const LasRecord record = extra_record(confidence);
  EXPECT_EQ(extra_values(las_with(
                "\1\2\3", {record, record, extra_record(extra_descriptor("Intensity", 1))})),
            (FirstValues{{"confidence", 1}, {"confidence_2", 2}, {"intensity_2", 3}}));
  EXPECT_EQ(first_values("x,y,z,a,A,a_2\n1,2,3,4,5,6\n"),
            (FirstValues{{"a", 4}, {"A_3", 5}, {"a_2", 6}}));
}

TEST_F(DescribedFields, ExtraBytesThatCannotBePlacedAreNamedInTheLog) {
  for (const auto& [type, cause] : {std::pair(99, "type 99 is unknown"), {10, "only 3"}}) {
    const std::string bytes =
        las_with(both_bytes, {extra_record(deviation), extra_record(extra_descriptor("odd", type)),
                              extra_record(confidence)});
    EXPECT_EQ(extra_values(bytes), FirstValues{both[0]});
    const std::string note = read_layout(plain(write(bytes)));
    EXPECT_TRUE(note.find("\"odd\"") != note.npos && note.find(cause) != note.npos) << note;
  }
}

TEST_F(DescribedFields, AFloatHasNoDataWhereItHoldsTheRoundedValue) {
  const std::string width = extra_descriptor("width", 9, 1).replace(40, 8, bytes_of(-999.9));
  EXPECT_TRUE(
      std::isnan(extra_values(las_with(raw_bytes(-999.9F), {extra_record(width)})).at(0).second));
}

TEST_F(DescribedFields, DatedClocksGiveAdjustedStandardTime) {
  const std::vector expected{adjusted};
  EXPECT_EQ(times_of(las_at(adjusted, 4, 1)), expected);
  EXPECT_EQ(times_of(las_at(standard - 1391e6, 5, 65, 1391)), expected);
  EXPECT_EQ(times_of(las_at(adjusted, 5, 1, 1391)), expected);
  EXPECT_EQ(times_of(las_at(of_week, 4, 0)), std::vector{of_week});
  EXPECT_EQ(times_of(e57_bytes({e57_at(5, standard), e57_at(5, standard + 60), e57_at(5, 0),
                                e57_at(adjusted, standard)})),
            std::vector({adjusted + 5, adjusted + 65, 5.0, adjusted}));
}

TEST_F(DescribedFields, ATrajectoryMayBeInAnyFormOfGpsTime) {
  const std::vector<std::pair<std::string, double>> scans{
      {las_at(of_week, 4, 0), of_week},
      {las_at(adjusted, 4, 1), adjusted},
      {las_at(adjusted, 4, 0), adjusted},
      {las_at(standard - 1391e6, 5, 65, 1391), standard - 1391e6},
      {e57_bytes({e57_at(5, standard - 5)}), 5}};
  for (const auto& [bytes, stored] : scans) {
    for (const double time : {stored, of_week, adjusted, standard}) {
      EXPECT_TRUE(is_passed_at(bytes, time)) << stored << " at " << time;
      EXPECT_FALSE(is_passed_at(bytes, time + 100)) << stored << " after " << time;
    }
  }
  EXPECT_FALSE(is_passed_at(las_at(adjusted, 4, 1), adjusted + 604'800));
  EXPECT_TRUE(is_passed_at(las_at(20, 4, 0), 604'820));
  EXPECT_TRUE(is_passed_at(las_at(604'820, 4, 0), 20));
}

TEST_F(DescribedFields, NamesInAnyScriptAreKeptByEveryReader) {
  const FirstValues expected{{"Влажность", 7}, {"温度", 9}};
  EXPECT_EQ(first_values("x;y;z;Влажность (%);温度（°）\n1;2;3;7;9\n"), expected);
  EXPECT_EQ(first_values("东,北,高,Влажность,温度\n1,2,3,7,9\n"), expected);
  EXPECT_EQ(first_values("东,北,高,Влажность,温度\n1,2,3,7,9\n", 0, "y,x,z"), expected);
  EXPECT_EQ(first_values("东,北,高,温度\n1,2,3,9\n"), (FirstValues{{"intensity", 9}, {"温度", 9}}));
  EXPECT_EQ(first_values("ply\nformat ascii 1.0\nelement vertex 1\nproperty float x\n"
                         "property float y\nproperty float z\nproperty float scalar_Влажность\n"
                         "property float 温度\nend_header\n1 2 3 7 9\n"),
            expected);
  EXPECT_EQ(first_values("FIELDS x y z Влажность 温度\nSIZE 4 4 4 4 4\nTYPE F F F F F\nWIDTH 1\n"
                         "POINTS 1\nDATA ascii\n1 2 3 7 9\n"),
            expected);
  E57Scan scan = e57_at(0, 0);
  scan.fields.back() = {"ext:Влажность", {7}};
  scan.fields.push_back({"ext:温度", {9}});
  EXPECT_EQ(first_values(e57_bytes({scan})), expected);
  EXPECT_EQ(extra_values(las_with("\7\11", {extra_record(extra_descriptor("Влажность", 1) +
                                                         extra_descriptor("温度", 1))})),
            expected);
}

TEST_F(DescribedFields, NamesThatAreNotWholeUtf8AreKeptToo) {
  EXPECT_EQ(first_values("x,y,z,\xe2\xe5\xf1,H\xf6he \xfc. NN\n1,2,3,7,9\n"),
            (FirstValues{{"xE2xE5xF1", 7}, {"H_he_NN", 9}}));
  // 32 bytes end inside the eleventh character.
  EXPECT_EQ(
      extra_values(las_with("\7", {extra_record(extra_descriptor("一二三四五六七八九十百", 1))})),
      (FirstValues{{"一二三四五六七八九十", 7}}));
}

TEST(FieldsInAnyScript, AreChosenWhateverTheirCaseAndByTheirAsciiSpelling) {
  const auto chosen = [](const char* list, std::initializer_list<const char*> names) {
    PointFields known;
    for (const char* name : names) known.push_back(describe_field(name, FieldStorage::whole));
    return choose_fields(list, known, "", "").at(0).name;
  };
  EXPECT_EQ(chosen("ВЕС_1", {"рост 1", "вес 1"}), "ВЕС_1");
  EXPECT_THROW(chosen("вес_1", {"рост 1"}), UsageError);
  EXPECT_THROW(chosen("gps_time", {"温度T"}), UsageError);
  EXPECT_EQ(chosen("gps_time", {"时间 time"}), "gps_time");
  EXPECT_EQ(chosen("H_he", {"Höhe"}), "Höhe");
  EXPECT_EQ(chosen("Höhe", {"H_he"}), "H_he");
}

}  // namespace
}  // namespace ashlar::testing
