// Coordinate reference systems, given as WKT, `EPSG:n` or `EPSG:n+m`.
#pragma once

#include <string>

namespace ashlar {

struct CrsInfo {
  std::string name;      ///< For people; empty only for empty text.
  std::string code;      ///< `EPSG:n` of the horizontal part, or empty.
  bool degrees = false;  ///< x and y are angles, so the axes share no unit.
};

/// Text that PROJ cannot parse is judged by its first keyword and its first quoted name.
[[nodiscard]] CrsInfo describe_crs(const std::string& text);

/// True unless the two are known to differ. Spelling, axis order, a datum shift (TOWGS84) and a
/// vertical part that only one declares are no difference, and neither is empty or unreadable text.
[[nodiscard]] bool same_crs(const std::string& a, const std::string& b);

}  // namespace ashlar
