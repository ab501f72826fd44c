#include "src/io/read/table/column_guess.hpp"

#include <algorithm>
#include <cmath>

namespace ashlar::table {
namespace {

bool holds_normals(const Rows& rows, const ColumnTriple& columns) {
  std::size_t known = 0;
  std::size_t unit = 0;
  for (const auto& row : rows) {
    const double length = norm(Vec3d{row[columns[0]], row[columns[1]], row[columns[2]]});
    known += length > 0;
    unit += std::abs(length - 1) < 0.02;
  }
  return known > 0 && unit * 10 >= known * 9;
}

bool holds_colours(const Rows& rows, const ColumnTriple& columns) {
  return std::ranges::all_of(columns, [&](std::size_t column) {
    const auto fits = [&](const auto& row) { return row[column] >= 0 && row[column] <= 65535; };
    const auto is_allowed = [&](const auto& row) { return fits(row) || std::isnan(row[column]); };
    return std::ranges::any_of(rows, fits) && std::ranges::all_of(rows, is_allowed);
  });
}

/// Surveyors number their points. The x of a raster rises likewise, but then y stands still.
bool starts_with_point_numbers(const Rows& rows, const std::vector<std::size_t>& numeric) {
  return numeric.size() >= 4 && rows.size() >= 2 && counts_rows(rows, numeric[0]) &&
         has_fractions(rows, numeric[1]) && has_fractions(rows, numeric[2]) &&
         std::ranges::any_of(
             rows, [&](const auto& row) { return row[numeric[1]] != rows[0][numeric[1]]; });
}

}  // namespace

bool has_fractions(const Rows& rows, std::size_t column) {
  return std::ranges::any_of(
      rows, [&](const auto& row) { return row[column] > std::floor(row[column]); });
}

bool counts_rows(const Rows& rows, std::size_t column) {
  std::size_t rising = 0;
  for (std::size_t i = 1; i < rows.size(); ++i) rising += rows[i][column] > rows[i - 1][column];
  return rising * 10 >= (rows.size() - 1) * 9 && !has_fractions(rows, column);
}

// After x y z come a normal and a colour in either order, perhaps with an intensity or an alpha.
PointColumns guess_columns(const Rows& rows, std::vector<std::size_t> numeric) {
  if (starts_with_point_numbers(rows, numeric)) numeric.erase(numeric.begin());
  const auto triple_at = [&](std::size_t i) {
    return ColumnTriple{numeric[i], numeric[i + 1], numeric[i + 2]};
  };
  PointColumns columns;
  columns.position = triple_at(0);
  std::size_t begin = 3;
  std::size_t end = numeric.size();
  for (const std::size_t first : {3, 6, 4, 7}) {
    if (first + 3 > end || !holds_normals(rows, triple_at(first))) continue;
    columns.normal = triple_at(first);
    if (first >= 6) end = first;
    if (first < 6) begin = first + 3;
    break;
  }
  // Of four spare columns the first is an intensity, unless the last is an opaque alpha.
  const auto is_opaque = [&](const auto& row) {
    return row[numeric[end - 1]] == 255 || row[numeric[end - 1]] == 1;
  };
  if (begin + 4 == end && !std::ranges::all_of(rows, is_opaque) &&
      holds_colours(rows, triple_at(begin + 1)))
    columns.intensity = numeric[begin++];
  if (begin + 1 == end) columns.intensity = numeric[begin];
  if (begin + 3 <= end && holds_colours(rows, triple_at(begin))) columns.colour = triple_at(begin);
  return columns;
}

}  // namespace ashlar::table
