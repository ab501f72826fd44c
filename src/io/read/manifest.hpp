// A JSON file that gives scans a pose, a scanner position or a depth camera.
#pragma once

#include <filesystem>
#include <vector>

#include "src/io/read/scan_reader.hpp"

namespace ashlar {

/// \throws InputError for malformed JSON, and by name for an unknown key or a wrong value
[[nodiscard]] std::vector<ScanSource> read_manifest(const std::filesystem::path& path);

}  // namespace ashlar
