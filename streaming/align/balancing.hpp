// Makes the stations agree in colour. See docs/developers/alignment.md.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "streaming/model/method.hpp"

namespace ashlar {

/// For each view that stood still; nothing if the options want no colours, or the raw ones.
/// \param kept the gains that some must have
[[nodiscard]] std::vector<Vec3d> choose_gains(Engine& engine, const ScanSet& scans,
                                              const StoredPoints& points, const Survey& survey,
                                              const ExportOptions& options,
                                              std::span<const std::optional<Vec3d>> kept = {});

/// Sets `survey.colours`, if there are gains.
void balance_colours(Engine& engine, const ScanSet& scans, const StoredPoints& points,
                     std::span<const Vec3d> gains, Survey& survey);

/// None if all are 1.
[[nodiscard]] std::vector<Gain> describe_gains(const ScanSet& scans, const StoredPoints& points,
                                               std::span<const Vec3d> gains);

}  // namespace ashlar
