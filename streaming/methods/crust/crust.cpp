// Hornung and Kobbelt, "Robust Reconstruction of Watertight 3D Models from Non-uniformly Sampled
// Point Clouds Without Normal Information", 2006. See docs/developers/crust.md.
#include "streaming/finish/decimation.hpp"
#include "streaming/finish/fitting.hpp"
#include "streaming/finish/islands.hpp"
#include "streaming/ingest/pyramid.hpp"
#include "streaming/solid/solution.hpp"
#include "streaming/surface/faceting.hpp"

namespace ashlar {
namespace {

MethodResult run_crust(Engine& engine, const MethodInput& input) {
  const Survey& survey = input.survey;
  const double voxel = input.lattice.voxel;

  const int root = solid::root_level(survey, voxel);
  FitOptions fit = fit_options_for(survey, voxel);
  // Wider fits would undo what the cut has continued over the holes.
  fit.attempts = 2;
  const Pyramid pyramid =
      build_pyramid(engine, input, 1 + std::max(root + 1, fit.level(fit.attempts - 1)));

  const solid::Solution solution = solid::solve(engine, input, pyramid, 0);
  const solid::Seeding& seeding = solution.seeding;

  const double filled_voxels = seeding.band.shell ? 0 : std::min(1.0, fit.points_per_voxel / 2.0);
  PrunedMesh pruned =
      remove_islands(engine, solid::extract(engine, solution.labels), {filled_voxels});
  fit.trust = seeding.trust;
  StoredMesh fitted = smooth_and_fit(engine, std::move(pruned.mesh), pyramid, fit);
  // A handle that a person has asked for stays, however small.
  if (input.constraints.empty()) fitted = close_handles(engine, fitted);
  MethodResult result{facet_mesh(engine, input, fitted, true), pruned.islands, {}};

  if (seeding.band.shell) {
    result.warnings.emplace_back(
        "the points enclose no volume, so the mesh is a collapsed shell that wraps them from both "
        "sides; crust is for scans of solid objects");
  } else if (!seeding.closed) {
    result.warnings.emplace_back(open_scan_warning);
  }
  if (seeding.trust == 0 && survey.has_normals) {
    result.warnings.emplace_back("the normals are not consistently oriented, and were not used");
  }
  return result;
}

}  // namespace

Method crust_method() {
  return {.name = "crust", .run = run_crust, .closed = true, .suits = "solids", .form = "solid"};
}

}  // namespace ashlar
