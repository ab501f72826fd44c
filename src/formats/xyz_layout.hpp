// Decides from its first lines how a text table of points is laid out.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <string_view>

#include "src/formats/point_columns.hpp"
#include "src/formats/text_fields.hpp"

namespace ashlar {

struct XyzLayout {
  char separator = ' ';  ///< A blank stands for any run of blanks and tabs.
  std::size_t column_count = 0;
  PointColumns columns;
  std::uint64_t first_row_offset = 0;

  /// \return false for a blank line or a comment
  bool split(std::string_view line, Fields& fields) const;
};

/// \throws InputError if the file is not a table with at least three columns and one row
[[nodiscard]] XyzLayout detect_xyz_layout(const std::filesystem::path& path);

/// Whether one of the first lines is mostly numbers, three or more. It tells a table from prose.
[[nodiscard]] bool looks_like_xyz(const std::filesystem::path& path);

}  // namespace ashlar
