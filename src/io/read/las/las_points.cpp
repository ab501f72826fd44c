#include "src/io/read/las/las_points.hpp"

#include <algorithm>
#include <array>

#include "src/io/read/las/extra_bytes.hpp"
#include "src/io/read/las/las_crs.hpp"
#include "src/io/read/las/las_fields.hpp"
#include "src/io/read/las/record_sources.hpp"

namespace ashlar {
namespace las {
namespace {

constexpr std::size_t block_records = 1024;

/// The specification asks for 16 bits, but many writers store 0 to 255. Others widen a byte by 256
/// or by 257, and a shift undoes both exactly.
Colour colour_of(const Rgb& rgb) {
  const bool wide = (rgb[0] | rgb[1] | rgb[2]) > 255;
  const int shift = wide ? 8 : 0;
  const bool black = (rgb[0] | rgb[1] | rgb[2]) == 0;
  const auto range = std::uint8_t(wide ? ColourRange::bits_16 : ColourRange::bits_8);
  return {std::uint8_t(rgb[0] >> shift), std::uint8_t(rgb[1] >> shift),
          std::uint8_t(rgb[2] >> shift), std::uint8_t(black ? 255 : unsettled + range)};
}

class LasDecoder final : public PointDecoder {
 public:
  LasDecoder(const ScanSource& source, Slice slice)
      : header_(read_header(source.path)),

        source_(open_records(header_, slice)) {
    const ReadOptions& options = source.options;
    const bool shared_byte = class_shares_byte(header_);
    if (!options.unfiltered) withheld_ = header_.format >= 6 ? 4 : shared_byte ? 128 : 0;
    for (int byte = 0; byte < 256; ++byte) {
      const int id = shared_byte ? byte % 32 : byte;
      const bool noise = id == 7 || id == 18;
      wanted_[byte] =
          options.unfiltered ||
          (options.classes.empty() ? !noise : std::ranges::count(options.classes, id) > 0);
    }
  }

  void decode(PointBatch& batch, std::size_t most) override {
    while (batch.size() < most) {
      const std::span<Record> block =
          std::span(block_).first(std::min(block_records, most - batch.size()));
      extra_.clear();
      const std::size_t count = source_->read(block, extra_);
      if (count == 0) return;
      append(block.first(count), batch);
    }
  }

  [[nodiscard]] std::uint64_t filtered() const override { return filtered_; }

  [[nodiscard]] std::string layout() const override {
    const std::string extra = list_extra_fields(described_ ? *described_ : header_).note;
    return header_.note + (header_.note.empty() || extra.empty() ? "" : "; ") + extra;
  }

  [[nodiscard]] GpsClock clock() const override {
    return has_time(header_) ? header_.clock : GpsClock{};
  }

  [[nodiscard]] PointFields fields() const override {
    PointFields fields;
    for (const LasField& each : list_fields(described())) fields.push_back(each.field);
    return fields;
  }

  void carry(const CarriedFields& fields) override {
    const std::vector<LasField> all = list_fields(described());
    Details& details = header_.details;
    for (const auto& field : fields) {
      const LasField& each = carried_.emplace_back(field ? all[*field] : LasField{});
      details.any = true;
      if (each.extra_end > 0) details.extra_bytes.resize(header_.record_bytes - header_.extra_at);
      for (std::size_t i = each.extra_begin; i < each.extra_end; ++i) details.extra_bytes[i] = true;
    }
  }

 private:
  /// With every record that describes extra bytes. Those behind the points of a gzipped file take a
  /// pass over it, which only a run that asks for fields should pay for.
  [[nodiscard]] const Header& described() const {
    if (header_.file_bytes || header_.record_bytes == header_.extra_at) return header_;
    if (!described_) {
      Header whole = header_;
      read_extended_records(whole);
      described_ = std::move(whole);
    }
    return *described_;
  }

  [[nodiscard]] bool is_dropped(const Record& record) const {
    return !wanted_[record.classification] || (record.flags & withheld_) != 0;
  }

  void append(std::span<Record> records, PointBatch& batch) {
    const std::size_t stride = header_.details.extra_bytes.size();
    for (std::size_t k = 0; k < carried_.size(); ++k) {
      for (std::size_t i = 0; carried_[k].value && i < records.size(); ++i) {
        if (!is_dropped(records[i]))
          batch.fields[k].push_back(carried_[k].value(records[i], &extra_[i * stride]));
      }
    }
    const auto kept_end = std::remove_if(records.begin(), records.end(),
                                         [&](const Record& record) { return is_dropped(record); });
    filtered_ += records.end() - kept_end;
    records = records.first(kept_end - records.begin());

    const CoordinateSteps& steps =
        batch.steps.emplace(CoordinateSteps{header_.scale, header_.offset});
    for (const Record& record : records) {
      const auto [x, y, z] = record.position;
      batch.positions.push_back(
          steps.place(Vec3i{std::int32_t(x), std::int32_t(y), std::int32_t(z)}.as<double>()));
    }
    for (const Record& record : records) batch.intensities.push_back(record.intensity);
    if (header_.colour_at == 0) return;
    for (const Record& record : records) batch.colours.push_back(colour_of(record.colour));
  }

  Header header_;
  mutable std::optional<Header> described_;
  std::vector<LasField> carried_;
  std::string extra_;
  std::unique_ptr<RecordSource> source_;
  std::array<bool, 256> wanted_{};
  std::uint8_t withheld_ = 0;
  std::uint64_t filtered_ = 0;
  std::array<Record, block_records> block_;
};

std::size_t slices_of(const ScanSource& source) {
  const Header header = read_header(source.path);
  return std::min<std::uint64_t>(slices_for(header.points), count_independent_parts(header));
}

std::uint64_t points_of(const ScanSource& source) {
  const Header header = read_header(source.path);
  const std::uint64_t bytes = most_content_bytes(source.path);
  if (!header.compression) return std::min(header.points, bytes / header.record_bytes);
  // No symbol is ever certain, so even identical points take some room.
  constexpr std::uint64_t most_points_a_byte = 4096;
  return std::min(header.points, std::min(bytes, header.points) * most_points_a_byte);
}

std::unique_ptr<PointDecoder> open(const ScanSource& source, Slice slice) {
  return std::make_unique<LasDecoder>(source, slice);
}

std::string crs_of(const ScanSource& source) {
  Header header = read_header(source.path);
  if (!header.file_bytes) read_extended_records(header);
  return declared_crs(header);
}

}  // namespace
}  // namespace las

const ScanFormat las_format{las::slices_of, las::points_of, las::open, las::crs_of};

bool looks_like_las(std::string_view head) { return head.starts_with("LASF"); }

}  // namespace ashlar
