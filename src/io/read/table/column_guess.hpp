// What the columns of a table mean, judged from their values.
#pragma once

#include <vector>

#include "src/io/read/decode/point_columns.hpp"

namespace ashlar::table {

/// Rows of one length, with NaN where a field is not a number.
using Rows = std::vector<std::vector<double>>;

[[nodiscard]] bool has_fractions(const Rows& rows, std::size_t column);

/// Whether a column holds whole numbers that rise from row to row.
[[nodiscard]] bool counts_rows(const Rows& rows, std::size_t column);

/// \param numeric the columns that hold numbers, at least three
[[nodiscard]] PointColumns guess_columns(const Rows& rows, std::vector<std::size_t> numeric);

}  // namespace ashlar::table
