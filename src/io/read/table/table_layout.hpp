// Decides from its first lines how a text table of points is laid out.
#pragma once

#include <cstdint>
#include <string>

#include "src/io/read/decode/point_columns.hpp"
#include "src/io/read/decode/scan_source.hpp"
#include "src/io/read/table/dialect.hpp"

namespace ashlar::table {

/// What the rows of a table without a header begin with: a scan's or a trajectory's.
enum class Leading { position, time };

struct Heading {
  std::string title, unit;
};

struct Layout {
  Leading leading = Leading::position;
  Dialect dialect;
  std::size_t column_count = 0;
  std::size_t least_columns = 0;  ///< Those after these hold text, or are often left out.
  PointColumns columns;
  /// One for each column; and one more for the guessed intensity, if it has a title of its own.
  PointFields fields;
  std::array<Heading, 3> headings;  ///< Of x, y and z; empty without a header.
  bool depths = false;              ///< Whether z was headed as a depth.
  std::uint64_t first_row_offset = 0;
  std::size_t title_lines = 0;
  std::vector<std::string> preamble;  ///< Joined files repeat it.
  bool count_lines = false;  ///< Whether a lone whole number counts the rows after it, as in PTS.

  [[nodiscard]] std::string describe() const;
};

/// \throws InputError if the file is not a table of points, or could be read in two ways
[[nodiscard]] Layout detect_layout(const ScanSource& source, Leading leading = Leading::position);

/// Whether the first lines are mostly rows of numbers. It tells a table from prose.
[[nodiscard]] bool looks_like_table(const std::filesystem::path& path);

}  // namespace ashlar::table
