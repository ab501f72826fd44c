// Stanford `.conf` files, which give each range scan of a set its pose.
#pragma once

#include <filesystem>
#include <vector>

#include "src/io/read/scan_reader.hpp"

namespace ashlar {

/// The scans of the `bmesh` lines, in order, each seen from +z in its own frame.
/// \throws InputError if a line is malformed, a scan is missing, or there is none
[[nodiscard]] std::vector<ScanSource> read_conf_set(const std::filesystem::path& path);

/// Whether the file begins as a set does. Other programs use the extension too.
[[nodiscard]] bool looks_like_conf_set(const std::filesystem::path& path);

}  // namespace ashlar
