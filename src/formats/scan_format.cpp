#include "src/formats/scan_format.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "src/base/error.hpp"
#include "src/formats/off_file.hpp"
#include "src/formats/off_points.hpp"
#include "src/formats/ply_points.hpp"
#include "src/formats/xyz_layout.hpp"
#include "src/formats/xyz_points.hpp"

namespace ashlar {

template <auto count, auto estimate, auto open>
constexpr ScanFormat by_path{
    [](const ScanSource& source) { return count(source.path); },
    [](const ScanSource& source) { return estimate(source.path); },
    [](const ScanSource& source, Slice slice) { return open(source.path, slice); }};

const ScanFormat ply_format = by_path<count_ply_slices, estimate_ply_points, open_ply_points>;
const ScanFormat off_format = by_path<count_off_slices, estimate_off_points, open_off_points>;
const ScanFormat xyz_format = by_path<count_xyz_slices, estimate_xyz_points, open_xyz_points>;

namespace {

namespace fs = std::filesystem;

constexpr std::size_t head_bytes = 4096;
constexpr std::string_view convert = "convert it to PLY, OFF or an XYZ table in UTF-8";

constexpr std::array scan_extensions{".ply", ".off", ".xyz", ".xyzn", ".xyzrgb", ".pwn"};
/// These hold notes as often as points.
constexpr std::array text_extensions{".txt", ".csv", ".tsv", ".asc"};
/// Scans that cannot be read. A folder yields them all the same, to be refused by name: leaving
/// them out would give a surface with parts missing and no word of why.
constexpr std::array foreign_extensions{".las", ".laz", ".e57", ".pcd", ".ptx"};

template <std::size_t size>
bool is_among(std::string_view extension, const std::array<const char*, size>& extensions) {
  return std::find(extensions.begin(), extensions.end(), extension) != extensions.end();
}

/// The first word that is not in a `#` comment.
std::string_view first_word(std::string_view text) {
  if (text.starts_with("\xef\xbb\xbf")) text.remove_prefix(3);
  while (true) {
    text.remove_prefix(std::min(text.find_first_not_of(" \t\r\n"), text.size()));
    if (!text.starts_with('#')) return text.substr(0, text.find_first_of(" \t\r\n"));
    text.remove_prefix(std::min(text.find('\n'), text.size()));
  }
}

}  // namespace

const ScanFormat& detect_format(const fs::path& path) {
  InputStream input(path);
  const std::string_view head = input.peek(head_bytes).substr(0, head_bytes);
  const std::string_view word = first_word(head);
  if (lower_case(word) == "ply") return ply_format;
  if (is_off_keyword(word)) return off_format;
  const std::string extension = format_extension(path);
  if (extension == ".ply") return ply_format;
  if (extension == ".off") return off_format;
  if (is_among(extension, foreign_extensions)) {
    throw InputError(path, fmt::format("{} files cannot be read", extension), convert);
  }
  if (const std::size_t zero = head.find('\0'); zero != std::string_view::npos) {
    throw InputError(path, ByteOffset{zero}, "the file is neither PLY nor plain text", convert);
  }
  return xyz_format;
}

bool is_scan_file(const fs::path& path) {
  const std::string extension = format_extension(path);
  if (is_among(extension, scan_extensions) || is_among(extension, foreign_extensions)) return true;
  std::error_code error;
  return is_among(extension, text_extensions) && fs::file_size(path, error) != 0 &&
         !lower_case(path.filename().string()).starts_with("readme") && looks_like_xyz(path);
}

std::string format_extension(const fs::path& path) {
  return lower_case(without_compression(path).extension().string());
}

}  // namespace ashlar
