// Test scans as files.
#pragma once

#include <filesystem>

#include "src/synth/synthetic_scan.hpp"

namespace ashlar {

/// Writes binary PLY or XYZ text, as the extension says, whole or not at all. Coordinates are
/// `double` where `float` would be off by more than a millionth of the extent. For the shape
/// `site`, see `site::write_site`. \throws UsageError, InputError, IoError
void write_synthetic_scan(const SynthOptions& options, const std::filesystem::path& path);

}  // namespace ashlar
