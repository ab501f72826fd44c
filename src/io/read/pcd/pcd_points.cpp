#include "src/io/read/pcd/pcd_points.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cstring>

#include "src/io/read/decode/field_names.hpp"
#include "src/io/read/decode/point_columns.hpp"
#include "src/io/read/pcd/lzf_stream.hpp"
#include "src/io/read/pcd/pcd_header.hpp"
#include "src/io/read/stream/text_fields.hpp"

namespace ashlar {
namespace pcd {
namespace {

InputStream open_input(const std::filesystem::path& path) {
  return InputStream(path, content_marked_by(path, "\nDATA ascii"));
}

double load(const Field& field, const char* bytes) {
  std::uint64_t raw = 0;
  std::memcpy(&raw, bytes, field.size);
  if (field.type == 'f')
    return field.size == 4 ? std::bit_cast<float>(std::uint32_t(raw)) : std::bit_cast<double>(raw);
  const std::size_t spare = 64 - 8 * field.size;
  return field.type == 'u' ? double(raw) : double(std::int64_t(raw << spare) >> spare);
}

class PcdPoints final : public PointDecoder {
 public:
  PcdPoints(const std::filesystem::path& path, Slice slice)
      : input_(open_input(path)),
        header_(read_header(input_)),
        next_(slice.begin(header_.points)),
        end_(slice.end(header_.points)),
        row_(header_.fields.size()) {
    find_columns();
    if (header_.encoding == Encoding::binary) input_.skip(next_ * header_.record_size);
  }

  [[nodiscard]] PointFields fields() const override {
    PointFields fields(header_.fields.size());
    for (std::size_t i = 0; i < fields.size(); ++i) {
      const Field& field = header_.fields[i];
      if (columns_.is_taken(i) || i == packed_ || field.count != 1) continue;
      const bool wide = field.size > (field.type == 'u' ? 2 : 4);
      fields[i] = describe_field(field.spelling, field.type == 'f' ? FieldStorage::fractions
                                                 : wide            ? FieldStorage::beyond_int32
                                                                   : FieldStorage::whole);
    }
    return fields;
  }

  void carry(const CarriedFields& fields) override {
    columns_.carried = fields;
    for (const auto& column : fields) {
      if (column && std::ranges::count(used_, *column) == 0) used_.push_back(*column);
    }
  }

  void decode(PointBatch& batch, std::size_t most) override {
    // Compressed data holds field after field, so each is followed by a decoder of its own.
    while (header_.encoding == Encoding::compressed && planes_.size() < used_.size())
      planes_.emplace_back(input_.path(), input_.offset(), header_.packed_bytes);
    for (; batch.size() < most && next_ < end_; ++next_) {
      read_record();
      if (header_.organised() && is_no_return()) continue;
      columns_.append(row_, batch);
      if (packed_) {
        const auto rgb = std::uint32_t(row_[*packed_]);
        batch.colours.push_back(
            {std::uint8_t(rgb >> 16U), std::uint8_t(rgb >> 8U), std::uint8_t(rgb), 255});
      }
      if (header_.organised())
        batch.cells.push_back(
            {1, std::uint32_t(next_ / header_.width), std::uint32_t(next_ % header_.width)});
    }
    if (batch.size() > 0) return;
    if (header_.encoding == Encoding::ascii) require_no_more_records(input_);
    // Only its end shows whether a gzipped file is whole.
    if (!input_.size()) input_.skip(~std::uint64_t{0} >> 1U);
  }

  /// Every writer puts the origin there unless told otherwise, so that alone says nothing.
  [[nodiscard]] std::optional<Vec3d> station() const override {
    if (!header_.organised() && header_.viewpoint.translation == Vec3d{}) return std::nullopt;
    return header_.viewpoint.translation;
  }

  [[nodiscard]] std::vector<RangeMap> range_maps() const override {
    if (!header_.organised()) return {};
    return {{1,
             Sensor::pinhole,
             std::uint32_t(header_.height),
             std::uint32_t(header_.width),
             header_.viewpoint,
             {}}};
  }

 private:
  /// Some drivers write zeros for it, where PCL writes NaN.
  [[nodiscard]] bool is_no_return() const {
    return std::ranges::all_of(columns_.position, [&](std::size_t i) { return row_[i] == 0; });
  }

  void find_columns() {
    std::vector<std::string> names;
    for (const Field& field : header_.fields) names.push_back(field.count > 0 ? field.name : "");
    const std::optional<PointColumns> columns = columns_by_name(names);
    if (!columns)
      input_.fail_at_byte("the header has no fields x, y and z",
                          "check that the file holds points");
    columns_ = *columns;
    if (columns_.colour && header_.fields[(*columns_.colour)[0]].type != 'f')
      columns_.least_range = ColourRange::bits_8;
    if (columns_.intensity) used_.push_back(*columns_.intensity);
    for (const auto& triple :
         {std::optional(columns_.position), columns_.normal, columns_.colour}) {
      if (triple) used_.insert(used_.end(), triple->begin(), triple->end());
    }
    for (std::size_t i = 0; i < names.size() && !columns_.colour && !packed_; ++i) {
      if ((names[i] != "rgb" && names[i] != "rgba") || header_.fields[i].size != 4) continue;
      // Whatever type it declares, its bits are the colour.
      header_.fields[i].type = 'u';
      packed_ = i;
      used_.push_back(i);
    }
  }

  void read_record() {
    if (header_.encoding == Encoding::ascii) return read_text_record();
    const bool binary = header_.encoding == Encoding::binary;
    const std::string_view record = binary ? input_.peek(header_.record_size) : "";
    if (binary && record.size() < header_.record_size)
      input_.fail_at_byte(ends_early(), "copy the file again");
    for (std::size_t i = 0; i < used_.size(); ++i) {
      const Field& field = header_.fields[used_[i]];
      if (!binary && next_ == 0) planes_[i].skip(field.offset * header_.points);
      row_[used_[i]] =
          load(field, binary ? &record[field.offset] : planes_[i].read(field.size * field.count));
    }
    if (binary) input_.consume(header_.record_size);
  }

  void read_text_record() {
    if (!read_fields(input_, fields_))
      input_.fail_at_line(ends_early(), "copy the file again, or correct POINTS in its header");
    if (fields_.size() != header_.record_size) {
      input_.fail_at_line(
          fmt::format("expected {} values but found {}", header_.record_size, fields_.size()),
          "copy the file again if it was cut short, or correct the line");
    }
    for (const std::size_t i : used_)
      row_[i] = require_number(input_, fields_[header_.fields[i].offset]);
    if (!packed_) return;
    // Old writers print the float that has the colour's bits: tiny, or with an alpha, huge.
    double& rgb = row_[*packed_];
    if (rgb == std::floor(rgb) && std::abs(rgb) < 0x1p32) {
      rgb = std::uint32_t(std::int64_t(rgb));
    } else {
      rgb = std::abs(rgb) <= std::numeric_limits<float>::max()
                ? std::bit_cast<std::uint32_t>(float(rgb))
                : 0;
    }
  }

  [[nodiscard]] std::string ends_early() const {
    return fmt::format("file ends inside point {} of {}", next_ + 1, header_.points);
  }

  InputStream input_;
  Header header_;
  std::uint64_t next_, end_;
  PointColumns columns_;
  std::optional<std::size_t> packed_;
  std::vector<std::size_t> used_;
  std::vector<LzfStream> planes_;
  Fields fields_;
  std::vector<double> row_;
};

std::size_t slices_of(const ScanSource& source) {
  InputStream input = open_input(source.path);
  const Header header = read_header(input);
  if (header.encoding != Encoding::binary || !input.size()) return 1;
  return slices_for(header.points);
}

std::uint64_t points_of(const ScanSource& source) {
  InputStream input = open_input(source.path);
  const Header header = read_header(input);
  return header.encoding == Encoding::compressed
             ? header.points
             : std::min(header.points, most_content_bytes(source.path) / header.record_size);
}

std::unique_ptr<PointDecoder> open(const ScanSource& source, Slice slice) {
  return std::make_unique<PcdPoints>(source.path, slice);
}

}  // namespace
}  // namespace pcd

const ScanFormat pcd_format{pcd::slices_of, pcd::points_of, pcd::open};

}  // namespace ashlar
