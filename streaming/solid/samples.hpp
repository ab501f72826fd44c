// The voxels that count as samples of the surface.
#pragma once

#include <cstdint>

#include "src/solid/occupancy.hpp"
#include "streaming/engine/engine.hpp"
#include "streaming/model/pyramid.hpp"
#include "streaming/model/survey.hpp"

namespace ashlar::solid {

struct SampleTotals {
  std::uint64_t samples = 0, missed = 0;  ///< Once they are oriented.
  ASHLAR_FIELDS(samples, missed)
};
using SampleLayer = Layer<Sample, SampleTotals>;

[[nodiscard]] Densities measure_densities(Engine& engine, const Pyramid& pyramid, int level,
                                          const Survey& survey);

/// \param parents the samples of the level above; nothing at the coarsest level
[[nodiscard]] SampleLayer find_samples(Engine& engine, const Pyramid& pyramid, int level,
                                       const SampleLayer* parents, const Densities& densities);

}  // namespace ashlar::solid
