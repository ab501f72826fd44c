#include "streaming/solid/solution.hpp"
#include <utility>

namespace ashlar::crust {
namespace {

Layer cut_level(Engine& engine, const Layer& samples, const StoredGuess& guess,
                const Seeding& seeding, const Lattice& lattice,
                std::span<const Constraint> constraints) {
  const int edge = lattice.brick_edge;
  Layer oriented = orient(engine, samples, guess, edge, seeding.trust);
  if (seeding.trust == 0 && !seeding.band.shell &&
      oriented.total("missed") > 0.002 * oriented.total("samples")) {
    const Layer rough = std::exchange(oriented, spread(engine, oriented, edge));
    engine.drop({rough});
  }
  const Layer band = lay_band(engine, oriented, guess, lattice, seeding.band, constraints);
  const ExactCut cut(engine, cut_problem(band, edge));
  Layer labels = publish_labels(engine, band, cut, edge);
  engine.drop({oriented, band, cut.layers()[0], cut.layers()[1]});
  return labels;
}

}  // namespace

int root_level(const Survey& survey, double voxel) {
  const double closing =
      std::min(2.5 * std::max({survey.spacing, 0.8 * survey.sparse_spacing, survey.noise}),
               survey.width() / 16);
  const double least = std::max(survey.width() / 128, closing);
  int level = 0;
  while (std::ldexp(voxel, level) < least) ++level;
  return level;
}

Solution begin(Engine& engine, const MethodInput& input, const Pyramid& pyramid) {
  const int root = root_level(input.survey, input.lattice.voxel);
  const Densities densities = measure_densities(engine, pyramid, root, input.survey);
  const Layer samples = find_samples(engine, pyramid, root, nullptr, densities);
  const Seeding seeding = seed(engine, samples, input.lattice.coarser(root), input.survey);
  return {seeding.labels, samples, root, densities, seeding, seeding.labels};
}

Solution solve(Engine& engine, const MethodInput& input, const Pyramid& pyramid, int finest,
               bool doubt_normals) {
  const Solution start = begin(engine, input, pyramid);
  const int root = start.level;
  const Densities densities = start.densities;
  Layer samples = start.samples;
  Seeding seeding = start.seeding;
  if (doubt_normals && !input.survey.has_sights && seeding.closed &&
      std::abs(seeding.labels.total("agreement")) < 0.75)
    seeding.trust = 0;
  Layer labels = cut_level(engine, samples, {seeding.labels, 0}, seeding,
                           input.lattice.coarser(root), input.constraints);
  const Layer root_labels = labels;
  for (int level = root - 1; level >= finest; --level) {
    samples = find_samples(engine, pyramid, level, &samples, densities.finer(root - level));
    labels = cut_level(engine, samples, {labels, 1}, seeding, input.lattice.coarser(level),
                       input.constraints);
  }
  return {labels, samples, finest, densities.finer(root - finest), seeding, root_labels};
}

}  // namespace ashlar::crust
