// Folders of depth images with poses, in the TUM and the 7-Scenes (3DMatch) layout.
#pragma once

#include <filesystem>
#include <vector>

#include "src/io/read/decode/scan_source.hpp"

namespace ashlar {

[[nodiscard]] bool is_depth_folder(const std::filesystem::path& folder);

/// Whether a file of such a folder holds poses, intrinsics or the like, and so no points.
[[nodiscard]] bool is_depth_side_file(const std::filesystem::path& file);

/// \pre is_depth_folder(folder)
/// \throws InputError if the poses or intrinsics are missing or malformed
[[nodiscard]] std::vector<ScanSource> read_depth_folder(const std::filesystem::path& folder);

}  // namespace ashlar
