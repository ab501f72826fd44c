// `--align`: refines the poses of all views against each other. See docs/developers/alignment.md.
#pragma once

#include "streaming/engine/engine.hpp"
#include "streaming/model/point_layer.hpp"
#include "streaming/model/report.hpp"
#include "streaming/model/scan_set.hpp"
#include "streaming/model/survey.hpp"

namespace ashlar {

struct AlignedPoints {
  StoredPoints points;  ///< Copies, where they belong. The stored ones stay as they were read.
  Alignment alignment;
  std::vector<Pose> corrections;  ///< Of each view.
};

/// \param kept the corrections that some views must have. The others are then aligned to those
[[nodiscard]] AlignedPoints align_points(Engine& engine, const ScanSet& scans,
                                         const StoredPoints& points, const Survey& survey,
                                         std::span<const std::optional<Pose>> kept = {});

}  // namespace ashlar
