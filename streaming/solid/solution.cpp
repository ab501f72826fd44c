#include "streaming/solid/solution.hpp"

#include <algorithm>
#include <cmath>
#include <span>

namespace ashlar::solid {
namespace {

/// Spreading costs a pass over all samples, which fewer missed ones than this share do not repay.
constexpr double least_missed_share = 0.0002;
/// Flooding takes 8 bytes a voxel, and this many across fit the least budget.
constexpr int most_root_voxels = 128;
/// Fewer across show no shape.
constexpr int least_root_voxels = 16;
/// In spacings: a voxel this wide holds six points, so chance leaves few empty.
constexpr double closing_spacings = 2.5;
/// The sparsest tenth may leave some gaps, which dilation closes.
constexpr double sparse_share = 0.8;
/// A mean cosine: below it, about an eighth of the normals face the wrong way.
constexpr double sure_agreement = 0.75;

/// Of the scanned area. With fewer holes, the least area spans them well enough.
constexpr double least_continued_holes = 0.002;

SampleLayer orient_level(Engine& engine, const Solution& solution) {
  const Seeding& seeding = solution.seeding;
  const SampleLayer oriented = orient(engine, solution.samples, solution.labels, seeding.trust);
  const SampleTotals totals = oriented.totals();
  const bool spreads = seeding.trust == 0 && !seeding.band.shell &&
                       double(totals.missed) > least_missed_share * double(totals.samples);
  return spreads ? spread(engine, oriented) : oriented;
}

}  // namespace

int root_level(const Survey& survey, double voxel) {
  const double closing =
      std::min(closing_spacings *
                   std::max({survey.spacing, sparse_share * survey.sparse_spacing, survey.noise}),
               survey.width() / least_root_voxels);
  const double least = std::max(survey.width() / most_root_voxels, closing);
  int level = 0;
  while (std::ldexp(voxel, level) < least) ++level;
  return level;
}

Solution begin(Engine& engine, const MethodInput& input, const Pyramid& pyramid) {
  const int root = root_level(input.survey, input.lattice.voxel);
  const Densities densities = measure_densities(engine, pyramid, root, input.survey);
  const SampleLayer samples = find_samples(engine, pyramid, root, nullptr, densities);
  const Seeding seeding = seed(engine, samples, input.survey);
  return {seeding.labels, samples, root, densities, seeding, seeding.labels};
}

Solution solve(Engine& engine, const MethodInput& input, const Pyramid& pyramid, int finest,
               bool check_normals) {
  Solution solution = begin(engine, input, pyramid);
  auto& [labels, samples, level, densities, seeding, root_labels] = solution;
  if (check_normals && !input.survey.has_sights && seeding.closed &&
      std::abs(seeding.found.agreement) < sure_agreement)
    seeding.trust = 0;
  std::optional<SumsLayer> planes;
  BandOptions options = seeding.band;
  const auto cut = [&](const SampleLayer& oriented) {
    const BandLayer band =
        lay_band(engine, oriented, solution.labels, options, input.constraints, planes);
    solution.labels = publish_labels(engine, band, ExactCut(engine, cut_problem(band)));
  };
  // The first cut finds the sides of the samples in hollows, and the second continues those.
  const bool holes = !options.shell && seeding.found.unscanned > least_continued_holes;
  for (int round = 0; round < (holes ? 2 : 1); ++round) {
    const SampleLayer oriented = orient_level(engine, solution);
    if (holes) planes = fit_sample_planes(engine, oriented, pyramid.levels[level]);
    cut(oriented);
  }
  root_labels = labels;
  while (solution.level > finest) {
    --solution.level;
    densities = densities.finer(1);
    samples = find_samples(engine, pyramid, level, &samples, densities);
    options.finest = level == 0;
    cut(orient_level(engine, solution));
  }
  return solution;
}

}  // namespace ashlar::solid
