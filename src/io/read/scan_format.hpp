// Tells the format of a file. A new format needs a decoder, and an entry in this file's tables.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>

#include "src/io/read/decode/point_decoder.hpp"
#include "src/io/read/scan_reader.hpp"

namespace ashlar {

extern const ScanFormat ply_format;
extern const ScanFormat off_format;

/// Judges by content first and by extension second; other text is taken for a table.
/// \throws InputError if the file is missing, empty, or of a format that cannot be read
[[nodiscard]] const ScanFormat& detect_format(const std::filesystem::path& path);

/// Whether a file that was found in a folder, and not named by the user, is meant as a scan.
[[nodiscard]] bool is_scan_file(const std::filesystem::path& path);

}  // namespace ashlar
