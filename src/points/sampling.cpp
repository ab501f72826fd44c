#include "src/points/sampling.hpp"

#include <algorithm>
#include <numbers>

#include "src/base/hash.hpp"
#include "src/geometry/local_fit.hpp"

namespace ashlar {
namespace {

/// The points nearest to one of them, nearest first, from that point. There are few searches, so
/// going through all the points is quicker than building a tree.
class Neighbourhood {
 public:
  explicit Neighbourhood(std::span<const Vec3d> points) : points_(points) {}

  /// \pre the points are sorted
  std::span<const Vec3d> around(Vec3d at, std::size_t count) {
    count = std::min(count, points_.size());
    // Each search starts from the reach that the last one needed.
    double reach = reach_per_point_ * double(count);
    for (found_.clear(); found_.size() < count && reach > 0 && reach < 1e280; reach *= 2) {
      collect(at, reach);
    }
    if (found_.size() < count) return {};
    std::ranges::nth_element(found_, found_.begin() + std::ptrdiff_t(count - 1));
    if (!(found_[count - 1].first > 0)) return {};
    reach_per_point_ = 1.3 * found_[count - 1].first / double(count);
    found_.resize(count);
    std::ranges::sort(found_);
    offsets_.resize(count);
    for (std::size_t i = 0; i < count; ++i) offsets_[i] = points_[found_[i].second] - at;
    return offsets_;
  }

 private:
  /// \param reach squared
  void collect(Vec3d at, double reach) {
    const auto near = [&](Vec3d p) { return (p.x - at.x) * (p.x - at.x) < reach; };
    const auto first =
        std::ranges::partition_point(points_, [&](Vec3d p) { return p.x < at.x && !near(p); });
    const auto last = std::partition_point(first, points_.end(), near);
    found_.resize(last - first + 1);
    std::size_t kept = 0;
    for (auto p = first; p != last; ++p) {
      found_[kept] = {dot(*p - at, *p - at), std::uint32_t(p - points_.begin())};
      kept += int(found_[kept].first < reach);
    }
    found_.resize(kept);
  }

  std::span<const Vec3d> points_;
  double reach_per_point_ =
      std::max(1e-300, dot(points_.back() - points_.front(), points_.back() - points_.front()) /
                           double(points_.size()));
  std::vector<std::pair<double, std::uint32_t>> found_;
  std::vector<Vec3d> offsets_;
};

std::vector<Vec3f> in_frame(std::span<const Vec3d> ball, Vec3d normal, double radius) {
  const Frame frame(normal.as<float>());
  std::vector<Vec3f> local(ball.size());
  for (std::size_t i = 0; i < ball.size(); ++i)
    local[i] = frame.to_local((ball[i] / radius).as<float>());
  return local;
}

Probe probe_ball(std::span<const Vec3d> ball) {
  const double radius = norm(ball.back());
  const PrincipalAxes axes = principal_axes(ball);
  const std::vector<Vec3f> local = in_frame(ball, axes.normal, radius);
  const auto count = double(ball.size());
  const Quadric quadric =
      fit_quadric(local, std::vector<float>(local.size(), 1), 0).value_or(Quadric{});
  double squares = 0;
  for (const Vec3f p : local) squares += quadric.residual(p) * quadric.residual(p);
  return {radius * std::sqrt(std::numbers::pi / (count - 1)),
          radius * std::sqrt(squares / (count - 6)),
          axes.spread.z > 0 ? axes.spread.y / axes.spread.z : 0, axes.normal};
}

/// \param surface how many of the points are enough to tell the normal
void cross_validate(std::span<const Vec3d> near, std::size_t surface, Probe& probe) {
  const Vec3d normal = principal_axes(near.first(surface)).normal;
  const std::vector<Vec3f> local = in_frame(near.subspan(1), normal, probe.spacing);
  std::vector<Vec3f> points;
  std::vector<float> weights;
  for (std::size_t i = 0; i < fit_sizes.size(); ++i) {
    const float radius = std::sqrt(float(fit_sizes[i]) / std::numbers::pi_v<float>);
    // A cylinder, not a ball: that would favour the neighbours whose noise is like the point's own.
    const float depth = std::max(radius, float(5 * probe.noise / probe.spacing));
    points.clear();
    weights.clear();
    for (const Vec3f p : local) {
      const float weight = biweight((p.x * p.x + p.y * p.y) / (radius * radius));
      if (weight == 0 || std::abs(p.z) > depth) continue;
      points.push_back(p / radius);
      weights.push_back(weight);
    }
    const std::optional<Quadric> fit = fit_quadric(points, weights, usual_stiffness);
    probe.misses[i] = float(probe.spacing) * radius * (fit ? fit->c[0] : 1);
  }
}

}  // namespace

std::vector<Probe> probe_sampling(std::vector<Vec3d> points, std::size_t count) {
  std::sort(points.begin(), points.end());
  points.erase(std::unique(points.begin(), points.end()), points.end());
  if (points.size() < least_probe_points) return {};
  Neighbourhood neighbourhood(points);
  std::vector<Probe> probes;
  // Chosen by a hash of their positions, so that one point more does not change the choice.
  std::vector<std::pair<std::uint64_t, Vec3d>> chosen;
  chosen.reserve(points.size());
  for (const Vec3d p : points) chosen.emplace_back(checksum(std::as_bytes(std::span(&p, 1))), p);
  std::ranges::partial_sort(chosen,
                            chosen.begin() + std::ptrdiff_t(std::min(count, chosen.size())));
  chosen.resize(std::min(count, chosen.size()));
  for (const auto& [hash, at] : chosen) {
    std::span<const Vec3d> near = neighbourhood.around(at, fit_sizes.back());
    // Too few come back only if distances underflow or overflow.
    if (near.size() < least_probe_points) continue;
    // A ball no wider than the noise sees a volume, and one on a scan line sees a curve: both are
    // widened until they see a surface.
    for (std::size_t size = 24;; size *= 4) {
      if (size > near.size()) near = neighbourhood.around(at, size);
      const std::span<const Vec3d> ball = near.first(std::min(size, near.size()));
      Probe probe = probe_ball(ball);
      const bool surface = probe.noise < 0.22 * norm(ball.back()) && probe.width > 0.3;
      if (!surface && size < 1536 && 16 * size <= points.size()) continue;
      cross_validate(near, ball.size(), probe);
      probes.push_back(probe);
      break;
    }
  }
  return probes;
}

double best_fit_radius(std::span<const Probe> probes, double spacing, double noise) {
  std::array<double, fit_sizes.size()> loss{};
  for (const Probe& probe : probes) {
    // Outliers, and creases, would otherwise decide alone.
    for (std::size_t i = 0; i < loss.size(); ++i) {
      loss[i] += std::min<double>(probe.misses[i] * probe.misses[i], 16 * noise * noise);
    }
  }
  // Near the least loss the choice hardly matters to accuracy, and the wider fit is the smoother.
  const double least = *std::min_element(loss.begin(), loss.end());
  std::size_t best = loss.size() - 1;
  while (loss[best] > 1.005 * least) --best;
  return noise > 0 ? spacing * std::sqrt(fit_sizes[best] / std::numbers::pi) : 0;
}

double outline_coverage(std::span<const Vec3d> points) {
  const PrincipalAxes axes = principal_axes(points);
  if (!(axes.spread.z > 0 && axes.spread.z < 1e100)) return 1;
  constexpr int edge = 32;
  const Frame frame(axes.normal.as<float>());
  std::array<std::array<int, edge>, edge> counts{};
  for (const Vec3d p : points) {
    const Vec3f at =
        frame.to_local(((p - axes.centre) * (edge / 6.0 / axes.spread.z)).as<float>()) +
        Vec3f::all(edge / 2.0F);
    if (at.x >= 0 && at.x < edge && at.y >= 0 && at.y < edge) ++counts[int(at.y)][int(at.x)];
  }
  double squares = 0;
  for (const auto& row : counts) {
    for (const int count : row) squares += double(count) * count;
  }
  std::vector<Vec3i> dense;
  for (int i = 0; i < edge * edge; ++i) {
    if (counts[i / edge][i % edge] > squares / double(points.size()) / 4)
      dense.push_back({i % edge, i / edge, 0});
  }
  // The outline is taken with its sides in sixteen directions.
  std::vector<Vec3i> outline;
  outline.reserve(edge * edge);
  for (int i = 0; i < edge * edge; ++i) outline.push_back({i % edge, i / edge, 0});
  for (int i = 0; i < 25; ++i) {
    const Vec3i side{i % 5 - 2, i / 5 - 2, 0};
    int farthest = -4 * edge;
    for (const Vec3i cell : dense) farthest = std::max(farthest, dot(cell, side));
    std::erase_if(outline, [&](Vec3i cell) { return dot(cell, side) > farthest; });
  }
  return outline.empty() ? 1 : double(dense.size()) / double(outline.size());
}

double weighted_quantile(std::vector<std::pair<double, double>> values_and_weights,
                         double fraction) {
  std::sort(values_and_weights.begin(), values_and_weights.end());
  double left = 0;
  for (const auto& [value, weight] : values_and_weights) left += weight * fraction;
  for (const auto& [value, weight] : values_and_weights) {
    left -= weight;
    if (left < 0) return value;
  }
  return values_and_weights.back().first;
}

}  // namespace ashlar
