// From files to one octree of points: an external merge sort whose runs are small octrees.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "streaming/engine/engine.hpp"
#include "streaming/model/point_layer.hpp"
#include "streaming/model/scan_set.hpp"

namespace ashlar {

struct IngestShape {
  std::size_t run_points = 1 << 20;  ///< Points sorted in memory at once.
  std::size_t fan_in = 64;           ///< Runs merged at once.
  /// From so many on, a merge frees its input as it goes. For fewer that is not worth its syncs.
  std::uint64_t least_consumed_points = 50'000'000;
};

/// The scans as the store is to know them: by their content.
[[nodiscard]] ScanSet identify_scans(Engine& engine, const ScanSet& scans);

/// A point's scan id is the position of its file in `scans`.
/// \throws InputError if a file is bad, unless `skip_bad`; if none holds a point; if their
///         coordinate systems differ
[[nodiscard]] StoredPoints ingest_points(Engine& engine, const ScanSet& scans,
                                         bool skip_bad = false, const IngestShape& shape = {});

}  // namespace ashlar
