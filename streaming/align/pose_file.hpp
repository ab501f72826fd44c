// `--poses`: the scans with their corrected poses, as a manifest that can be given as an input.
#pragma once

#include <filesystem>

#include "streaming/model/report.hpp"
#include "streaming/model/scan_set.hpp"
#include "streaming/sight/viewpoints.hpp"

namespace ashlar {

/// \throws UsageError unless each file has one pose, as a manifest needs
void require_one_pose_each(const ScanSet& scans, const Viewpoints& viewpoints);

/// \pre require_one_pose_each
void write_poses(const std::filesystem::path& file, const ScanSet& scans,
                 const Alignment& alignment);

}  // namespace ashlar
