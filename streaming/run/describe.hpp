#pragma once

#include <filesystem>
#include <set>
#include <span>
#include <string>

#include "src/io/read/scan_summary.hpp"

namespace ashlar {

struct InputDescription {
  std::size_t files = 0;
  ScanSummary all;
  std::set<std::string> systems;  ///< The coordinate reference systems declared.
  std::set<std::string> layouts;  ///< What was guessed about the files.
  std::set<std::string> fields;   ///< What `--attributes` can name.
};

/// Reads every valid point, whatever its class, of the files, folders and stores named.
[[nodiscard]] InputDescription describe_inputs(std::span<const std::filesystem::path> inputs,
                                               ReadOptions options = {});

}  // namespace ashlar
