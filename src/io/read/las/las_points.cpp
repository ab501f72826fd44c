#include "src/io/read/las/las_points.hpp"

#include <algorithm>
#include <array>

#include "src/io/read/las/las_crs.hpp"
#include "src/io/read/las/record_sources.hpp"

namespace ashlar {
namespace las {
namespace {

constexpr std::size_t block_records = 1024;

/// The specification asks for 16-bit colour, but many writers store 0 to 255. The same points are
/// sampled whichever slice asks, from all over the file, since its head may be dark or uncoloured.
bool has_8_bit_colour(const Header& header) {
  constexpr std::uint64_t head_points = 1 << 16;
  constexpr std::uint64_t probe_points = 1 << 11;
  constexpr std::size_t probes = 8;
  std::array<Record, block_records> records;
  std::uint16_t highest = 0;
  const auto sample = [&](Slice slice, std::uint64_t points) {
    const std::unique_ptr<RecordSource> source = open_records(header, slice);
    for (std::uint64_t seen = 0; seen < points && highest <= 255;) {
      const std::size_t count = source->read(records);
      if (count == 0) break;
      for (std::size_t i = 0; i < count; ++i)
        highest = std::max(highest, std::ranges::max(records[i].colour));
      seen += count;
    }
  };
  const bool spread = header.file_bytes && header.points > 4 * probe_points;
  for (std::size_t i = 0; spread && i < probes && highest <= 255; ++i)
    sample({i, probes}, i == 0 ? 4 * probe_points : probe_points);
  if (highest == 0) sample({}, head_points);
  return highest > 0 && highest <= 255;
}

class LasDecoder final : public PointDecoder {
 public:
  LasDecoder(const ScanSource& source, Slice slice)
      : header_(read_header(source.path)),
        eight_bit_(header_.colour_at != 0 && has_8_bit_colour(header_)),
        source_(open_records(header_, slice)) {
    const ReadOptions& options = source.options;
    // LAS 1.0 has no flags, and formats up to 5 keep them in the class's top three bits.
    const bool shared_byte = header_.format < 6 && header_.minor_version > 0;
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
      const std::size_t count = source_->read(block);
      if (count == 0) return;
      append(block.first(count), batch);
    }
  }

  [[nodiscard]] std::uint64_t filtered() const override { return filtered_; }

  [[nodiscard]] std::string layout() const override {
    if (!eight_bit_) return header_.note;
    return header_.note + (header_.note.empty() ? "" : "; ") + "colours run to 255";
  }

 private:
  void append(std::span<Record> records, PointBatch& batch) {
    const auto kept_end = std::remove_if(records.begin(), records.end(), [&](const Record& record) {
      return !wanted_[record.classification] || (record.flags & withheld_) != 0;
    });
    filtered_ += records.end() - kept_end;
    records = records.first(kept_end - records.begin());

    const Vec3d scale = header_.scale;
    const Vec3d offset = header_.offset;
    for (const Record& record : records) {
      const auto [x, y, z] = record.position;
      batch.positions.push_back({std::int32_t(x) * scale.x + offset.x,
                                 std::int32_t(y) * scale.y + offset.y,
                                 std::int32_t(z) * scale.z + offset.z});
    }
    if (header_.colour_at == 0) {
      for (const Record& record : records) batch.intensities.push_back(record.intensity);
      return;
    }
    // Writers widen a byte by 256 or by 257, and the shift undoes both exactly.
    const int shift = eight_bit_ ? 0 : 8;
    const auto narrow = [&](std::uint16_t value) {
      return std::uint8_t(std::min(value >> shift, 255));
    };
    for (const Record& record : records) {
      const Rgb& rgb = record.colour;
      batch.colours.push_back({narrow(rgb[0]), narrow(rgb[1]), narrow(rgb[2]), 255});
    }
  }

  Header header_;
  bool eight_bit_;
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
