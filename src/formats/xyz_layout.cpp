#include "src/formats/xyz_layout.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <string>
#include <vector>

namespace ashlar {
namespace {

using Row = std::vector<double>;  // NaN where a field is not a number.
using Names = std::vector<std::string>;

// Bounds the sample of the head, which is held whole.
constexpr std::size_t most_columns = 256;

bool is_comment(std::string_view trimmed) {
  return trimmed.starts_with('#') || trimmed.starts_with('%') || trimmed.starts_with("//");
}

char separator_of(std::string_view line) {
  return line.substr(0, line.find('#')).find(',') == std::string_view::npos ? ' ' : ',';
}

Fields split_alone(std::string_view line) {
  XyzLayout layout;
  layout.separator = separator_of(line);
  Fields fields;
  layout.split(line, fields);
  return fields;
}

std::size_t count_numbers(const Fields& fields) {
  return std::ranges::count_if(fields, [](auto field) { return parse_number(field).has_value(); });
}

/// The names in a header line, which may be written as a comment, without quotes or units.
Names parse_names(std::string_view line) {
  line.remove_prefix(std::min(line.find_first_not_of("#%/ \t"), line.size()));
  Names names;
  for (std::string_view field : split_alone(line)) {
    if (field.starts_with('"')) field.remove_prefix(1);
    field = trim(field.substr(0, field.find_first_of("\"([")));
    if (!field.empty() || separator_of(line) != ' ') names.push_back(lower_case(field));
  }
  return names;
}

/// A row that is malformed must be refused as such, not passed over as a header.
bool is_header(std::string_view line) {
  return std::ranges::none_of(split_alone(line), [](std::string_view field) {
    const std::size_t digit = field.find_first_of("0123456789");
    return parse_number(field) ||
           (digit != std::string_view::npos && digit == field.find_first_not_of("+-."));
  });
}

Row parse_row(const Fields& fields) {
  Row row;
  for (const std::string_view field : fields) {
    row.push_back(parse_number(field).value_or(std::numeric_limits<double>::quiet_NaN()));
  }
  return row;
}

ColumnTriple triple_at(std::size_t first) { return {first, first + 1, first + 2}; }

bool holds_normals(const std::vector<Row>& rows, std::size_t first) {
  if (first + 3 > rows[0].size()) return false;
  std::size_t known = 0;
  std::size_t unit = 0;
  for (const Row& row : rows) {
    const double length = norm(Vec3d{row[first], row[first + 1], row[first + 2]});
    known += length > 0;
    unit += std::abs(length - 1) < 0.02;
  }
  return known > 0 && unit * 10 >= known * 9;
}

bool holds_colours(const std::vector<Row>& rows, std::size_t first) {
  if (first + 3 > rows[0].size()) return false;
  for (std::size_t column = first; column < first + 3; ++column) {
    const auto fits = [&](const Row& row) { return row[column] >= 0 && row[column] <= 65535; };
    const auto is_text = [&](const Row& row) { return std::isnan(row[column]); };
    const auto is_allowed = [&](const Row& row) { return fits(row) || is_text(row); };
    if (!std::ranges::any_of(rows, fits) || !std::ranges::all_of(rows, is_allowed)) return false;
  }
  return true;
}

/// After x y z come a normal and a colour in either order, perhaps with an intensity or an alpha.
PointColumns guess_columns(const std::vector<Row>& rows) {
  PointColumns columns;
  std::size_t begin = 3;
  std::size_t end = rows[0].size();
  for (const std::size_t first : {3, 6, 4, 7}) {
    if (!holds_normals(rows, first)) continue;
    columns.normal = triple_at(first);
    if (first >= 6) end = first;
    if (first < 6) begin = first + 3;
    break;
  }
  // Of four spare columns the first is an intensity, unless the last is an opaque alpha.
  const auto is_opaque = [&](const Row& row) { return row[end - 1] == 255 || row[end - 1] == 1; };
  if (begin + 4 == end && !std::ranges::all_of(rows, is_opaque) && holds_colours(rows, begin + 1)) {
    ++begin;
  }
  if (begin + 3 <= end && holds_colours(rows, begin)) columns.colour = triple_at(begin);
  return columns;
}

/// Reads up to and including the first row, which is left in `line`.
/// \return the names of the columns, if there are any
Names read_preamble(InputStream& input, std::string_view& line, XyzLayout& layout) {
  Names names;
  bool has_header = false;
  for (; input.read_line(line); layout.first_row_offset = input.offset()) {
    if (line.find('\r') != std::string_view::npos) {
      input.fail_at_line("lines end in a bare CR", "save the file with LF or CRLF line ends");
    }
    line = trim(line);
    if (line.empty()) continue;
    if (is_comment(line)) {
      Names commented = parse_names(line);
      // In `# columns: x y z` the first word names nothing, and would shift every column.
      const bool is_names =
          columns_by_name(commented) && (line.starts_with("//") || commented[0] == "x");
      if (!has_header && is_names) names = std::move(commented);
    } else if (!has_header && is_header(line)) {
      names = parse_names(line);
      has_header = true;
    } else {
      return names;
    }
  }
  input.fail_at_line("the file has no rows of numbers",
                     "check that it is a scan, with x, y and z on each line");
}

}  // namespace

bool XyzLayout::split(std::string_view line, Fields& fields) const {
  line = trim(line);
  if (line.empty() || is_comment(line)) return false;
  if (separator == ' ') {
    split_at_blanks(line, fields);
  } else {
    split_at(separator, line.substr(0, line.find(" #")), fields);
  }
  return true;
}

XyzLayout detect_xyz_layout(const std::filesystem::path& path) {
  InputStream input(path);
  XyzLayout layout;
  std::string_view line;
  const Names names = read_preamble(input, line, layout);
  layout.separator = separator_of(line);
  Fields fields;
  layout.split(line, fields);
  layout.column_count = fields.size();
  if (fields.size() < 3 || fields.size() > most_columns) {
    input.fail_at_line(fmt::format("expected 3 to {} columns but found {} in {}", most_columns,
                                   fields.size(), excerpt(line)),
                       "give x, y and z on each line, separated by blanks or commas");
  }
  const std::optional<PointColumns> named = columns_by_name(names);
  // A header of another length than the rows cannot say which column is which. That is harmless
  // only if it puts the coordinates where they would be sought anyway.
  const bool names_fit = names.size() == fields.size();
  if (named && !names_fit && named->position != triple_at(0)) {
    input.fail_at_line(fmt::format("the header names {} columns, but the first row has {}",
                                   names.size(), fields.size()),
                       "give each column one name, without blanks in it");
  }

  std::vector<Row> rows{parse_row(fields)};
  while (rows.size() < head_points && input.read_line(line)) {
    if (!layout.split(line, fields)) continue;
    if (fields.size() != layout.column_count) break;
    rows.push_back(parse_row(fields));
  }
  layout.columns = named && names_fit ? *named : guess_columns(rows);
  if (layout.columns.colour) {
    double peak = 0;
    for (const Row& row : rows) peak = std::max(peak, brightest(row, *layout.columns.colour));
    if (peak > 0) layout.columns.full_colour = full_colour_for(peak);
  }
  return layout;
}

bool looks_like_xyz(const std::filesystem::path& path) {
  InputStream input(path);
  if (input.peek(4096).substr(0, 4096).find('\0') != std::string_view::npos) return false;
  std::string_view line;
  for (int tried = 0; tried < 10 && input.read_line(line);) {
    const Fields fields = split_alone(line);
    const std::size_t numbers = count_numbers(fields);
    if (numbers >= 3 && numbers * 2 > fields.size()) return true;
    tried += !fields.empty();
  }
  return false;
}

}  // namespace ashlar
