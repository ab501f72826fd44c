// Nagai, Ohtake and Suzuki, "Noise Robust Surface Reconstruction by Combining PU and Graph-cut",
// 2009. See docs/pu.md.

#include "streaming/finish/decimation.hpp"
#include "streaming/methods/pu/stages.hpp"
#include "streaming/solid/point_normals.hpp"

namespace ashlar {

MethodResult run_pu(Engine& engine, const MethodInput& input) {
  const Survey& survey = input.survey;
  const double voxel = input.lattice.voxel;
  const int edge = input.lattice.brick_edge;
  FitOptions fit = FitOptions::for_sampling(survey.spacing / voxel, survey.noise / voxel,
                                            survey.fit_radius / voxel);
  fit.trust = 1;
  fit.attempts = 2;
  fit.stray = pu::longest_edge;
  const VoxelNormals normals =
      find_normals(engine, input, std::max(point_normal_levels, 1 + fit.level(1)));
  const double tolerance =
      input.options.tolerance.value_or(std::max(survey.noise / 2, 0.15 * voxel));
  const auto in_voxels = float(std::min<double>(tolerance / voxel, pu::largest_radius));

  const Layer sites = pu::cover_space(engine, normals, {std::max(in_voxels, 0.2F), fit.noise});
  const Layer graph = pu::connect_sites(engine, sites, edge);
  const ExactCut cut(engine, pu::cut_problem(graph, edge));
  const StoredMesh marched = pu::extract(engine, sites, graph, cut, normals.pyramid, fit);
  engine.drop({sites, graph, cut.layers()[0], cut.layers()[1]});

  const PrunedMesh pruned = remove_islands(engine, marched, {0.5});
  engine.drop({marched.pieces});
  MethodResult result{
      decimate_mesh(engine, pruned.mesh, {.error = in_voxels * 0.6F, .on_average = true}, true),
      pruned.islands,
      {}};
  engine.drop({pruned.mesh.pieces});
  result.normals = audit_normals(engine, input, normals);
  if (!normals.coarse.seeding.closed) result.warnings.emplace_back(open_scan_warning);
  return result;
}

}  // namespace ashlar
