// Wang, Oliveira and Kaufman, "Reconstructing Manifold and Non-Manifold Surfaces from Point
// Clouds", 2005. See docs/sheet.md.
#include <fmt/core.h>

#include "streaming/finish/orientation.hpp"
#include "streaming/methods/sheet/stages.hpp"

namespace ashlar {
namespace {

/// The skin of a cloud of noise reaches a hundredth or two; the ground under a forest, far more.
constexpr double least_flat_share = 0.05;

sheet::GapOptions gap_options(const MethodInput& input) {
  const double voxel = input.lattice.voxel;
  sheet::GapOptions gaps{
      input.options.holes.size.value_or(natural_hole_size(input.survey, voxel)) / voxel, {}};
  for (const Vec3d p : input.options.holes.kept) gaps.kept.push_back(p / voxel);
  return gaps;
}

}  // namespace

double natural_hole_size(const Survey& survey, double voxel) {
  return std::max(12 * voxel, 10 * survey.sparse_spacing);
}

MethodResult run_sheet(Engine& engine, const MethodInput& input) {
  const Survey& survey = input.survey;
  const double voxel = input.lattice.voxel;
  const int edge = input.lattice.brick_edge;
  const auto discs =
      sheet::SurfelOptions::for_sampling(survey.spacing / voxel, survey.noise / voxel);
  if (const double excess = 2 * discs.least_radius / sheet::SurfelOptions::largest_radius;
      excess > 1) {
    throw UsageError(
        fmt::format("a voxel of {:g} is too fine for sheet on points of this spacing", voxel),
        fmt::format("give a --voxel of at least {:.3g}", 1.01 * excess * voxel));
  }
  FitOptions fit = FitOptions::for_sampling(survey.spacing / voxel, survey.noise / voxel,
                                            survey.fit_radius / voxel);
  fit.wound = false;
  const Pyramid pyramid =
      build_pyramid(engine, input.points.leaves, input.lattice, 1 + fit.level(fit.attempts - 1));

  const Layer surfels = sheet::find_surfels(engine, pyramid.levels[0], edge, discs);
  if (const double share = surfels.total("flat_points") / surfels.total("points");
      !(share >= least_flat_share)) {
    throw InputError(
        fmt::format("no surface: only {:.1f}% of the points lie in a plane with their neighbours; "
                    "the rest fill a volume or follow curves",
                    100 * share),
        "check the file's columns and units; if it is a very noisy surface, give a larger --voxel");
  }
  const Layer slab = sheet::voxelise(engine, surfels, edge, discs);
  Layer faces = sheet::thin(engine, slab, std::nullopt, edge);
  engine.drop({surfels, slab});
  const Layer patches = sheet::span_gaps(engine, faces, edge, gap_options(input));
  if (patches.total("holes") > 0) faces = sheet::thin(engine, faces, patches, edge);

  const StoredMesh rough{sheet::mesh(engine, faces, edge), input.lattice};
  const PrunedMesh pruned =
      remove_islands(engine, rough, {.samples_per_vertex = 0, .ample_support = 300});
  engine.drop({patches, rough.pieces});
  const StoredMesh fitted = smooth_and_fit(engine, pruned.mesh, pyramid, fit);
  MethodResult result{orient_sheets(engine, fitted, pyramid.levels[0],
                                    (survey.extent.low + survey.extent.high) / 2),
                      pruned.islands,
                      {}};
  engine.drop({pruned.mesh.pieces, fitted.pieces});
  result.holes_filled = std::size_t(patches.total("holes"));
  return result;
}

}  // namespace ashlar
