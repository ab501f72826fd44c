// The one interface behind which every point format is read.
#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "src/geometry/point_batch.hpp"

namespace ashlar {

/// world = rotation * scan + translation
struct Pose {
  std::array<Vec3d, 3> rotation_rows{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  Vec3d translation;
};

/// One file of points, with what its scan set says about it.
struct ScanSource {
  std::filesystem::path path;
  std::optional<Pose> pose;
  std::optional<Vec3d> sight;  ///< Towards the sensor, in the scan's own frame.
};

/// Turns what the user named into files of points, in a repeatable order: a `.conf` set becomes its
/// scans, and a folder the sets and scans that it holds.
/// \throws InputError if a file is missing, or a folder holds no scans
[[nodiscard]] std::vector<ScanSource> expand_inputs(std::span<const std::filesystem::path> inputs);

/// What a folder holds directly, as separate scan sets: each folder, each `.conf` set, and each
/// scan that no set names. Whatever is wrong with one of them shows only once that one is expanded.
[[nodiscard]] std::vector<std::filesystem::path> list_scan_sets(
    const std::filesystem::path& folder);

/// Streams points in file order, in a few megabytes of memory whatever the file claims.
class ScanReader {
 public:
  virtual ~ScanReader() = default;

  /// Replaces the batch's content with the next points, at least one and at most `most`.
  /// \return false, with an empty batch, once there are no more
  /// \throws InputError with file, position, cause and remedy
  virtual bool read(PointBatch& batch, std::size_t most) = 0;

  /// The points passed over so far because a coordinate was not finite.
  [[nodiscard]] virtual std::uint64_t non_finite() const = 0;
};

/// The number of slices, at least 1, that can be read independently: about four million points
/// each where the format allows seeking. It depends on the file alone, and the slices in order hold
/// exactly the file's points in order.
/// \throws InputError for what the header and the file's size already show to be wrong
[[nodiscard]] std::size_t count_slices(const ScanSource& source);

/// The number of points, finite or not, judged from the first few hundred kilobytes. For PLY and
/// OFF it is the header's count, or what the file could hold if that is less. For a table it
/// assumes that the rest is like the head, and is exact if the head is all there is. \throws
/// InputError for what that much of the file shows to be wrong
[[nodiscard]] std::uint64_t estimate_points(const ScanSource& source);

[[nodiscard]] std::unique_ptr<ScanReader> open_slice(const ScanSource& source, std::size_t slice);

/// Reads the whole file.
[[nodiscard]] std::unique_ptr<ScanReader> open_scan(const ScanSource& source);

}  // namespace ashlar
