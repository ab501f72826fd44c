// Inside and outside by the exact cut, from the coarsest level down to any other.
#pragma once

#include "streaming/model/method.hpp"
#include "streaming/solid/seeding.hpp"
#include "streaming/solid/stages.hpp"

namespace ashlar::solid {

/// The coarsest level: small enough to flood whole, and coarse enough that the samples close up.
[[nodiscard]] int root_level(const Survey& survey, double voxel);

struct Solution {
  LabelLayer labels;
  SampleLayer samples;
  int level = 0;
  Densities densities;  ///< At that level.
  Seeding seeding;
  LabelLayer root_labels;
};

/// The root's samples, and the seeds as its labels.
/// \pre the pyramid reaches one level above the root
[[nodiscard]] Solution begin(Engine& engine, const MethodInput& input, const Pyramid& pyramid);

/// \param check_normals whether to ignore stored normals that agree with the seeds only in the main
/// \pre the pyramid reaches one level above the root
[[nodiscard]] Solution solve(Engine& engine, const MethodInput& input, const Pyramid& pyramid,
                             int finest, bool check_normals = false);

}  // namespace ashlar::solid
