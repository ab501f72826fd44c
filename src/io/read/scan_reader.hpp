// The one interface behind which every point format is read.
#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "src/io/read/decode/scan_source.hpp"
#include "src/points/gps_clock.hpp"
#include "src/points/path_fit.hpp"
#include "src/points/point_batch.hpp"

namespace ashlar {

/// Turns what the user named into files of points, in a repeatable order: a `.conf` set becomes its
/// scans, and a folder the sets and scans that it holds.
/// \throws InputError if a file is missing, or a folder holds no scans
[[nodiscard]] std::vector<ScanSource> expand_inputs(std::span<const std::filesystem::path> inputs);

/// What a folder holds directly, as separate scan sets: each folder, each `.conf` set, and each
/// scan that no set names. Whatever is wrong with one of them shows only once that one is expanded.
[[nodiscard]] std::vector<std::filesystem::path> list_scan_sets(
    const std::filesystem::path& folder);

/// Whether nothing in a folder, or in those within it, looks like a scan or a set of them.
[[nodiscard]] bool lacks_scans(const std::filesystem::path& folder);

/// How the times of points fall on a trajectory.
struct TimeTally {
  double earliest = std::numeric_limits<double>::infinity();
  double latest = -std::numeric_limits<double>::infinity();
  std::uint64_t placed = 0;  ///< The points at whose time it has a position.

  void add(const TimeTally& other) {
    *this = {std::min(earliest, other.earliest), std::max(latest, other.latest),
             placed + other.placed};
  }
};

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
  /// The valid points dropped so far for their class or flags.
  [[nodiscard]] virtual std::uint64_t filtered() const = 0;
  /// Those that the points so far have named in their cells, with poses in the world.
  [[nodiscard]] virtual std::vector<RangeMap> range_maps() const = 0;
  /// What was guessed about the file, in words for the log; empty if nothing was.
  [[nodiscard]] virtual std::string layout() const = 0;
  /// Likewise, what the points so far have shown.
  [[nodiscard]] virtual std::string remark() const = 0;
  [[nodiscard]] virtual TimeTally times() const = 0;
};

/// The number of slices, at least 1, that can be read independently: one to four million points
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

/// The coordinate reference system that the file declares, as WKT or `EPSG:n`; empty if none.
[[nodiscard]] std::string read_crs(const ScanSource& source);

/// What its points carry besides position, normal and colour.
[[nodiscard]] PointFields list_fields(const ScanSource& source);

/// That of its first point's time; unknown if it has none. A reader gives the times of any dated
/// clock as adjusted standard GPS time.
[[nodiscard]] GpsClock::Kind read_clock(const ScanSource& source);

/// Some points of scans that have a trajectory.
struct PathSample {
  Bounds bounds;
  std::vector<Sighting> sightings;  ///< Of those that the trajectory places.
};

/// Adds the first points of a slice, up to `most`.
void sample_path(const ScanSource& source, std::size_t slice, std::size_t most, PathSample& sample);

/// `ScanReader::layout`, as far as the head of the file shows it.
[[nodiscard]] std::string read_layout(const ScanSource& source);

/// What decompressing the file takes, beyond the few megabytes of any reader.
[[nodiscard]] std::size_t decompressor_memory(const ScanSource& source);

/// Reads the whole file.
[[nodiscard]] std::unique_ptr<ScanReader> open_scan(const ScanSource& source);

}  // namespace ashlar
