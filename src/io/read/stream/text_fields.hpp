// Splits lines of text into fields, and turns fields into numbers.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "src/io/read/stream/input_stream.hpp"

namespace ashlar {

using Fields = std::vector<std::string_view>;

/// Splits at runs of blanks and tabs. A field that begins with `#` ends the line.
void split_at_blanks(std::string_view line, Fields& fields);

/// Splits the next line that has fields at its blanks.
/// \return false at the end of the file
bool read_fields(InputStream& input, Fields& fields);

/// The value of a field that is one number and nothing else; NaN and infinity are numbers.
[[nodiscard]] std::optional<double> parse_number(std::string_view field, char decimal = '.');

/// Reads a line of plain numbers in one pass, which is much faster than splitting it first.
/// \param separator a blank stands for any run of blanks and tabs
/// \return false unless the line is exactly one number per value; splitting may still succeed
[[nodiscard]] bool parse_plain_row(char separator, std::string_view line, std::span<double> values,
                                   char decimal = '.');

/// \throws InputError for the line read last, unless the field is a number
[[nodiscard]] double require_number(const InputStream& input, std::string_view field);

/// \throws InputError for the line read last, unless the field is a whole number up to 2^48
[[nodiscard]] std::uint64_t require_count(const InputStream& input, std::string_view field);

/// Reads to the end of a text file whose header gave its number of records.
/// \throws InputError if a line there begins with a number, since its data would be lost unseen
void require_no_more_records(InputStream& input);

[[nodiscard]] std::string_view trim(std::string_view text);
[[nodiscard]] std::string lower_case(std::string_view text);

/// Text from a file in quotes, made short and printable for a message.
[[nodiscard]] std::string excerpt(std::string_view text);

}  // namespace ashlar
