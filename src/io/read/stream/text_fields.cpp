#include "src/io/read/stream/text_fields.hpp"

#include <fast_float/fast_float.h>
#include <fmt/core.h>

#include <charconv>
#include <limits>

namespace ashlar {
namespace {

bool is_blank(char c) { return c == ' ' || c == '\t'; }

/// Older Windows programs print `1.#QNAN`, `-1.#IND` and `1.#INF`.
bool is_windows_non_finite(std::string_view rest) {
  return rest.starts_with("#QNAN") || rest.starts_with("#IND") || rest.starts_with("#INF");
}

}  // namespace

void split_at_blanks(std::string_view line, Fields& fields) {
  fields.clear();
  const char* at = line.data();
  const char* const end = at + line.size();
  while (true) {
    while (at != end && is_blank(*at)) ++at;
    if (at == end || *at == '#') return;
    const char* const start = at;
    while (at != end && (*at > ' ' || !is_blank(*at))) ++at;
    fields.emplace_back(start, at - start);
  }
}

bool read_fields(InputStream& input, Fields& fields) {
  for (std::string_view line; input.read_line(line);) {
    split_at_blanks(line, fields);
    if (!fields.empty()) return true;
  }
  return false;
}

std::optional<double> parse_number(std::string_view field, char decimal) {
  if (field.starts_with('+') && !field.starts_with("+-")) field.remove_prefix(1);
  const char* const end = field.data() + field.size();
  double value = 0;
  const fast_float::from_chars_result result = fast_float::from_chars_advanced(
      field.data(), end, value, fast_float::parse_options(fast_float::general, decimal));
  if (result.ec == std::errc::invalid_argument) return std::nullopt;
  if (result.ptr == end) return value;
  if (is_windows_non_finite({result.ptr, end})) return std::numeric_limits<double>::quiet_NaN();
  return std::nullopt;
}

bool parse_plain_row(char separator, std::string_view line, std::span<double> values,
                     char decimal) {
  const fast_float::parse_options options(fast_float::general, decimal);
  const char* at = line.data();
  const char* const end = at + line.size();
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (i > 0) {
      if (at == end || (separator == ' ' ? !is_blank(*at) : *at != separator)) return false;
      ++at;
    }
    while (at != end && (separator == '\t' ? *at == ' ' : is_blank(*at))) ++at;
    const fast_float::from_chars_result result =
        fast_float::from_chars_advanced(at, end, values[i], options);
    if (result.ec != std::errc()) return false;
    at = result.ptr;
  }
  return trim({at, end}).empty();
}

double require_number(const InputStream& input, std::string_view field) {
  if (const std::optional<double> value = parse_number(field)) return *value;
  input.fail_at_line(fmt::format("expected a number but found {}", excerpt(field)),
                     "correct or remove the line; decimals take a point, not a comma");
}

std::uint64_t require_count(const InputStream& input, std::string_view field) {
  // The limit lets a count be multiplied by any record's size without overflow.
  constexpr std::uint64_t largest = std::uint64_t{1} << 48;
  const char* const end = field.data() + field.size();
  std::uint64_t value = 0;
  const std::from_chars_result result = std::from_chars(field.data(), end, value);
  if (result.ec != std::errc() || result.ptr != end || value > largest) {
    input.fail_at_line(
        fmt::format("expected a whole number from 0 to 2^48 but found {}", excerpt(field)),
        "correct the line, or export the file again");
  }
  return value;
}

void require_no_more_records(InputStream& input) {
  for (Fields fields; read_fields(input, fields);) {
    if (parse_number(fields[0])) {
      input.fail_at_line("the file holds more records than its header declares",
                         "correct the counts in its header");
    }
  }
}

std::string_view trim(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c = char(c - 'A' + 'a');
  }
  return lower;
}

std::string excerpt(std::string_view text) {
  constexpr std::size_t longest = 40;
  std::string shown(text.substr(0, longest));
  for (char& c : shown) {
    if (c < ' ' || c > '~') c = '?';
  }
  return fmt::format("\"{}{}\"", shown, text.size() > longest ? "..." : "");
}

}  // namespace ashlar
