// Coordinate reference systems, given as WKT, `EPSG:n` or `EPSG:n+m`.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include "src/geometry/vec3.hpp"

namespace ashlar {

struct CrsInfo {
  std::string name;                ///< For people; empty only for empty text.
  std::string code;                ///< `EPSG:n` of the horizontal part, or empty.
  bool degrees = false;            ///< x and y are angles, so the axes share no unit.
  std::string vertical_code = {};  ///< Of the heights, likewise.
};

/// Text that PROJ cannot parse is judged by its first keyword and its first quoted name.
[[nodiscard]] CrsInfo describe_crs(const std::string& text);

/// True unless the two are known to differ. Spelling, axis order, a datum shift (TOWGS84) and a
/// vertical part that only one declares are no difference, and neither is empty or unreadable text.
[[nodiscard]] bool same_crs(const std::string& a, const std::string& b);

/// One line of WKT 1, or of WKT 2 where that cannot express it; empty if PROJ cannot parse it.
[[nodiscard]] std::string crs_as_wkt(const std::string& text);

struct LengthUnit {
  std::string name;
  double metres = 1;
};

/// A projected system with x and y in `unit`, as WKT; `text` itself if that would change nothing.
[[nodiscard]] std::string crs_in_unit(const std::string& text, const LengthUnit& unit);

/// A system with z in `unit`, as WKT; `text` itself if that would change nothing.
[[nodiscard]] std::string crs_with_heights_in(const std::string& text, const LengthUnit& unit);

/// The metres in a unit of x, y and z; 1 where unknown. Without a vertical system, z is as x.
[[nodiscard]] Vec3d metres_per_unit(const std::string& text);

/// Says why PROJ can only guess the height on the globe of a place, if that is so; else empty.
[[nodiscard]] std::string doubt_about_heights(const std::string& text, Vec3d place);

/// Whether the system says what its heights are above.
[[nodiscard]] bool has_vertical_datum(const std::string& crs);

/// For one thread at a time. Its result is not finite outside the system's domain.
using PlaceMap = std::function<Vec3d(Vec3d)>;

/// Turns longitude and latitude on WGS 84 into the system's x and y, and leaves z. Empty if PROJ
/// knows no way.
[[nodiscard]] PlaceMap map_from_degrees(const std::string& crs);

/// Turns a z above the ellipsoid into one of the system's heights, both in its unit, and leaves x
/// and y. Empty if the system has no vertical datum, or PROJ has no geoid for it at that place.
[[nodiscard]] PlaceMap map_from_ellipsoid(const std::string& crs, Vec3d place);

/// From a system's coordinates to earth-centred metres on WGS 84, for one thread at a time.
class Geocentric {
 public:
  /// Nothing if PROJ knows no way. Without a vertical system, z is the height above the ellipsoid,
  /// in the unit of x and y.
  [[nodiscard]] static std::optional<Geocentric> of(const std::string& crs);
  /// Not finite outside the system's domain.
  Vec3d operator()(Vec3d p) const;
  /// The way back.
  [[nodiscard]] Vec3d inverse(Vec3d centred) const;
  /// Whether PROJ knows no shift from the datum at this place, and takes it for WGS 84.
  [[nodiscard]] bool guesses_datum(Vec3d p) const;

 private:
  struct Transform;
  std::shared_ptr<Transform> transform_;
};

}  // namespace ashlar
