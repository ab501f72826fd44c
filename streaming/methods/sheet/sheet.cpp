// Wang, Oliveira and Kaufman, "Reconstructing Manifold and Non-Manifold Surfaces from Point
// Clouds", 2005. See docs/developers/sheet.md.
#include <fmt/core.h>

#include "streaming/finish/fitting.hpp"
#include "streaming/finish/islands.hpp"
#include "streaming/finish/orientation.hpp"
#include "streaming/ingest/pyramid.hpp"
#include "streaming/methods/sheet/declaration.hpp"
#include "streaming/methods/sheet/gap_stages.hpp"
#include "streaming/model/method.hpp"

namespace ashlar {
namespace {

/// The skin of a cloud of noise reaches a hundredth or two; the ground under a forest, far more.
constexpr double least_flat_share = 0.05;

sheet::GapOptions gap_options(const MethodInput& input) {
  const double voxel = input.lattice.voxel;
  sheet::GapOptions gaps{
      input.options.holes.size.value_or(sheet::natural_hole_size(input.survey, voxel)) / voxel, {}};
  for (const Vec3d p : input.options.holes.kept) gaps.kept.push_back(p / voxel);
  return gaps;
}

sheet::CellLayer lay_sheet(Engine& engine, const SumsLayer& sums,
                           const sheet::SurfelOptions& discs) {
  const sheet::SurfelLayer surfels = sheet::find_surfels(engine, sums, discs);
  if (const double share = surfels.totals().flat_share(); !(share >= least_flat_share)) {
    throw InputError(
        fmt::format("no surface: only {:.1f}% of the points lie in a plane with their neighbours; "
                    "the rest fill a volume or follow curves",
                    100 * share),
        "check the file's columns and units; if it is a very noisy surface, give a larger --voxel");
  }
  return sheet::thin(engine, sheet::voxelise(engine, surfels, discs), std::nullopt);
}

/// \param holes gets how many were filled
StoredMesh fill_and_mesh(Engine& engine, sheet::CellLayer faces, const sheet::GapOptions& gaps,
                         std::size_t& holes) {
  // Another --hole-size starts from here.
  faces.keep();
  Layer<sheet::Rim> rims = sheet::list_rims(engine, faces);
  if (const auto bridges = sheet::bridge_gaps(engine, faces, rims, gaps);
      bridges.totals().bridges > 0) {
    faces = sheet::thin(engine, faces, bridges);
    rims = sheet::list_rims(engine, faces);
  }
  const sheet::CellLayer patches = sheet::span_gaps(engine, faces, rims, gaps);
  holes = patches.totals().holes;
  if (holes > 0) faces = sheet::thin(engine, faces, patches);
  return sheet::mesh(engine, faces);
}

MethodResult run_sheet(Engine& engine, const MethodInput& input) {
  const Survey& survey = input.survey;
  const double voxel = input.lattice.voxel;

  const auto discs =
      sheet::SurfelOptions::for_sampling(survey.spacing / voxel, survey.noise / voxel);
  if (const double excess = 2 * discs.least_radius / sheet::SurfelOptions::largest_radius;
      excess > 1) {
    throw UsageError(
        fmt::format("a voxel of {:g} is too fine for sheet on points of this spacing", voxel),
        fmt::format("give a --voxel of at least {:.3g}", 1.01 * excess * voxel));
  }
  FitOptions fit = fit_options_for(survey, voxel);
  fit.wound = false;
  const Pyramid pyramid = build_pyramid(engine, input, 1 + fit.level(fit.attempts - 1));

  std::size_t holes = 0;
  PrunedMesh pruned = remove_islands(
      engine,
      fill_and_mesh(engine, lay_sheet(engine, pyramid.levels[0], discs), gap_options(input), holes),
      {.samples_per_vertex = 0});
  const StoredMesh mesh = smooth_and_fit(engine, std::move(pruned.mesh), pyramid, fit);
  return {
      orient_sheets(engine, mesh, pyramid.levels[0], (survey.extent.low + survey.extent.high) / 2),
      pruned.islands,
      {},
      holes};
}

}  // namespace

Method sheet_method() {
  return {.name = "sheet", .run = run_sheet, .closed = false, .suits = "open surfaces"};
}

}  // namespace ashlar
