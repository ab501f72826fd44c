// What the names of a table's columns mean.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "src/io/read/decode/point_columns.hpp"
#include "src/io/read/table/dialect.hpp"

namespace ashlar::table {

using Names = std::vector<std::string>;

/// The names in a header line, which may be written as a comment. They lose case, quotes and units,
/// and the many names of a coordinate become `x`, `y` and `z`.
[[nodiscard]] Names parse_names(std::string_view line, const Dialect& dialect);

/// \param list such as `x,y,z,_,r,g,b`
/// \throws UsageError
[[nodiscard]] PointColumns parse_column_list(std::string_view list);

/// The inverse, for `count` columns.
[[nodiscard]] std::string column_list(const PointColumns& columns, std::size_t count);

}  // namespace ashlar::table
