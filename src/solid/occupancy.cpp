#include "src/solid/occupancy.hpp"
#include "src/base/vectorised.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace ashlar::solid {
namespace {

/// A voxel with less than this share of the density around it is a clipped corner or a stray. The
/// wall of a bore, seen at 80 degrees by one view in three, has about this much.
constexpr double least_local_share = 1.0 / 20;
/// The same for the sparse parts' density, where outliers lie about.
constexpr double least_share = 1.0 / 8;

/// A count that outliers seldom reach: so many of Poisson's deviations above their mean, and so
/// many points more, for means near zero.
struct ChanceBar {
  double deviations, points;
  double operator()(double mean) const { return mean + deviations * std::sqrt(mean) + points; }
};
/// One voxel's bar is low, since a surface may only clip it. That of the 6^3 around is the real
/// test.
constexpr ChanceBar voxel_bar{2.5, 0.5};
constexpr ChanceBar neighbourhood_bar{5, 4};

}  // namespace

std::vector<Sample> select_samples(std::span<const VoxelSum> voxels,
                                   const Grid<std::uint32_t>& parents, const Densities& densities) {
  Grid<float> points(parents.box());
  Grid<float> squares(parents.box());
  for (int i = 0; i < parents.size(); ++i) {
    points.data()[i] = float(parents.data()[i]);
    squares.data()[i] = points.data()[i] * points.data()[i];
  }
  const auto sum = [](float a, float b, float c) { return a + b + c; };
  vectorised([&] {
    filter_each_axis(points, sum);
    filter_each_axis(squares, sum);
  });

  // Each bar is set by the chance of outliers reaching it, within limits set by the surface: the
  // background is only an estimate, and outliers need not be even.
  const auto bar = [](double by_chance, double surface) {
    return std::clamp(by_chance, least_share / 4 * surface, least_share * surface);
  };
  const double least_count = bar(voxel_bar(densities.background), densities.surface);
  const double around = 6 * 6 * 6 * densities.background;
  const double least_around = bar(neighbourhood_bar(around), 6 * 6 * densities.surface);

  std::vector<Sample> samples;
  samples.reserve(voxels.size());
  for (const VoxelSum& voxel : voxels) {
    const Vec3i parent = voxel.key.cell() >> 1;
    const double nearby = points[parent];
    if (nearby == 0 || nearby < least_around || voxel.count < least_count) continue;
    // The count that a typical point shares its voxel with, which strays and corners barely move.
    const double usual = squares[parent] / nearby / 4;
    if (voxel.count < least_local_share * usual) continue;
    // A stretch that was seen at a grazing angle has few points, but no less area.
    const double share = voxel.count / usual;
    const double weight =
        std::min(255.0, std::max(share, std::sqrt(std::sqrt(share))) * Sample::full_weight);
    samples.push_back({voxel.key, voxel.count, voxel.outward, std::uint8_t(weight)});
  }
  return samples;
}

double background_density(const Grid<std::uint32_t>& counts) {
  // A surface passes through fewer than half of the voxels, so the median one holds only outliers.
  std::vector<std::uint32_t> values(counts.data(), counts.data() + counts.size());
  const auto middle = values.begin() + counts.size() / 2;
  std::nth_element(values.begin(), middle, values.end());
  // The median is a whole number, and often zero. The mean of the counts near it is finer.
  const double most = *middle + 3 * std::sqrt(*middle + 1.0);
  std::erase_if(values, [most](std::uint32_t count) { return count > most; });
  return std::accumulate(values.begin(), values.end(), 0.0) / double(values.size());
}

}  // namespace ashlar::solid
