// From files to one octree of points: an external merge sort whose runs are small octrees.
#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "streaming/engine/engine.hpp"
#include "streaming/ingest/carried_points.hpp"
#include "streaming/ingest/shape.hpp"
#include "streaming/model/point_layer.hpp"
#include "streaming/model/scan_set.hpp"

namespace ashlar {

/// The scans as the store is to know them: by their content. \param known see `take_digests`
[[nodiscard]] ScanSet identify_scans(Engine& engine, ScanSet scans, const ScanSet& known = {});

/// Merges runs into one octree, which is kept. \param counts of their points, and of the runs
[[nodiscard]] LeafLayer sort_runs(Engine& engine, LeafLayer runs, ReadCounts counts,
                                  const IngestShape& shape, const ReadOptions& options,
                                  std::set<std::uint32_t> bad_scans = {});

/// A point's scan id is the position of its file in `scans`.
/// \throws InputError if a file is bad, unless `skip_bad`; if none holds a point; if their
///         coordinate systems differ
[[nodiscard]] StoredPoints ingest_points(Engine& engine, const ScanSet& scans,
                                         bool skip_bad = false, const IngestShape& shape = {},
                                         const std::optional<CarriedPoints>& carried = {});

}  // namespace ashlar
