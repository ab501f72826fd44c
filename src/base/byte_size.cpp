#include "src/base/byte_size.hpp"

#include <fmt/core.h>

#include <array>
#include <cctype>
#include <charconv>
#include <cmath>

namespace ashlar {

std::optional<std::uint64_t> parse_bytes(std::string_view text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  if (error != std::errc{}) return std::nullopt;
  std::string unit;
  for (const char c : std::string_view(end, text.end())) {
    if (c != ' ') unit += char(std::toupper(static_cast<unsigned char>(c)));
  }
  if (unit.ends_with('B')) unit.resize(unit.size() - (unit.size() == 3 && unit[1] == 'I' ? 2 : 1));
  const std::size_t power = unit.empty() ? 0 : std::string_view(" KMGT").find(unit);
  if (unit.size() > 1 || power == std::string_view::npos) return std::nullopt;
  value = std::ldexp(value, 10 * int(power));
  if (!(value >= 1 && value < 0x1p62)) return std::nullopt;
  return std::uint64_t(value);
}

std::string format_bytes(double bytes) {
  static constexpr std::array units{"bytes", "KiB", "MiB", "GiB", "TiB", "PiB"};
  std::size_t unit = 0;
  for (; bytes >= 1024 && unit + 1 < units.size(); ++unit) bytes /= 1024;
  return fmt::format("{:.{}f} {}", bytes, bytes < 10 && unit > 0 ? 1 : 0, units[unit]);
}

}  // namespace ashlar
