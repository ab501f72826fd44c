// The first stage: slices of files become runs, which are small octrees of points.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "streaming/engine/engine.hpp"
#include "streaming/ingest/carried_points.hpp"
#include "streaming/ingest/shape.hpp"
#include "streaming/model/point_layer.hpp"
#include "streaming/model/scan_set.hpp"

namespace ashlar {

/// A run's leaves carry its number as their tag. The number starts with its scan's.
constexpr std::uint32_t scan_of_run(std::uint64_t run) { return std::uint32_t(run >> 40U); }

[[nodiscard]] Stage read_stage(const ScanSet& scans, std::size_t run_points);

/// \param skip_bad whether a file that turns out bad is noted, instead of ending the stage
[[nodiscard]] LeafLayer read_scans(Engine& engine, const ScanSet& scans, const IngestShape& shape,
                                   bool skip_bad, const std::optional<CarriedPoints>& carried);

/// What the colours of each scan run to, now that all of them have been seen.
[[nodiscard]] std::map<std::uint32_t, ColourRange> colour_ranges(const LeafLayer& runs);

/// Gathers what reading found out, apart from the points.
[[nodiscard]] CatalogueLayer catalogue_scans(Engine& engine, const LeafLayer& runs,
                                             const std::optional<CarriedPoints>& carried);

}  // namespace ashlar
