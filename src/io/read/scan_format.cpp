#include "src/io/read/scan_format.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cstring>

#include "src/base/error.hpp"
#include "src/io/read/depth/depth_points.hpp"
#include "src/io/read/e57/e57_points.hpp"
#include "src/io/read/las/las_points.hpp"
#include "src/io/read/pcd/pcd_points.hpp"
#include "src/io/read/ply/ply_points.hpp"
#include "src/io/read/simple/obj_points.hpp"
#include "src/io/read/simple/off_file.hpp"
#include "src/io/read/simple/off_points.hpp"
#include "src/io/read/simple/ptx_points.hpp"
#include "src/io/read/simple/stl_points.hpp"
#include "src/io/read/table/table_layout.hpp"
#include "src/io/read/table/table_points.hpp"

namespace ashlar {

template <auto count, auto estimate, auto open>
constexpr ScanFormat by_path(std::string (*crs)(const ScanSource&) = nullptr) {
  return {[](const ScanSource& source) { return count(source.path); },
          [](const ScanSource& source) { return estimate(source.path); },
          [](const ScanSource& source, Slice slice) { return open(source.path, slice); }, crs};
}

const ScanFormat ply_format{
    [](const ScanSource& source) { return count_ply_slices(source.path); },
    [](const ScanSource& source) { return estimate_ply_points(source.path); },
    [](const ScanSource& source, Slice slice) {
      return open_ply_points(source.path, slice, source.options.cursory);
    },
    [](const ScanSource& source) { return read_ply_crs(source.path); }};
const ScanFormat off_format = by_path<count_off_slices, estimate_off_points, open_off_points>();

namespace {

namespace fs = std::filesystem;

constexpr std::size_t head_bytes = 4096;

constexpr std::pair<std::string_view, const ScanFormat*> scan_extensions[] = {
    {".ply", &ply_format},    {".off", &off_format},      {".las", &las_format},
    {".laz", &las_format},    {".e57", &e57_format},      {".pcd", &pcd_format},
    {".ptx", &ptx_format},    {".obj", &obj_format},      {".stl", &stl_format},
    {".pts", &table_format},  {".xyz", &table_format},    {".xyzn", &table_format},
    {".xyzi", &table_format}, {".xyzrgb", &table_format}, {".pwn", &table_format}};
/// These hold notes as often as points.
constexpr std::array text_extensions{".txt", ".csv", ".tsv", ".asc", ".dat", ".neu"};
/// Scans in their makers' own formats. A folder yields them all the same, to be refused by name:
/// leaving them out would give a surface with parts missing and no word of why.
constexpr std::array foreign_extensions{".rcs", ".rcp",  ".fls", ".zfs",
                                        ".rxp", ".rdbx", ".ptg", ".zlas"};

const ScanFormat* by_extension(std::string_view extension) {
  for (const auto& [known, format] : scan_extensions) {
    if (extension == known) return format;
  }
  return nullptr;
}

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

/// Two counts, four lines of three numbers and four of four.
bool looks_like_ptx(std::string_view head) {
  Fields fields;
  for (const std::size_t expected : {1, 1, 3, 3, 3, 3, 4, 4, 4, 4}) {
    const std::size_t end = head.find('\n');
    if (end == std::string_view::npos) return false;
    split_at_blanks(head.substr(0, head.find_last_not_of("\r\n", end) + 1), fields);
    if (fields.size() != expected) return false;
    head.remove_prefix(end + 1);
  }
  return true;
}

/// Binary STL has no signature, but its count of facets gives its size.
bool is_binary_stl(InputStream& input) {
  std::uint32_t facets = 0;
  if (input.peek(84).size() < 84) return false;
  std::memcpy(&facets, &input.peek(84)[80], sizeof facets);
  return input.size() == 84 + 50 * std::uint64_t{facets} &&
         input.peek(84).substr(0, 84).find('\0') != std::string_view::npos;
}

const ScanFormat* by_signature(const fs::path& path) {
  InputStream input(path);
  const std::string_view head = input.peek(head_bytes).substr(0, head_bytes);
  if (looks_like_las(head)) return &las_format;
  if (head.starts_with("ASTM-E57")) return &e57_format;
  if (looks_like_depth(head)) return &depth_format;
  if (head.starts_with("PK\3\4") || head.starts_with("\xd0\xcf\x11\xe0")) {
    throw InputError(path, ByteOffset{0}, "this is a ZIP archive or a workbook",
                     "unpack it, or save the sheet as CSV");
  }
  if (lower_case(first_word(head)) == "ply") return &ply_format;
  return is_binary_stl(input) ? &stl_format : nullptr;
}

}  // namespace

const ScanFormat& detect_format(const fs::path& path) {
  if (const ScanFormat* format = by_signature(path)) return *format;
  const std::string extension = format_extension(path);
  const ScanFormat* named = by_extension(extension);
  if (named == &stl_format || named == &las_format || named == &e57_format) return *named;
  if (is_among(extension, foreign_extensions)) {
    throw InputError(path, fmt::format("{} is a scanner maker's own format", extension),
                     "export the scan as E57 or LAS");
  }
  InputStream input(path, Content::text);
  const std::string_view head = input.peek(head_bytes).substr(0, head_bytes);
  const std::string_view word = first_word(head);
  if (lower_case(word) == "ply") return ply_format;
  if (is_off_keyword(word)) return off_format;
  if ((word == "VERSION" || word == "FIELDS") && head.find("\nDATA ") != std::string_view::npos)
    return pcd_format;
  if (looks_like_ptx(head)) return ptx_format;
  if (named != nullptr && named != &table_format) return *named;
  if (looks_like_stl(head)) return stl_format;
  if (word == "mtllib" || ((word == "v" || word == "o" || word == "g" || word == "vn") &&
                           head.find("\nv ") != std::string_view::npos))
    return obj_format;
  if (const std::size_t zero = head.find('\0'); zero != std::string_view::npos) {
    throw InputError(path, ByteOffset{zero}, "the file is neither text nor in a known format",
                     "export it as E57, LAS, PLY or a text table");
  }
  return table_format;
}

bool is_scan_file(const fs::path& path) {
  const std::string extension = format_extension(path);
  if (by_extension(extension) != nullptr || is_among(extension, foreign_extensions)) return true;
  std::error_code error;
  return is_among(extension, text_extensions) && fs::file_size(path, error) != 0 &&
         !lower_case(path.filename().string()).starts_with("readme") &&
         table::looks_like_table(path);
}

}  // namespace ashlar
