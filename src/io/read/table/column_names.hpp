// What the names of a table's columns mean.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "src/io/read/decode/point_columns.hpp"
#include "src/io/read/table/dialect.hpp"

namespace ashlar::table {

using Names = std::vector<std::string>;

/// The titles in a header line, which may be written as a comment. They lose quotes and units.
/// \param units if given, gets what each title has in brackets, in lower case
[[nodiscard]] Names parse_titles(std::string_view line, const Dialect& dialect,
                                 Names* units = nullptr);
/// Makes one title of `GPS time`, `Ellipsoid Height` and the like, which blanks have split.
void join_split_titles(Names& titles, Names& units);
/// They lose case and filler words too, and the many names of a coordinate become `x`, `y` and `z`.
[[nodiscard]] Names names_of(const Names& titles);
/// Whether a title says that its values grow downwards.
[[nodiscard]] bool is_depth(std::string_view title);
/// Whether a title is that of a latitude or a longitude.
[[nodiscard]] bool is_geographic_title(std::string_view title);
/// Whether a title is that of some kind of height, such as `H-Ell`, and not of its error.
[[nodiscard]] bool is_height_title(std::string_view title);
/// Whether a height's title or unit says that it is above the ellipsoid.
[[nodiscard]] bool is_ellipsoidal(std::string_view title);
/// The metres in the unit of length that a title or a unit names, if it names one.
[[nodiscard]] std::optional<double> metres_in(std::string_view title);
/// Whether a cell heads a row that sums up the others, as in a spreadsheet.
[[nodiscard]] bool is_total(std::string_view cell);

/// \param list such as `x,y,-z,_,r,g,b` \param names if given, gets what it calls each column
/// \throws UsageError
[[nodiscard]] PointColumns parse_column_list(std::string_view list, Names* names = nullptr);

/// The inverse, for `count` columns.
[[nodiscard]] std::string column_list(const PointColumns& columns, std::size_t count);

}  // namespace ashlar::table
