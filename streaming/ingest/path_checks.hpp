// Holds the scans' trajectory and clocks against their points.
#pragma once

#include <string>

#include "streaming/engine/monitor.hpp"
#include "streaming/model/point_layer.hpp"
#include "streaming/model/scan_set.hpp"

namespace ashlar {

/// Warns if the scans carry their GPS times, and only some of them tell the week.
void check_clocks(const ScanSet& scans, Monitor& monitor);

/// Tests the trajectory, if there is one, against a sample of the points, before they are read.
/// \throws InputError with both boxes if no scanner can have been there
void check_path(const ScanSet& scans, const std::string& crs, Monitor& monitor);

/// Tests it against all the points, once they are read.
/// \throws InputError with both ranges if the times do not overlap, or as `check_path` does
void check_path_covers(const ReadOptions& options, const StoredPoints& points,
                       const TimeTally& times, Monitor& monitor);

}  // namespace ashlar
