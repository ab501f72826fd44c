// What the name of a point's field says of it, and how `--attributes` chooses among fields.
#pragma once

#include <optional>
#include <string_view>

#include "src/points/point_field.hpp"

namespace ashlar {

/// How a file holds a field. Whole numbers are labels, unless their name is that of a measurement.
enum class FieldStorage { fractions, whole, beyond_int32 };

[[nodiscard]] PointField describe_field(std::string_view name, FieldStorage storage);

/// Gives the second field of a name the ending `_2`, the third `_3`, and so on.
[[nodiscard]] PointFields told_apart(PointFields fields);

/// Case and punctuation do not count, and the common fields go by all their usual names.
[[nodiscard]] std::optional<std::size_t> find_field(const PointFields& fields,
                                                    std::string_view name);

/// Whether the name is one of intensity, classification or GPS time.
[[nodiscard]] bool is_common_field(std::string_view name);
inline constexpr std::string_view time_field = "gps_time";

/// \param list `all`, `none`, or names with commas, each perhaps followed by `:mean` or `:label`
/// \throws UsageError if it is malformed
void check_field_list(std::string_view list);

/// Those of the list, spelt as it spells them.
/// \param holder what has the fields, for the message; \param remedy for one that it lacks
/// \throws UsageError
[[nodiscard]] PointFields choose_fields(std::string_view list, const PointFields& available,
                                        std::string_view holder, std::string_view remedy);

}  // namespace ashlar
