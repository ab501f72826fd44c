// The scans of a site as files.
#pragma once

#include <filesystem>

#include "src/synth/synthetic_scan.hpp"

namespace ashlar::site {

/// A `path` that ends in `.ply` gets one bare cloud, shuffled if it is from stations. Any other is
/// a folder, which gets the same points as a PLY file for each station, and their manifest. Writes
/// the true surface too, if the options name a file for it.
/// \throws UsageError, before anything is written; IoError
void write_site(const SynthOptions& options, const std::filesystem::path& path);

}  // namespace ashlar::site
