// Moving a rough mesh onto the points.
#pragma once

#include <functional>

#include "src/mesh/fit/point_fit.hpp"
#include "streaming/model/mesh_layer.hpp"
#include "streaming/model/pyramid.hpp"
#include "streaming/model/survey.hpp"

namespace ashlar {

[[nodiscard]] inline FitOptions fit_options_for(const Survey& survey, double voxel) {
  return FitOptions::for_sampling(survey.spacing / voxel, survey.noise / voxel,
                                  survey.fit_radius / voxel);
}

/// Smooths, moves the vertices onto the points, relaxes what spans holes, and shortens the moves
/// that made faces cross.
/// \pre the pyramid reaches the level of the fit's last attempt
[[nodiscard]] StoredMesh smooth_and_fit(Engine& engine, StoredMesh mesh, const Pyramid& pyramid,
                                        const FitOptions& options);

/// The fit alone, as an input of `map_bricks`. A kernel gets a function that runs a `PointFit`.
struct FitReading {
  static constexpr int halo = 0;
  const Pyramid& pyramid;
  const FitOptions& options;

  using Fit = std::function<void(PointFit)>;
  void declare(Stage& stage) const;
  void list_bricks(BrickSet& /*bricks*/, bool /*leads*/) const {}
  [[nodiscard]] Fit near(const Brick& brick, const Lattice& lattice) const;
  [[nodiscard]] std::size_t memory(const Brick& brick, const Lattice& lattice) const;
};

}  // namespace ashlar
