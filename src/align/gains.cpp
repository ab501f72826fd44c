#include "src/align/gains.hpp"

#include <algorithm>
#include <cmath>

#include "src/base/union_find.hpp"
#include "src/geometry/portable_math.hpp"

namespace ashlar::align {
namespace {

/// A view that was compared at fewer places may have seen other things than its neighbours did.
constexpr double least_compared_places = 50;
/// In the logarithm: a comparison that is so far off has half the weight. Glare, shadows that moved
/// and vignetting all give such ones.
constexpr double gain_scatter = 0.1;
/// Likewise: nobody sees a smaller difference, and it may be noise.
constexpr double unseen_gain = 0.015;
/// Jacobi's, damped. A difference is spread over about the root of so many neighbours, so a long
/// chain of stations is smoothed and cannot drift into black or white.
constexpr int gain_sweeps = 300;
constexpr double gain_damping = 0.7;

Vec3d exp_of(Vec3d v) { return {portable_exp(v.x), portable_exp(v.y), portable_exp(v.z)}; }

}  // namespace

std::vector<Vec3d> find_gains(std::size_t views, const ComparisonSource& for_each_comparison,
                              std::span<const std::optional<Vec3d>> kept) {
  std::vector<double> places(views);
  for_each_comparison([&](std::span<const Comparison> some) {
    for (const Comparison& one : some) {
      places[one.first] += one.places;
      places[one.second] += one.places;
    }
  });
  UnionFind groups(views);
  std::vector<Vec3d> exposures(views);  // Their logarithms.
  const auto kept_gain = [&](std::size_t i) { return i < kept.size() ? kept[i] : std::nullopt; };
  for (std::size_t i = 0; i < views; ++i) {
    if (const std::optional<Vec3d> gain = kept_gain(i))
      exposures[i] = -Vec3d{portable_log(gain->x), portable_log(gain->y), portable_log(gain->z)};
  }
  for (int sweep = 0; sweep < gain_sweeps; ++sweep) {
    std::vector<Vec3d> pulls(views);
    std::vector<double> weights(views);
    for_each_comparison([&](std::span<const Comparison> some) {
      for (const Comparison& one : some) {
        if (std::min(places[one.first], places[one.second]) < least_compared_places) continue;
        groups.unite(one.first, one.second);
        const Vec3d off =
            one.log_ratio.as<double>() - (exposures[one.first] - exposures[one.second]);
        const double weight =
            one.places / std::sqrt(1 + dot(off, off) / (gain_scatter * gain_scatter));
        pulls[one.first] += off * weight;
        pulls[one.second] -= off * weight;
        weights[one.first] += weight;
        weights[one.second] += weight;
      }
    });
    for (std::size_t i = 0; i < views; ++i) {
      if (weights[i] > 0 && !kept_gain(i)) exposures[i] += pulls[i] * (gain_damping / weights[i]);
    }
  }
  struct Group {
    Vec3d exposure;
    double views = 0, widest = 0;
    bool held = false;
  };
  std::vector<Group> sums(views);
  for (std::uint32_t i = 0; i < views; ++i) {
    Group& group = sums[groups.find(i)];
    group.exposure += (exp_of(exposures[i]) - group.exposure) / ++group.views;
    group.held = group.held || kept_gain(i);
    const Vec3d off = exposures[i] - exposures[groups.find(i)];
    group.widest = std::max(group.widest, max_component(max(off, -off)));
  }
  std::vector<Vec3d> gains(views, Vec3d::all(1));
  for (std::uint32_t i = 0; i < views; ++i) {
    const Group& group = sums[groups.find(i)];
    if (group.held) {
      gains[i] = kept_gain(i).value_or(exp_of(-exposures[i]));
    } else if (group.widest >= unseen_gain) {
      for (int k = 0; k < 3; ++k) gains[i][k] = group.exposure[k] / portable_exp(exposures[i][k]);
    }
  }
  return gains;
}

}  // namespace ashlar::align
