#pragma once

#include <algorithm>

#include "streaming/model/survey.hpp"

namespace ashlar::sheet {

/// The widest hole that is filled unless the user says otherwise.
[[nodiscard]] inline double natural_hole_size(const Survey& survey, double voxel) {
  return std::max(12 * voxel, 10 * survey.sparse_spacing);
}

}  // namespace ashlar::sheet
