// What a format must provide to be read as a scan.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "src/io/read/decode/scan_source.hpp"
#include "src/points/gps_clock.hpp"
#include "src/points/point_batch.hpp"

namespace ashlar {

/// One of `count` nearly equal parts of a file; by default the whole.
struct Slice {
  std::size_t index = 0;
  std::size_t count = 1;

  /// This part's share of `total` records or bytes is [begin(total), end(total)).
  [[nodiscard]] std::uint64_t begin(std::uint64_t total) const {
    return total / count * index + total % count * index / count;
  }
  [[nodiscard]] std::uint64_t end(std::uint64_t total) const {
    return Slice{index + 1, count}.begin(total);
  }
  [[nodiscard]] bool is_last() const { return index + 1 == count; }
};

/// A million points each, so that even a few threads end together; more in a huge file, so that
/// its shards stay few.
inline std::size_t slices_for(std::uint64_t points) {
  const auto of_size = [&](std::uint64_t each) { return (points + each - 1) / each; };
  return std::max(std::clamp<std::uint64_t>(of_size(1 << 20), 1, 64), of_size(4 << 20));
}

/// For each column of a batch's `fields`, its place among a decoder's, if it has one.
using CarriedFields = std::vector<std::optional<std::size_t>>;

/// Delivers points as the file has them: in its own frame, finite or not, with normals of any
/// length. ScanReader does the rest, once for every format.
class PointDecoder {
 public:
  virtual ~PointDecoder() = default;

  /// Puts up to `most` points into an empty batch, and none only at the end.
  virtual void decode(PointBatch& batch, std::size_t most) = 0;

  /// Those with no name are not to be had.
  [[nodiscard]] virtual PointFields fields() const { return {}; }
  /// Has `decode` fill those columns, which the batch must have. It may leave their ends out.
  /// \pre nothing was decoded yet
  virtual void carry(const CarriedFields& /*fields*/) {}
  /// What the file declares of the times in the batch that was decoded last.
  [[nodiscard]] virtual GpsClock clock() const { return {}; }

  /// Towards the sensor, where the file gives one direction for all its points.
  [[nodiscard]] virtual std::optional<Vec3d> sight() const { return std::nullopt; }
  /// The sensor's position, where the file gives one for all its points. A decoder of several scans
  /// moves them into the file's frame itself, and fills in the batch's `sights`.
  [[nodiscard]] virtual std::optional<Vec3d> station() const { return std::nullopt; }

  // As in ScanReader, but in the file's frame.
  [[nodiscard]] virtual std::uint64_t filtered() const { return 0; }
  [[nodiscard]] virtual std::vector<RangeMap> range_maps() const { return {}; }
  [[nodiscard]] virtual std::string layout() const { return {}; }
  [[nodiscard]] virtual std::string remark() const { return {}; }
};

/// The functions of scan_reader.hpp, for one format.
struct ScanFormat {
  std::size_t (*count_slices)(const ScanSource&);
  std::uint64_t (*estimate_points)(const ScanSource&);
  std::unique_ptr<PointDecoder> (*open)(const ScanSource&, Slice);
  std::string (*read_crs)(const ScanSource&) = nullptr;
};

}  // namespace ashlar
