// Tells the format of a file. A new format needs a decoder, and an entry in this file's tables.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>

#include "src/formats/point_decoder.hpp"
#include "src/formats/scan_reader.hpp"

namespace ashlar {

/// The functions of scan_reader.hpp, for one format.
struct ScanFormat {
  std::size_t (*count_slices)(const ScanSource&);
  std::uint64_t (*estimate_points)(const ScanSource&);
  std::unique_ptr<PointDecoder> (*open)(const ScanSource&, Slice);
  std::string (*read_crs)(const ScanSource&) = nullptr;
};

extern const ScanFormat ply_format;
extern const ScanFormat off_format;

/// Judges by content first and by extension second; other text is taken for a table.
/// \throws InputError if the file is missing, empty, or of a format that cannot be read
[[nodiscard]] const ScanFormat& detect_format(const std::filesystem::path& path);

/// Whether a file that was found in a folder, and not named by the user, is meant as a scan.
[[nodiscard]] bool is_scan_file(const std::filesystem::path& path);

/// The extension in lower case, compression aside: `.ply` for `A.PLY.gz`.
[[nodiscard]] std::string format_extension(const std::filesystem::path& path);

}  // namespace ashlar
