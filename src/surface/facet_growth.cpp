#include "src/surface/facet_growth.hpp"

#include <algorithm>
#include <boost/container/small_vector.hpp>
#include <cmath>
#include <optional>

#include "src/geometry/moments.hpp"
#include "src/surface/planes.hpp"

namespace ashlar {
namespace {

/// In standard deviations: a point, or the mean of some, that lies farther off is not of the facet.
constexpr float outlier_deviations = 3.2F;
/// In standard deviations of one point: relief that is shallower does not stand out from the noise,
/// however many points show it.
constexpr float least_relief = 0.7F;
/// In variances: what curvature must explain. Noise alone does so once in a thousand times.
constexpr float significant_curvature = 16;
/// The variance about a facet over that between neighbours. It is 1 if the residuals are noise.
constexpr float most_correlation = 3;
/// Of the points around a voxel that no other facet has. A face has half of them at its edge; a
/// plane that only cuts through another face has a third.
constexpr float least_share_around = 0.4F;
/// A plane has 3 parameters, so with these its noise is known to within a third.
constexpr std::size_t seed_samples = 10;
/// The second spread, in voxels, of two rows of points that are half a voxel apart.
constexpr float least_facet_breadth = 0.25F;
/// In voxels. Stored positions and normals are good to about this.
constexpr float least_noise = 0.002F;
/// The tangent of 40 degrees. Farther round, a parabola no longer follows a circle.
constexpr float steepest_slope = 0.84F;
/// In voxels: the least radius of curvature. A tighter bend cannot be told from a crease.
constexpr float least_radius = 2;
/// The mean cosine between a facet and the local planes of its voxels, which give it its side.
constexpr float least_agreement = 0.5F;
constexpr int fewest_accepted_voxels = 3;
/// Of the step to which coordinates were rounded: how far a terrace lies from its slope on average.
constexpr float terrace_share = 0.25F;
/// What a facet without noise needs: four voxels square. With noise of the second, in voxels, the
/// points fill a volume, and no number will do.
constexpr float fewest_thin_samples = 16, thickest_noise = 0.5F;

float square(float x) { return x * x; }

class FacetGrower {
 public:
  FacetGrower(const SampleBlock& block, const FacetOptions& options)
      : block_(block),
        rounding_(options.rounding),
        scan_noise_(options.scan_noise),
        found_{{}, std::vector(block.samples.size(), GrownFacets::none)},
        tallies_(block.cells.size()),
        residuals_(block.samples.size()),
        tried_(block.cells.size()) {}

  /// The cleanest seeds go first, so that faces take their points before a seed on their crease.
  GrownFacets run() && {
    for (const std::size_t stride : {8, 2, 1}) {
      std::vector<Seed> seeds;
      for (std::size_t i = 0; i < block_.cells.size(); i += stride) {
        if (!is_open(i) || (stride < 8 && !block_.cells[i].is_accepted())) continue;
        if (const std::optional<Facet> plane = plane_around(i)) seeds.push_back({*plane, i});
      }
      std::ranges::stable_sort(seeds, {}, [](const Seed& seed) { return seed.plane.noise; });
      for (const Seed& seed : seeds) {
        if (is_open(seed.cell)) grow(seed);
      }
    }
    return std::move(found_);
  }

 private:
  using Cell = SampleBlock::Cell;
  struct Seed {
    Facet plane;
    std::size_t cell;
  };
  /// How the samples of a cell lie to the facet being grown.
  struct Tally {
    std::uint32_t flood = 0, queued = 0;  ///< The last flood that counted it, and that reached it.
    int inliers = 0, outliers = 0;        ///< Of those that no other facet has.
    float sum = 0;                        ///< Of the inliers' residuals.
    float last = 0;                       ///< One of those.
  };
  struct Region {
    std::vector<std::uint32_t> cells, samples;
    float differences = 0;  ///< Squared, between the residuals of neighbours.
    int pairs = 0;
  };
  static constexpr float no_inlier = 1e30F;

  [[nodiscard]] bool is_free(std::size_t sample) const {
    return found_.of_sample[sample] == GrownFacets::none;
  }
  [[nodiscard]] bool is_open(std::size_t cell) const {
    return !tried_[cell] && is_free(block_.cells[cell].first_sample);
  }
  /// Rounding to a step leaves errors that are spread evenly over it. Neighbours on one scan line
  /// share much of their error, and so show less noise than the scan has.
  [[nodiscard]] float at_least_rounding(float noise) const {
    return std::max({noise, scan_noise_, rounding_ / std::sqrt(12.0F), least_noise});
  }

  [[nodiscard]] std::optional<Facet> plane_around(std::size_t number) {
    const Cell& cell = block_.cells[number];
    const Vec3f middle = block_.samples[cell.first_sample].position;
    nearest_.clear();
    for (const std::uint16_t other : block_.around(cell)) {
      for (auto i = block_.cells[other].first_sample; i < block_.cells[other].end_sample; ++i) {
        const Vec3f offset = block_.samples[i].position - middle;
        if (is_free(i)) nearest_.emplace_back(dot(offset, offset), i);
      }
    }
    if (2 * nearest_.size() <= seed_samples) return std::nullopt;
    std::ranges::sort(nearest_);
    Moments moments;
    for (std::size_t count = 1; count <= nearest_.size(); ++count) {
      moments.add(block_.samples[nearest_[count - 1].second].position - middle, 1);
      if (count != seed_samples && count != nearest_.size()) continue;
      const Axes<float> axes = moments.axes();
      if (axes.spread.y < std::max(least_facet_breadth, outlier_deviations * axes.spread.x))
        continue;
      const Vec3f outward =
          cell.is_accepted() ? cell.surfel->normal() : block_.samples[cell.first_sample].sight;
      const float side = dot(axes.normal, outward) < 0 ? -1 : 1;
      return Facet{middle + axes.centre,
                   Frame(axes.normal * side),
                   {},
                   at_least_rounding(axes.spread.x * std::sqrt(float(count) / float(count - 3)))};
    }
    if (!cell.is_accepted()) return std::nullopt;
    // In deep noise only the level's wider fit shows a plane.
    return Facet{cell.at.as<float>() + Vec3f::all(0.5F) + cell.surfel->from_centre(),
                 Frame(cell.surfel->normal()),
                 {},
                 at_least_rounding(cell.surfel->noise())};
  }

  const Tally& tally(std::uint32_t number, const Facet& facet) {
    Tally& tally = tallies_[number];
    if (tally.flood == flood_) return tally;
    tally = {flood_, tally.queued};
    for (auto i = block_.cells[number].first_sample; i < block_.cells[number].end_sample; ++i) {
      residuals_[i] = no_inlier;
      const Sample& sample = block_.samples[i];
      // What was seen from behind is the other face of a thin wall.
      if (!is_free(i) || dot(sample.sight, facet.frame.n) < -clear_incidence) continue;
      const auto [distance, slope] = facet.foot(sample.position);
      if (std::abs(distance) > outlier_deviations * facet.noise ||
          dot(slope, slope) > 1 + steepest_slope * steepest_slope) {
        ++tally.outliers;
        continue;
      }
      ++tally.inliers;
      tally.sum += tally.last = residuals_[i] = distance;
    }
    return tally;
  }

  /// The connected voxels that the facet explains, within a radius of the seed.
  void flood(const Facet& facet, std::size_t seed, int radius, Region& region) {
    ++flood_;
    region.cells.clear();
    region.samples.clear();
    region.differences = 0;
    region.pairs = 0;
    queue_.assign(1, {seed, no_inlier});
    tallies_[seed].queued = flood_;
    for (std::size_t next = 0; next < queue_.size(); ++next) {
      auto [number, before] = queue_[next];
      const Cell& cell = block_.cells[number];
      Tally all;
      for (const std::uint16_t other : block_.around(cell)) {
        const Tally& one = tally(other, facet);
        all.inliers += one.inliers;
        all.outliers += one.outliers;
        all.sum += one.sum;
      }
      // Rounding makes terraces of a slope.
      const auto count = float(all.inliers);
      if (std::abs(all.sum) >
          std::max({outlier_deviations * facet.noise * std::sqrt(count),
                    least_relief * facet.noise * count, rounding_ * terrace_share * count}))
        continue;
      region.cells.push_back(number);
      for (auto i = cell.first_sample; i < cell.end_sample; ++i) {
        if (residuals_[i] == no_inlier) continue;
        region.samples.push_back(i);
        if (before != no_inlier) {
          region.differences += (residuals_[i] - before) * (residuals_[i] - before);
          ++region.pairs;
        }
      }
      if (count < least_share_around * float(all.inliers + all.outliers)) continue;
      if (tallies_[number].inliers > 0) before = tallies_[number].last;
      for (const std::uint16_t other : block_.around(cell)) {
        const Vec3i apart = block_.cells[other].at - block_.cells[seed].at;
        if (tallies_[other].queued == flood_ || tallies_[other].inliers == 0 ||
            dot(apart, apart) > radius * radius)
          continue;
        tallies_[other].queued = flood_;
        queue_.emplace_back(other, before);
      }
    }
  }

  /// \return nothing if the region is no facet
  [[nodiscard]] std::optional<Facet> fit(const Region& region, const Facet& before) {
    const auto count = float(region.samples.size());
    if (2 * region.samples.size() <= seed_samples || region.pairs == 0) return std::nullopt;
    Moments moments;
    for (const std::uint32_t i : region.samples)
      moments.add(before.frame.to_local(block_.samples[i].position - before.centre),
                  block_.samples[i].weight);
    const Axes<float> axes = moments.axes();
    if (axes.spread.y < least_facet_breadth) return std::nullopt;
    const auto from_local = [&](Vec3f p) {
      return before.frame.u * p.x + before.frame.v * p.y + before.frame.n * p.z;
    };
    Facet facet{before.centre + from_local(axes.centre),
                Frame(normalized(from_local(axes.normal.z < 0 ? -axes.normal : axes.normal))),
                {},
                at_least_rounding(std::sqrt(region.differences / float(2 * region.pairs)))};
    const float variance = facet.noise * facet.noise;
    const float squares = bend(region, significant_curvature * variance, facet);
    if (squares > most_correlation * variance * count ||
        facet.height.curvature() > 1 / least_radius)
      return std::nullopt;
    return facet;
  }

  /// Gives a plane the curvature of its points, if that explains enough.
  /// \return the sum of the squared residuals
  float bend(const Region& region, float least_gain, Facet& facet) {
    constexpr float scale = facet_block / 4.0F;
    points_.clear();
    weights_.clear();
    for (const std::uint32_t i : region.samples) {
      points_.push_back(facet.frame.to_local(block_.samples[i].position - facet.centre) / scale);
      weights_.push_back(block_.samples[i].weight);
    }
    const Quadric bent = fit_quadric(points_, weights_, usual_stiffness).value_or(Quadric{});
    float flat_squares = 0, bent_squares = 0;
    for (const Vec3f p : points_) {
      flat_squares += p.z * p.z;
      bent_squares += bent.residual(p) * bent.residual(p);
    }
    if ((flat_squares - bent_squares) * scale * scale < least_gain)
      return flat_squares * scale * scale;
    const auto& c = bent.c;
    facet.height = {{c[0] * scale, c[1], c[2], c[3] / scale, c[4] / scale, c[5] / scale}};
    return bent_squares * scale * scale;
  }

  /// Any few points lie near some plane, and the thicker it is the more.
  [[nodiscard]] static bool is_credible(const Facet& facet, const Region& region) {
    const float thinness = std::max(0.0F, 1 - facet.noise / thickest_noise);
    return float(region.samples.size()) * thinness * thinness >= fewest_thin_samples;
  }

  /// The local planes of the level's own voxels give a facet its side.
  void orient(Facet& facet, const Region& region) const {
    int own = 0;
    float agreement = 0;
    for (const std::uint32_t number : region.cells) {
      if (!block_.cells[number].is_accepted()) continue;
      ++own;
      agreement += dot(block_.cells[number].surfel->normal(), facet.frame.n);
    }
    facet.oriented =
        own >= fewest_accepted_voxels && std::abs(agreement) >= least_agreement * float(own);
    if (agreement >= 0) return;
    facet.frame.n = -facet.frame.n;
    for (float& term : facet.height.c) term = -term;
  }

  /// A fit may be trusted about twice as far as its points reach.
  void grow(const Seed& seed) {
    tried_[seed.cell] = true;
    std::optional<Facet> best;
    Facet facet = seed.plane;
    kept_.samples.clear();
    for (int radius = 3; radius <= 3 * facet_block; radius *= 2) {
      flood(facet, seed.cell, radius, grown_);
      const std::optional<Facet> fitted = fit(grown_, facet);
      if (!fitted) break;
      const bool stalled = 8 * grown_.samples.size() < 9 * kept_.samples.size();
      best = facet = *fitted;
      std::swap(kept_, grown_);
      if (stalled) break;
    }
    if (!best) return;
    if (!is_credible(*best, kept_)) {
      for (const std::uint32_t number : kept_.cells) tried_[number] = true;
      return;
    }
    orient(*best, kept_);
    const int number = neighbour_that_explains(*best, kept_);
    for (const std::uint32_t i : kept_.samples) found_.of_sample[i] = number;
    if (number < int(found_.facets.size())) return;
    found_.facets.push_back(*best);
  }

  /// A facet of its own must explain more than its parameters would of noise.
  /// \return the next number, if no neighbour will do
  [[nodiscard]] int neighbour_that_explains(const Facet& facet, const Region& region) const {
    boost::container::small_vector<int, 8> others;
    for (const std::uint32_t number : region.cells) {
      for (const std::uint16_t near : block_.around(block_.cells[number])) {
        const int other = found_.of_sample[block_.cells[near].first_sample];
        if (other != GrownFacets::none && std::ranges::count(others, other) == 0)
          others.push_back(other);
      }
    }
    int best = int(found_.facets.size());
    if (others.empty()) return best;
    const auto squares = [&](const Facet& of) {
      float sum = 0;
      for (const std::uint32_t i : region.samples)
        sum += square(of.foot(block_.samples[i].position).distance);
      return sum;
    };
    float least = squares(facet) +
                  square(facet.noise) * (significant_curvature + least_relief * least_relief / 2 *
                                                                     float(region.samples.size()));
    for (const int other : others) {
      if (facet.oriented &&
          (!found_.facets[other].oriented || dot(found_.facets[other].frame.n, facet.frame.n) < 0))
        continue;
      if (const float sum = squares(found_.facets[other]); sum < least)
        std::tie(least, best) = std::pair(sum, other);
    }
    return best;
  }

  const SampleBlock& block_;
  float rounding_, scan_noise_;
  GrownFacets found_;
  std::vector<Tally> tallies_;
  std::vector<float> residuals_;
  std::vector<bool> tried_;
  std::uint32_t flood_ = 0;
  // Only kept so that their memory is.
  Region kept_, grown_;
  std::vector<std::pair<std::uint32_t, float>> queue_;  ///< A cell, and a residual beside it.
  std::vector<std::pair<float, std::uint32_t>> nearest_;
  std::vector<Vec3f> points_;
  std::vector<float> weights_;
};

}  // namespace

GrownFacets grow_facets(const SampleBlock& block, const FacetOptions& options) {
  return FacetGrower(block, options).run();
}

}  // namespace ashlar
