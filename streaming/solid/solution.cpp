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

LabelLayer cut_level(Engine& engine, const SampleLayer& samples, const LabelLayer& guess,
                     const Seeding& seeding, std::span<const Constraint> constraints) {
  SampleLayer oriented = orient(engine, samples, guess, seeding.trust);
  const SampleTotals totals = oriented.totals();
  if (seeding.trust == 0 && !seeding.band.shell &&
      double(totals.missed) > least_missed_share * double(totals.samples))
    oriented = spread(engine, oriented);
  const BandLayer band = lay_band(engine, oriented, guess, seeding.band, constraints);
  return publish_labels(engine, band, ExactCut(engine, cut_problem(band)));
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
  const crust::Densities densities = measure_densities(engine, pyramid, root, input.survey);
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
  labels = root_labels = cut_level(engine, samples, labels, seeding, input.constraints);
  while (solution.level > finest) {
    densities = densities.finer(1);
    samples = find_samples(engine, pyramid, --solution.level, &samples, densities);
    Seeding here = seeding;
    here.band.finest = solution.level == 0;
    labels = cut_level(engine, samples, labels, here, input.constraints);
  }
  return solution;
}

}  // namespace ashlar::solid
