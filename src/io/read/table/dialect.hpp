// How a text table separates its fields and spells its numbers.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "src/io/read/stream/text_fields.hpp"

namespace ashlar::table {

struct Dialect {
  char separator = ' ';  ///< A blank stands for any run of blanks and tabs.
  char decimal = '.';
  /// Whether `1,234` is a whole number (with decimal commas, `1.234`). A number that has both marks
  /// is read either way.
  bool grouped = false;

  /// Fields lose their blanks and quotes. A blank row, or a comment, has none.
  /// \return false if the line ends inside a quoted field
  bool split(std::string_view line, Fields& fields) const;
  [[nodiscard]] std::optional<double> number(std::string_view field) const;
  [[nodiscard]] std::string describe() const;
};

/// Without blanks, byte-order marks and the end-of-file mark of DOS.
[[nodiscard]] std::string_view clean_line(std::string_view line);
[[nodiscard]] bool is_comment(std::string_view clean);
[[nodiscard]] bool is_whole_number(std::string_view field);

/// The dialect under which most of these lines are rows of one shape, with three numbers or more.
[[nodiscard]] Dialect detect_dialect(std::span<const std::string> lines);

}  // namespace ashlar::table
