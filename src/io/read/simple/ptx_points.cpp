#include "src/io/read/simple/ptx_points.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>

#include "src/io/read/decode/point_columns.hpp"
#include "src/io/read/stream/text_fields.hpp"

namespace ashlar {
namespace {

constexpr std::size_t most_scans = 65536;
constexpr std::string_view fix_file = "copy the file again, or correct the scan's header";

class PtxPoints final : public PointDecoder {
 public:
  explicit PtxPoints(const std::filesystem::path& path) : input_(path, Content::text) {
    if (!begin_scan()) input_.fail_at_line("the file holds no scan", "export it again");
  }

  void decode(PointBatch& batch, std::size_t most) override {
    while (batch.size() < most) {
      if (next_ < cells_) {
        read_cell(batch);
      } else if (!begin_scan()) {
        break;
      }
    }
    if (!batch.colours.empty()) batch.colours.resize(batch.size());
    if (!batch.intensities.empty()) batch.intensities.resize(batch.size());
  }

  [[nodiscard]] PointFields fields() const override { return {{"intensity"}}; }
  void carry(const CarriedFields& fields) override { carried_ = fields; }
  [[nodiscard]] std::vector<RangeMap> range_maps() const override { return maps_; }
  [[nodiscard]] std::uint64_t offset() const { return input_.offset(); }

 private:
  bool begin_scan() {
    if (!read_fields(input_, fields_)) return false;
    if (maps_.size() == most_scans) {
      input_.fail_at_line(fmt::format("there are more than {} scans", most_scans),
                          "split the file");
    }
    RangeMap map;
    map.number = maps_.size() + 1;
    map.columns = parse_extent("columns");
    read_header_line();
    map.rows = parse_extent("rows");
    // The scanner's position and axes. The matrix alone moves the points, and may be the identity
    // where they are registered already, so only this line tells where the scanner stood.
    const Vec3d position = read_vector(3);
    Pose stated{{}, position};
    read_axes(3, stated);
    read_axes(4, matrix_);
    matrix_.translation = read_vector(4);
    const bool registered =
        matrix_.translation == Vec3d{} && matrix_.rotation_rows == Pose{}.rotation_rows;
    map.pose = registered ? stated : matrix_;
    cells_ = std::uint64_t{map.rows} * map.columns;
    next_ = width_ = 0;
    constexpr std::string_view shortest_cell = "0 0 0\n";
    if (input_.size() && cells_ > (*input_.size() - input_.offset() + 1) / shortest_cell.size()) {
      input_.fail_at_line(
          fmt::format("the file is too short for the {} cells of scan {}", cells_, map.number),
          fix_file);
    }
    maps_.push_back(map);
    return true;
  }

  void read_header_line() {
    if (read_fields(input_, fields_)) return;
    input_.fail_at_line("file ends inside a scan's header", "copy the file again");
  }

  [[nodiscard]] std::uint32_t parse_extent(std::string_view what) const {
    if (fields_.size() != 1) {
      input_.fail_at_line(fmt::format("expected the number of {} of a scan", what), fix_file);
    }
    const std::uint64_t count = require_count(input_, fields_[0]);
    if (count > std::numeric_limits<std::uint32_t>::max()) {
      input_.fail_at_line(fmt::format("a scan claims {} {}", count, what), fix_file);
    }
    return count;
  }

  Vec3d read_vector(std::size_t width) {
    read_header_line();
    if (fields_.size() != width) {
      input_.fail_at_line(fmt::format("expected {} numbers in a scan's header", width), fix_file);
    }
    Vec3d vector;
    for (int i = 0; i < 3; ++i) vector[i] = require_number(input_, fields_[i]);
    if (!is_finite(vector)) input_.fail_at_line("the pose is not finite", fix_file);
    return vector;
  }

  /// PTX multiplies row vectors, so each line is a column of the rotation.
  void read_axes(std::size_t width, Pose& pose) {
    for (int column = 0; column < 3; ++column) {
      const Vec3d axis = read_vector(width);
      for (int row = 0; row < 3; ++row) pose.rotation_rows[row][column] = axis[row];
    }
  }

  void read_values() {
    std::string_view line;
    do {
      if (!input_.read_line(line)) {
        input_.fail_at_line(fmt::format("file ends inside cell {} of {} of scan {}", next_ + 1,
                                        cells_, maps_.size()),
                            fix_file);
      }
      if (width_ > 0 && parse_plain_row(' ', line, std::span(values_).first(width_))) return;
      split_at_blanks(line, fields_);
    } while (fields_.empty());
    const std::size_t count = fields_.size();
    if (count != 3 && count != 4 && count != 6 && count != 7 && count != 10) {
      input_.fail_at_line(fmt::format("expected 3, 4, 6, 7 or 10 values but found {}", count),
                          fix_file);
    }
    for (std::size_t i = 0; i < count; ++i) values_[i] = require_number(input_, fields_[i]);
    // Some writers leave the colour out of missing returns.
    if (triple(0) == Vec3d{}) return;
    if (width_ > 0 && count != width_) {
      input_.fail_at_line(fmt::format("expected {} values but found {}", width_, count), fix_file);
    }
    width_ = count;
  }

  [[nodiscard]] Vec3d triple(std::size_t at) const {
    return {values_[at], values_[at + 1], values_[at + 2]};
  }

  void read_cell(PointBatch& batch) {
    read_values();
    const std::uint64_t cell = next_++;
    if (triple(0) == Vec3d{}) return;
    const RangeMap& map = maps_.back();
    if (width_ >= 6) {
      batch.colours.resize(batch.size());
      batch.colours.push_back(unsettled_colour(triple(width_ == 6 ? 3 : 4), ColourRange::bits_8));
    }
    if (width_ % 3 == 1) {
      for (std::size_t i = 0; i < carried_.size(); ++i) {
        if (!carried_[i]) continue;
        batch.fields[i].resize(batch.size(), no_value);
        batch.fields[i].push_back(values_[3]);
      }
      batch.intensities.resize(batch.size());
      batch.intensities.push_back(float(values_[3]));
    }
    const Vec3d point = matrix_.place(triple(0));
    batch.positions.push_back(point);
    batch.sights.push_back(normalized(map.pose.translation - point).as<float>());
    batch.cells.push_back(
        {map.number, std::uint32_t(cell % map.rows), std::uint32_t(cell / map.rows)});
  }

  InputStream input_;
  Fields fields_;
  std::vector<RangeMap> maps_;
  Pose matrix_;
  CarriedFields carried_;
  std::uint64_t cells_ = 0;
  std::uint64_t next_ = 0;
  std::size_t width_ = 0;  ///< Values a line, once the scan has had a return.
  std::array<double, 10> values_{};
};

std::size_t count_ptx_slices(const ScanSource& source) {
  const PtxPoints checked(source.path);
  return 1;
}

std::uint64_t estimate_ptx_points(const ScanSource& source) {
  PtxPoints points(source.path);
  PointBatch head;
  points.decode(head, head_points);
  if (head.size() < head_points) return head.size();
  const std::uint64_t bytes = std::max(estimate_content_bytes(source.path), points.offset());
  return std::uint64_t(double(head_points) / double(points.offset()) * double(bytes));
}

std::unique_ptr<PointDecoder> open_ptx(const ScanSource& source, Slice) {
  return std::make_unique<PtxPoints>(source.path);
}

}  // namespace

const ScanFormat ptx_format{count_ptx_slices, estimate_ptx_points, open_ptx};

}  // namespace ashlar
