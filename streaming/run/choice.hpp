// What is chosen for a user who leaves it open. See docs/choosing.md.
#pragma once

#include <string>
#include <vector>

#include "streaming/model/method.hpp"

namespace ashlar {

struct Plan {
  Method method;
  bool graded = false;  ///< Whether the voxel follows the data.
  Lattice lattice = {};
  /// For each choice: what it is, why, and the flag that overrides it.
  std::vector<std::string> reasons = {};
};

/// \throws UsageError if the voxel asked for does not suit the data
[[nodiscard]] double voxel_for(const Survey& survey, const ReconstructOptions& options);

/// Its stages are the first of `crust`, and its sums those of every method, so it costs little.
/// \param input with the lattice of `voxel_for`
[[nodiscard]] Plan make_plan(Engine& engine, const MethodInput& input);

}  // namespace ashlar
