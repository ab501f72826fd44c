// The stages that follow extraction, for every method.
#pragma once

#include "src/mesh/edit/islands.hpp"
#include "src/mesh/fit/point_fit.hpp"
#include "streaming/engine/engine.hpp"
#include "streaming/ingest/pyramid.hpp"
#include "streaming/model/mesh_layer.hpp"

namespace ashlar {

struct PrunedMesh {
  StoredMesh mesh;
  std::size_t islands = 0;  ///< Removed.
};

[[nodiscard]] PrunedMesh remove_islands(Engine& engine, const StoredMesh& mesh, IslandRule rule);

[[nodiscard]] std::uint64_t count_components(Engine& engine, const StoredMesh& mesh);

/// Smooths, moves the vertices onto the points, and relaxes what spans holes.
/// \pre the pyramid reaches the level of the fit's last attempt
[[nodiscard]] StoredMesh smooth_and_fit(Engine& engine, const StoredMesh& mesh,
                                        const Pyramid& pyramid, const FitOptions& options);

/// The fit alone, for a method whose own stage runs it.
void fit_vertices(PointFit fit, const Brick& brick, const Pyramid& pyramid,
                  const FitOptions& options);
[[nodiscard]] std::size_t memory_to_fit(const Brick& brick, const Pyramid& pyramid,
                                        const FitOptions& options);
void depend_on_fit(Stage& stage, const Pyramid& pyramid, const FitOptions& options);

}  // namespace ashlar
