#pragma once

#include <filesystem>
#include <span>

#include "src/formats/scan_summary.hpp"

namespace ashlar {

struct InputDescription {
  std::size_t files = 0;
  ScanSummary all;
};

/// Reads every point of the files, folders and stores named.
[[nodiscard]] InputDescription describe_inputs(std::span<const std::filesystem::path> inputs);

}  // namespace ashlar
