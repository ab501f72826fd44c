#include "src/io/read/e57/e57_points.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "src/io/read/decode/point_columns.hpp"
#include "src/io/read/e57/record_stream.hpp"

namespace ashlar {
namespace e57 {
namespace {

constexpr std::size_t block_records = 1024;
// A gridded scan that was moved into a map's frame has lost its scanner, and would seem this far
// off.
constexpr double longest_range = 20'000;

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
  ScanPoints(OpenFile& open, std::size_t index, std::uint64_t first, std::uint64_t end)
      : scan_(open.contents.scans[index]),
        stream_(open.file, scan_, first),
        left_(end - first),
        pose_(scan_.pose.value_or(Pose{})),
        spherical_(!find_cartesian(scan_)),
        position_(*find_position(scan_)),
        normal_(find_triple(scan_, "normalX", "normalY", "normalZ")),
        colour_(find_triple(scan_, "colorRed", "colorGreen", "colorBlue")),
        invalid_(scan_.find(spherical_ ? "sphericalInvalidState" : "cartesianInvalidState")),
        colourless_(scan_.find("isColorInvalid")),
        intensity_(colour_ ? std::nullopt : scan_.find("intensity")),
        row_(scan_.find("rowIndex")),
        column_(scan_.find("columnIndex")) {
    for (const auto& triple : {std::optional(position_), normal_, colour_}) {
      for (int i = 0; triple && i < 3; ++i) stream_.want((*triple)[i]);
    }
    for (const auto& field : {invalid_, colourless_, intensity_, row_, column_}) {
      if (field) stream_.want(*field);
    }
    if (row_ && column_)
      map = RangeMap{std::uint32_t(index + 1), Sensor::station, extent(*row_),
                     extent(*column_),         pose_,           {}};
    // A lone shift is as often an offset that keeps a merged cloud's coordinates small.
    const auto stands_elsewhere = [&](const Scan& other) {
      return other.pose && other.pose->translation != pose_.translation;
    };
    from_station_ = map || spherical_ || scan_.find("sphericalRange") ||
                    (scan_.pose && (pose_.rotation_rows != Pose{}.rotation_rows ||
                                    std::ranges::any_of(open.contents.scans, stands_elsewhere)));
    if (from_station_ && !map)
      map = RangeMap{std::uint32_t(index + 1), Sensor::station, 0, 0, pose_, {}};
    if (colour_) find_colour_range(open.file);
  }

  [[nodiscard]] bool done() const { return left_ == 0; }

  void decode(PointBatch& batch, std::size_t most) {
    const std::size_t count = std::min<std::uint64_t>({left_, most, block_records});
    stream_.read(count);
    left_ -= count;
    for (std::size_t i = 0; i < count; ++i) {
      Vec3d p = triple(stream_, position_, i);
      if (invalid_ && stream_.values(*invalid_)[i] != 0) continue;
      if (spherical_ ? p.x == 0 : row_ && column_ && p == Vec3d{}) continue;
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
      if (intensity_) batch.intensities.push_back(float(stream_.values(*intensity_)[i]));
      if (map) batch.cells.push_back(cell(i));
    }
  }

  std::optional<RangeMap> map;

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
    if (!row_ || !column_) return {map->number, 0, 0};
    const double row = stream_.values(*row_)[i] - origin(*row_);
    const double column = stream_.values(*column_)[i] - origin(*column_);
    if (!(row >= 0 && row < map->rows && column >= 0 && column < map->columns)) return {};
    return {map->number, std::uint32_t(row), std::uint32_t(column)};
  }

  /// Where the file gives no limits that could be meant, the scan's first points decide.
  void find_colour_range(PagedFile& file) {
    for (int c = 0; c < 3; ++c) {
      darkest_[c] = scan_.fields[(*colour_)[c]].low;
      colour_range_[c] = scan_.fields[(*colour_)[c]].high - darkest_[c];
    }
    if (max_component(-colour_range_) < 0 && max_component(colour_range_) < 0x1p31) return;
    RecordStream head(file, scan_, 0);
    for (const std::size_t field : *colour_) head.want(field);
    const std::size_t count = std::min<std::uint64_t>(scan_.records, head_points);
    head.read(count);
    double peak = 0;
    for (std::size_t i = 0; i < count; ++i)
      peak = std::max(peak, max_component(triple(head, *colour_, i)));
    darkest_ = {};
    colour_range_ = Vec3d::all(peak > 0 ? full_colour_for(peak) : 255);
  }

  [[nodiscard]] Colour colour(std::size_t i) const {
    if (colourless_ && stream_.values(*colourless_)[i] != 0) return {};
    const Vec3d c = triple(stream_, *colour_, i) - darkest_;
    return to_colour({c.x / colour_range_.x, c.y / colour_range_.y, c.z / colour_range_.z}, 1);
  }

  const Scan& scan_;
  RecordStream stream_;
  std::uint64_t left_;
  Pose pose_;
  bool spherical_;
  bool from_station_ = false;
  ColumnTriple position_;
  std::optional<ColumnTriple> normal_, colour_;
  std::optional<std::size_t> invalid_, colourless_, intensity_, row_, column_;
  Vec3d darkest_, colour_range_;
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

 private:
  bool begin_scan() {
    while (next_ < open_.contents.scans.size()) {
      const std::size_t index = next_++;
      const std::uint64_t start = passed_;
      passed_ += open_.contents.scans[index].records;
      if (std::max(start, begin_) >= std::min(passed_, end_)) continue;
      scan_.emplace(open_, index, std::max(start, begin_) - start, std::min(passed_, end_) - start);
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
