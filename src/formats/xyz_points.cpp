#include "src/formats/xyz_points.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cassert>
#include <limits>
#include <vector>

#include "src/formats/xyz_layout.hpp"

namespace ashlar {
namespace {

// Four million rows of three coordinates with seven digits each.
constexpr std::uint64_t slice_bytes = 128 << 20;
constexpr std::uint64_t sample_bytes = 96 << 10;

class XyzPoints final : public PointDecoder {
 public:
  XyzPoints(const std::filesystem::path& path, Slice slice)
      : layout_(detect_xyz_layout(path)), input_(path), row_(layout_.column_count) {
    const PointColumns& columns = layout_.columns;
    for (const auto& triple : {std::optional(columns.position), columns.normal, columns.colour}) {
      if (triple) used_columns_.insert(used_columns_.end(), triple->begin(), triple->end());
    }
    if (slice.count == 1) {
      std::string_view preamble;
      while (input_.offset() < layout_.first_row_offset && input_.read_line(preamble)) {
      }
      return;
    }
    assert(input_.size());
    const std::uint64_t row_bytes = *input_.size() - layout_.first_row_offset;
    input_.seek_line(layout_.first_row_offset + slice.begin(row_bytes));
    end_offset_ = layout_.first_row_offset + slice.end(row_bytes);
  }

  void decode(PointBatch& batch, std::size_t most) override {
    std::string_view line;
    while (batch.size() < most && input_.offset() < end_offset_ && input_.read_line(line)) {
      if (parse_plain_row(layout_.separator, line, row_) || parse_any_row(line)) {
        layout_.columns.append(row_, batch);
      }
    }
  }

 private:
  /// \return false for a blank line or a comment
  bool parse_any_row(std::string_view line) {
    if (!layout_.split(line, fields_)) return false;
    if (fields_.size() != layout_.column_count) {
      input_.fail_at_line(fmt::format("expected {} columns, as in the first row, but found {}",
                                      layout_.column_count, fields_.size()),
                          "copy the file again if it was cut short, or correct the line");
    }
    for (const std::size_t i : used_columns_) row_[i] = require_number(input_, fields_[i]);
    return true;
  }

  XyzLayout layout_;
  InputStream input_;
  std::uint64_t end_offset_ = std::numeric_limits<std::uint64_t>::max();
  std::vector<std::size_t> used_columns_;
  Fields fields_;
  std::vector<double> row_;
};

}  // namespace

std::size_t count_xyz_slices(const std::filesystem::path& path) {
  const XyzLayout layout = detect_xyz_layout(path);
  const std::optional<std::uint64_t> size = open_bytes(path)->size();
  return size ? (*size - layout.first_row_offset + slice_bytes - 1) / slice_bytes : 1;
}

std::uint64_t estimate_xyz_points(const std::filesystem::path& path) {
  const XyzLayout layout = detect_xyz_layout(path);
  InputStream input(path);
  input.skip(layout.first_row_offset);
  std::uint64_t rows = 0;
  Fields fields;
  for (std::string_view line; input.offset() < layout.first_row_offset + sample_bytes;) {
    if (!input.read_line(line)) return rows;
    rows += layout.split(line, fields);
  }
  const double rows_per_byte = double(rows) / double(input.offset() - layout.first_row_offset);
  const std::uint64_t rest =
      std::max(estimate_content_bytes(path), input.offset()) - input.offset();
  return rows + std::uint64_t(rows_per_byte * double(rest));
}

std::unique_ptr<PointDecoder> open_xyz_points(const std::filesystem::path& path, Slice slice) {
  return std::make_unique<XyzPoints>(path, slice);
}

}  // namespace ashlar
