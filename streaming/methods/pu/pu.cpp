// Nagai, Ohtake and Suzuki, "Noise Robust Surface Reconstruction by Combining PU and Graph-cut",
// 2009. See docs/developers/pu.md.

#include "streaming/finish/decimation.hpp"
#include "streaming/finish/islands.hpp"
#include "streaming/methods/pu/stages.hpp"
#include "streaming/solid/point_normals.hpp"

namespace ashlar {
namespace {

MethodResult run_pu(Engine& engine, const MethodInput& input) {
  const Survey& survey = input.survey;
  const double voxel = input.lattice.voxel;

  FitOptions fit = fit_options_for(survey, voxel);
  fit.trust = 1;
  fit.attempts = 2;
  fit.stray = pu::longest_edge;
  const VoxelNormals normals =
      find_normals(engine, input, std::max(point_normal_levels, 1 + fit.level(1)));
  const double tolerance =
      input.options.tolerance.value_or(std::max(survey.noise / 2, 0.15 * voxel));
  const auto in_voxels = float(std::min<double>(tolerance / voxel, pu::largest_radius));

  const PrunedMesh pruned = remove_islands(
      engine, pu::cut_and_march(engine, normals, {std::max(in_voxels, 0.2F), fit.noise}, fit),
      {0.5});
  MethodResult result{
      decimate_mesh(engine, pruned.mesh, {.error = in_voxels * 0.6F, .on_average = true}, true),
      pruned.islands,
      {}};
  result.normals = audit_normals(engine, input, normals);
  if (!normals.coarse.seeding.closed) result.warnings.emplace_back(open_scan_warning);
  return result;
}

}  // namespace

Method pu_method() { return {.name = "pu", .run = run_pu, .closed = true, .suits = "solids"}; }

}  // namespace ashlar
