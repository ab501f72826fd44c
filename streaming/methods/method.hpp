// What every method is given, and gives back.
#pragma once

#include <string>
#include <vector>

#include "streaming/ingest/survey.hpp"
#include "streaming/surface/finishing.hpp"

namespace ashlar {

struct MethodInput {
  Layer leaves;
  Survey survey;
  Lattice lattice;
};

struct MethodResult {
  StoredMesh mesh;
  std::size_t islands_removed = 0;
  std::vector<std::string> warnings;
};

/// A closed surface by a cut through a crust of voxels, from coarse to fine.
[[nodiscard]] MethodResult run_crust(Engine& engine, const MethodInput& input);

}  // namespace ashlar
