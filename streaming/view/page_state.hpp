// Parts of the page's state that a store and a loose mesh have alike.
#pragma once

#include "src/points/point_field.hpp"
#include "streaming/model/json.hpp"

namespace ashlar {

/// Distances are good to half a voxel, so surface within this many of the data counts as measured.
inline constexpr double measured_voxels = 2;

[[nodiscard]] inline Json attributes_for_page(const PointFields& fields) {
  Json attributes = Json::array();
  for (const PointField& field : fields)
    attributes.push_back({{"name", field.name}, {"label", field.label}, {"origin", field.origin}});
  return attributes;
}

}  // namespace ashlar
