// Hornung and Kobbelt, "Robust Reconstruction of Watertight 3D Models from Non-uniformly Sampled
// Point Clouds Without Normal Information", 2006. See docs/crust.md.
#include "streaming/methods/crust_stages.hpp"

namespace ashlar {
namespace {

/// The coarsest level: small enough to flood whole, and coarse enough that the samples close up.
int root_level(const Survey& survey, double voxel) {
  const double closing =
      std::min(2.5 * std::max({survey.spacing, 0.8 * survey.sparse_spacing, survey.noise}),
               survey.width() / 16);
  const double least = std::max(survey.width() / 128, closing);
  int level = 0;
  while (std::ldexp(voxel, level) < least) ++level;
  return level;
}

Layer cut_level(Engine& engine, const Layer& samples, const crust::StoredGuess& guess,
                const crust::Seeding& seeding, int edge) {
  const Layer oriented = crust::orient(engine, samples, guess, edge, seeding.trust);
  const Layer band = crust::lay_band(engine, oriented, guess, edge, seeding.band);
  const ExactCut cut(engine, crust::cut_problem(band, edge));
  Layer labels = crust::publish_labels(engine, band, cut, edge);
  engine.drop({oriented, band, cut.layers()[0], cut.layers()[1]});
  return labels;
}

}  // namespace

MethodResult run_crust(Engine& engine, const MethodInput& input) {
  const Survey& survey = input.survey;
  const double voxel = input.lattice.voxel;
  const int edge = input.lattice.brick_edge;
  const int root = root_level(survey, voxel);
  FitOptions fit = FitOptions::for_sampling(survey.spacing / voxel, survey.noise / voxel,
                                            survey.fit_radius / voxel);
  const Pyramid pyramid = build_pyramid(engine, input.points.leaves, input.lattice,
                                        1 + std::max(root + 1, fit.level(fit.attempts - 1)));

  const crust::Densities densities = crust::measure_densities(engine, pyramid, root, survey);
  Layer samples = crust::find_samples(engine, pyramid, root, nullptr, densities);
  const crust::Seeding seeding = crust::seed(engine, samples, input.lattice.coarser(root), survey);
  Layer labels = cut_level(engine, samples, {seeding.labels, 0}, seeding, edge);
  for (int level = root - 1; level >= 0; --level) {
    samples = crust::find_samples(engine, pyramid, level, &samples, densities.finer(root - level));
    labels = cut_level(engine, samples, {labels, 1}, seeding, edge);
  }

  const StoredMesh rough{crust::extract(engine, labels, edge), input.lattice};
  const double filled_voxels = seeding.band.shell ? 0 : std::min(1.0, fit.points_per_voxel / 2.0);
  const PrunedMesh pruned = remove_islands(engine, rough, {filled_voxels});
  engine.drop({rough.pieces});
  fit.trust = seeding.trust;
  MethodResult result{smooth_and_fit(engine, pruned.mesh, pyramid, fit), pruned.islands, {}};
  engine.drop({pruned.mesh.pieces});

  if (seeding.band.shell) {
    result.warnings.emplace_back(
        "the points enclose no volume, so the mesh is a collapsed shell that wraps them from both "
        "sides; crust is for scans of solid objects");
  }
  if (seeding.trust == 0 && survey.has_normals) {
    result.warnings.emplace_back("the normals are not consistently oriented, and were not used");
  }
  return result;
}

}  // namespace ashlar
