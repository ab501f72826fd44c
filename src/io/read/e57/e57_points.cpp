#include "src/io/read/e57/e57_points.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "src/base/random.hpp"
#include "src/io/read/decode/field_names.hpp"
#include "src/io/read/decode/point_columns.hpp"
#include "src/io/read/e57/record_stream.hpp"
#include "src/points/visibility.hpp"

namespace ashlar {
namespace e57 {
namespace {

constexpr std::size_t block_records = 1024;
// A gridded scan that was moved into a map's frame has lost its scanner, and would seem this far
// off.
constexpr double longest_range = 20'000;
/// Radians. A pose that turns by less was meant not to turn, and has been rounded.
constexpr double least_turn = 1e-6;
/// A station is tested against so many points, drawn from at most so many of the first records.
constexpr std::uint64_t tested_points = 1 << 15, tested_records = 1 << 21;
/// Seconds. No scan takes a month, so a later stamp is a date itself, as some writers store it.
constexpr double longest_scan = 30 * 86'400;

bool turns(const Pose& pose) {
  return std::ranges::any_of(std::array{0, 1, 2}, [&](int axis) {
    return norm(pose.rotation_rows[axis] - Vec3d::unit(axis)) > least_turn;
  });
}

/// Without the prefix of its extension; empty for what is read as something else.
std::string_view field_name(const Field& field) {
  const std::string_view name = field.name;
  for (const char* start : {"cartesian", "spherical", "color", "normal"}) {
    if (name.starts_with(start)) return {};
  }
  return field.type == Field::Type::other || name.ends_with("Invalid")
             ? ""
             : name.substr(name.find(':') + 1);
}

PointFields fields_of(const Scan& scan) {
  PointFields fields;
  for (const Field& field : scan.fields) {
    const bool whole = field.type == Field::Type::integer && field.scale == 1;
    fields.push_back(describe_field(field_name(field), !whole ? FieldStorage::fractions
                                                       : field.high > INT32_MAX
                                                           ? FieldStorage::beyond_int32
                                                           : FieldStorage::whole));
  }
  return told_apart(fields);
}

GpsClock clock_of(const Scan& scan) {
  const std::optional<std::size_t> stamps = scan.find("timeStamp");
  if (!stamps || !std::isfinite(scan.start) || scan.start <= 0 ||
      stamps != find_field(fields_of(scan), time_field))
    return {};
  return {GpsClock::Kind::dated, scan.start - gps_adjustment, longest_scan};
}

std::optional<ColumnTriple> find_triple(const Scan& scan, const char* x, const char* y,
                                        const char* z) {
  const std::array found{scan.find(x), scan.find(y), scan.find(z)};
  if (!found[0] || !found[1] || !found[2]) return std::nullopt;
  return ColumnTriple{*found[0], *found[1], *found[2]};
}

std::optional<ColumnTriple> find_cartesian(const Scan& scan) {
  return find_triple(scan, "cartesianX", "cartesianY", "cartesianZ");
}

std::optional<ColumnTriple> find_position(const Scan& scan) {
  const std::optional<ColumnTriple> cartesian = find_cartesian(scan);
  return cartesian ? cartesian
                   : find_triple(scan, "sphericalRange", "sphericalAzimuth", "sphericalElevation");
}

struct OpenFile {
  PagedFile file;
  Contents contents;
  std::uint64_t records = 0;

  explicit OpenFile(const std::filesystem::path& path) : file(path), contents(read_contents(file)) {
    for (std::size_t i = 0; i < contents.scans.size(); ++i) {
      const Scan& scan = contents.scans[i];
      if (scan.records == 0) continue;
      const std::optional<ColumnTriple> position = find_position(scan);
      if (!position) file.fail(file.xml_offset(), fmt::format("scan {} has no coordinates", i + 1));
      records += scan.records;
      // Fields that never vary take no room, but more than one bit a record is left in any real
      // scan.
      if (records / 8 > file.size())
        file.fail(file.xml_offset(),
                  fmt::format("the file is too short for the {} records of scan {}", scan.records,
                              i + 1));
    }
  }
};

/// The points of part of one scan.
class ScanPoints {
 public:
  ScanPoints(OpenFile& open, std::size_t index, std::uint64_t first, std::uint64_t end,
             const PointFields& wanted)
      : file_(open.file),
        scan_(open.contents.scans[index]),
        stream_(open.file, scan_, first),
        left_(end - first),
        pose_(scan_.pose.value_or(Pose{})),
        spherical_(!find_cartesian(scan_)),
        position_(*find_position(scan_)),
        normal_(find_triple(scan_, "normalX", "normalY", "normalZ")),
        colour_(find_triple(scan_, "colorRed", "colorGreen", "colorBlue")),
        invalid_(scan_.find(spherical_ ? "sphericalInvalidState" : "cartesianInvalidState")),
        colourless_(scan_.find("isColorInvalid")),
        intensity_(scan_.find("intensity")),
        dim_(scan_.find("isIntensityInvalid")),
        timeless_(scan_.find("isTimeStampInvalid")),
        row_(scan_.find("rowIndex")),
        column_(scan_.find("columnIndex")) {
    for (const auto& triple : {std::optional(position_), normal_, colour_}) {
      for (int i = 0; triple && i < 3; ++i) stream_.want((*triple)[i]);
    }
    for (const auto& field : {invalid_, colourless_, intensity_, dim_, timeless_, row_, column_}) {
      if (field) stream_.want(*field);
    }
    const PointFields own = wanted.empty() ? wanted : fields_of(scan_);
    for (const PointField& field : wanted) {
      if (const auto found = carried_.emplace_back(find_field(own, field.name)))
        stream_.want(*found);
    }
    // Writers number the points of a merged cloud as one row.
    gridded_ = row_ && column_ && extent(*row_) > 1 && extent(*column_) > 1;
    // A lone shift is as often an offset that keeps a merged cloud's coordinates small.
    const auto stands_elsewhere = [&](const Scan& other) {
      return other.pose && other.pose->translation != pose_.translation;
    };
    const bool posed =
        scan_.pose && (turns(pose_) || std::ranges::any_of(open.contents.scans, stands_elsewhere));
    const bool measured = spherical_ || scan_.find("sphericalRange");
    if (gridded_ && !measured) gridded_ = fills_rows_and_columns();
    from_station_ = gridded_ || measured || (posed && visible_from_origin(sample()));
    false_station = posed && !from_station_;
    if (from_station_)
      map = RangeMap{std::uint32_t(index + 1),        Sensor::station, gridded_ ? extent(*row_) : 0,
                     gridded_ ? extent(*column_) : 0, pose_,           {}};
  }

  [[nodiscard]] bool done() const { return left_ == 0; }

  void decode(PointBatch& batch, std::size_t most) {
    const std::size_t count = std::min<std::uint64_t>({left_, most, block_records});
    stream_.read(count);
    left_ -= count;
    for (std::size_t i = 0; i < count; ++i) {
      Vec3d p = triple(stream_, position_, i);
      if (invalid_ && stream_.values(*invalid_)[i] != 0) continue;
      if (spherical_ ? p.x == 0 : p == Vec3d{} && zero_is_no_return()) continue;
      if (spherical_)
        p = Vec3d{std::cos(p.z) * std::cos(p.y), std::cos(p.z) * std::sin(p.y), std::sin(p.z)} *
            p.x;
      batch.positions.push_back(scan_.pose ? pose_.place(p) : p);
      if (normal_)
        batch.normals.push_back(normalized(pose_.turn(triple(stream_, *normal_, i))).as<float>());
      if (from_station_)
        batch.sights.push_back(norm(p) < longest_range ? normalized(pose_.turn(-p)).as<float>()
                                                       : Vec3f{});
      if (colour_) batch.colours.push_back(colour(i));
      if (intensity_) batch.intensities.push_back(float(intensity(i)));
      for (std::size_t k = 0; k < carried_.size(); ++k) {
        if (const auto field = carried_[k]) batch.fields[k].push_back(value(*field, i));
      }
      if (map) batch.cells.push_back(cell(i));
    }
  }

  std::optional<RangeMap> map;
  bool false_station = false;  ///< Its pose suggests one, and its points deny it.

 private:
  static Vec3d triple(const RecordStream& stream, const ColumnTriple& fields, std::size_t i) {
    return {stream.values(fields[0])[i], stream.values(fields[1])[i], stream.values(fields[2])[i]};
  }

  /// A field that declares no bounds has those of 64-bit integers, but counts from 0.
  [[nodiscard]] double origin(std::size_t field) const {
    return scan_.fields[field].low < -0x1p31 ? 0 : scan_.fields[field].low;
  }

  [[nodiscard]] std::uint32_t extent(std::size_t field) const {
    const double cells = scan_.fields[field].high - origin(field) + 1;
    return cells >= 1 ? std::uint32_t(std::min(cells, 0x1p32 - 1)) : 0;
  }

  [[nodiscard]] GridCell cell(std::size_t i) const {
    if (!gridded_ || !row_ || !column_) return {map->number, 0, 0};
    const double row = stream_.values(*row_)[i] - origin(*row_);
    const double column = stream_.values(*column_)[i] - origin(*column_);
    if (!(row >= 0 && row < map->rows && column >= 0 && column < map->columns)) return {};
    return {map->number, std::uint32_t(row), std::uint32_t(column)};
  }

  /// Goes through three fields of the first records, until `visit` returns true. \return whether it
  /// did
  template <class Visit>
  bool search(const ColumnTriple& fields, std::uint64_t records, const Visit& visit) const {
    RecordStream head(file_, scan_, 0);
    for (const std::size_t field : fields) head.want(field);
    for (std::uint64_t left = std::min(scan_.records, records); left > 0;) {
      const std::size_t count = std::min<std::uint64_t>(left, block_records);
      head.read(count);
      left -= count;
      for (std::size_t i = 0; i < count; ++i) {
        if (visit(triple(head, fields, i))) return true;
      }
    }
    return false;
  }

  /// Whatever bounds they declare, the indices may all lie in one row or column.
  [[nodiscard]] bool fills_rows_and_columns() const {
    Bounds cells;
    return search({row_.value(), column_.value(), column_.value()}, tested_records,
                  [&](Vec3d cell) {
                    cells.add(cell);
                    return cells.size().x > 0 && cells.size().y > 0;
                  });
  }

  /// The same whichever slice asks.
  [[nodiscard]] std::vector<Vec3d> sample() const {
    Random random(1);
    std::vector<Vec3d> points;
    search(position_, tested_records, [&](Vec3d p) {
      if (random.below(std::min(scan_.records, tested_records)) < tested_points)
        points.push_back(p);
      return false;
    });
    return points;
  }

  /// No scanner measures itself. In a cloud, one point may lie at the origin, but not several.
  bool zero_is_no_return() {
    if (!zeros_mean_nothing_) {
      int zeros = 0;
      zeros_mean_nothing_ = from_station_ || row_ || search(position_, scan_.records, [&](Vec3d p) {
                              return p == Vec3d{} && ++zeros > 1;
                            });
    }
    return *zeros_mean_nothing_;
  }

  /// Those of the whole type say nothing.
  [[nodiscard]] bool has_limits(std::size_t field) const {
    const double span = scan_.fields[field].high - scan_.fields[field].low;
    return span > 0 && span < 0x1p31 - 1;
  }

  /// From 0 to 1 within the limits.
  [[nodiscard]] double share(std::size_t field, std::size_t i) const {
    const Field& limits = scan_.fields[field];
    return (stream_.values(field)[i] - limits.low) / (limits.high - limits.low);
  }

  [[nodiscard]] bool is_set(std::optional<std::size_t> flag, std::size_t i) const {
    return flag && stream_.values(*flag)[i] != 0;
  }

  [[nodiscard]] Colour colour(std::size_t i) const {
    if (is_set(colourless_, i)) return {};
    const auto [r, g, b] = *colour_;
    return has_limits(r) && has_limits(g) && has_limits(b)
               ? to_colour({share(r, i), share(g, i), share(b, i)}, 1)
               : unsettled_colour(triple(stream_, *colour_, i), ColourRange::unit);
  }

  /// Within its limits, so that the scans of unlike instruments match.
  [[nodiscard]] double intensity(std::size_t i) const {
    if (is_set(dim_, i)) return 0;
    return std::clamp(
        has_limits(*intensity_) ? share(*intensity_, i) : stream_.values(*intensity_)[i], -1e38,
        1e38);
  }

  [[nodiscard]] double value(std::size_t field, std::size_t i) const {
    const bool invalid = field == intensity_
                             ? is_set(dim_, i)
                             : is_set(timeless_, i) && scan_.fields[field].name == "timeStamp";
    return invalid ? no_value : stream_.values(field)[i];
  }

  PagedFile& file_;
  const Scan& scan_;
  RecordStream stream_;
  std::uint64_t left_;
  Pose pose_;
  bool spherical_;
  bool gridded_ = false, from_station_ = false;
  ColumnTriple position_;
  std::optional<ColumnTriple> normal_, colour_;
  std::optional<std::size_t> invalid_, colourless_, intensity_, dim_, timeless_, row_, column_;
  CarriedFields carried_;
  std::optional<bool> zeros_mean_nothing_;
};

/// A slice is a share of the records of all scans. A batch never spans two scans.
class E57Points final : public PointDecoder {
 public:
  E57Points(const ScanSource& source, Slice slice)
      : open_(source.path), begin_(slice.begin(open_.records)), end_(slice.end(open_.records)) {}

  void decode(PointBatch& batch, std::size_t most) override {
    while (batch.size() < most) {
      if (scan_ && !scan_->done()) {
        scan_->decode(batch, most - batch.size());
      } else if (batch.size() > 0 || !begin_scan()) {
        return;
      }
    }
  }

  [[nodiscard]] std::vector<RangeMap> range_maps() const override { return maps_; }
  [[nodiscard]] std::string remark() const override { return remark_; }
  [[nodiscard]] GpsClock clock() const override { return clock_; }

  /// Each scan has its own.
  [[nodiscard]] PointFields fields() const override {
    PointFields all;
    for (const Scan& scan : open_.contents.scans) {
      for (const PointField& field : fields_of(scan)) {
        if (!field.name.empty() && !find_field(all, field.name)) all.push_back(field);
      }
    }
    return all;
  }

  void carry(const CarriedFields& carried) override {
    const PointFields all = fields();
    for (const auto& field : carried) wanted_.push_back(field ? all[*field] : PointField{});
  }

 private:
  bool begin_scan() {
    while (next_ < open_.contents.scans.size()) {
      const std::size_t index = next_++;
      const std::uint64_t start = passed_;
      passed_ += open_.contents.scans[index].records;
      if (std::max(start, begin_) >= std::min(passed_, end_)) continue;
      scan_.emplace(open_, index, std::max(start, begin_) - start, std::min(passed_, end_) - start,
                    wanted_);
      clock_ = clock_of(open_.contents.scans[index]);
      if (scan_->false_station)
        remark_ = fmt::format(
            "scan {} is taken for a merged cloud, since its points hide each other from its origin",
            index + 1);
      if (scan_->map) maps_.push_back(*scan_->map);
      return true;
    }
    return false;
  }

  OpenFile open_;
  std::uint64_t begin_, end_;
  std::size_t next_ = 0;
  std::uint64_t passed_ = 0;
  std::optional<ScanPoints> scan_;
  PointFields wanted_;
  GpsClock clock_;
  std::string remark_;
  std::vector<RangeMap> maps_;
};

std::size_t slices_of(const ScanSource& source) {
  const OpenFile open(source.path);
  return open.file.seekable() ? slices_for(open.records) : 1;
}

std::uint64_t points_of(const ScanSource& source) { return OpenFile(source.path).records; }

std::unique_ptr<PointDecoder> open(const ScanSource& source, Slice slice) {
  return std::make_unique<E57Points>(source, slice);
}

std::string crs_of(const ScanSource& source) { return OpenFile(source.path).contents.crs; }

}  // namespace
}  // namespace e57

const ScanFormat e57_format{e57::slices_of, e57::points_of, e57::open, e57::crs_of};

}  // namespace ashlar
