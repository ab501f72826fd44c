// What a scan says of its points besides their place, direction and colour.
#pragma once

#include <cstddef>
#include <limits>
#include <string>
#include <vector>

namespace ashlar {

/// Such as intensity, classification or GPS time.
struct PointField {
  std::string name;      ///< Of letters, digits and underscores, in UTF-8.
  bool label = false;    ///< Its values are names: they take a majority, and have no mean.
  bool precise = false;  ///< They need more digits than 32 bits hold.
  double origin = 0;     ///< A round value near those of a time, for formats that have only floats.
};
using PointFields = std::vector<PointField>;

/// Of a point whose file lacks the field, and of a vertex that no value is near.
inline constexpr double no_value = std::numeric_limits<double>::quiet_NaN();
/// Each takes 8 bytes a point and a voxel, which the least budget must hold.
inline constexpr std::size_t most_point_fields = 32;

}  // namespace ashlar
