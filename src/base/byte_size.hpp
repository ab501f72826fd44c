#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace ashlar {

inline constexpr std::uint64_t mebibyte = 1 << 20;

/// Reads sizes such as `2G`, `1.5GiB`, `256m` or `4096`. Every unit is a power of 1024.
[[nodiscard]] std::optional<std::uint64_t> parse_bytes(std::string_view text);

[[nodiscard]] std::string format_bytes(double bytes);

}  // namespace ashlar
