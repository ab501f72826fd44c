#include "src/points/local_surface.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "src/base/lanes.hpp"
#include "src/base/vectorised.hpp"
#include "src/geometry/moments.hpp"

namespace ashlar {
namespace {

constexpr std::size_t neighbours = 24;
/// Ratios of spreads: a surface is thin beside its breadth, and broad beside its length.
constexpr float most_thickness = 0.2F, least_breadth = 0.15F;
/// In standard deviations of the noise. A narrower ball is flat only in the tails of the noise.
constexpr float least_radius = 12;
/// In spacings. Layers farther apart are taken for two surfaces.
constexpr float most_offset = 8;
/// The points of another scan that show where its layer lies.
constexpr std::size_t least_overlap = 6;

struct Ball {
  Axes<float> axes = {};
  float radius = 0;

  [[nodiscard]] float spacing() const {
    return radius * std::sqrt(std::numbers::pi_v<float> / neighbours);
  }
  [[nodiscard]] bool flat() const {
    return axes.spread.x < most_thickness * axes.spread.y &&
           axes.spread.y > least_breadth * axes.spread.z;
  }
};

/// From one point of a group to all, squared. Each search around that point goes through these.
std::vector<float> squared_distances(const PointGroup& group, std::size_t point) {
  std::vector<float> squares(group.positions.size() + lane_count);
  vectorised([&] {
    const Vec3f centre = group.positions[point];
    const Vec3f* __restrict positions = group.positions.data();
    float* __restrict out = squares.data();
    for (std::size_t i = 0, end = group.positions.size(); i < end; ++i) {
      const Vec3f offset = positions[i] - centre;
      out[i] = dot(offset, offset);
    }
  });
  return squares;
}

/// Calls `visit(number)` for every so many from `begin` on that are under the bar, which may fall.
/// \param squares with eight more past the end \pre the stride is a power of two
template <class Visit>
void for_each_under(std::span<const float> squares, std::size_t begin, std::size_t end,
                    std::size_t stride, const float& bar, const Visit& visit) {
  const unsigned taken = stride == 1 ? 0xff : stride == 2 ? 0x55 : stride == 4 ? 0x11 : 1;
  for (std::size_t first = begin; first < end; first += std::max<std::size_t>(stride, lane_count)) {
    for_each_bit(bits_of(below(load_lanes(&squares[first]), bar)) & taken, [&](int lane) {
      if (first + lane < end && squares[first + lane] < bar) visit(first + lane);
    });
  }
}

/// A squared distance within which lie a few more points than a ball needs: of the nearest in each
/// of 32 shares of them, the 24th.
float likely_bar(std::span<const float> squares, std::size_t count) {
  std::array<float, 32> least{};
  static_assert(neighbours < least.size());
  least.fill(INFINITY);
  vectorised([&] {
    for (std::size_t share = 0; share < least.size(); share += lane_count) {
      Lanes own = load_lanes(&least[share]);
      for (std::size_t first = 0; first + least.size() <= count; first += least.size()) {
        const Lanes next = load_lanes(&squares[first + share]);
        own = next < own ? next : own;
      }
      store_lanes(&least[share], own);
    }
  });
  std::ranges::nth_element(least, least.begin() + neighbours);
  return least[neighbours];
}

/// Coincident points count once. \param stride only every so many of the points are looked at
Ball nearest(const PointGroup& group, std::size_t point, std::span<const float> squares,
             std::size_t stride) {
  const Vec3f centre = group.positions[point];
  std::vector<std::pair<float, Vec3f>> near;
  near.reserve(3 * neighbours);
  float bar = INFINITY;
  const auto shorten = [&] {
    std::sort(near.begin(), near.end(), [](const auto& a, const auto& b) {
      return a.first != b.first ? a.first < b.first : a.second < b.second;
    });
    near.erase(std::unique(near.begin(), near.end()), near.end());
    near.resize(std::min(near.size(), neighbours));
    if (near.size() == neighbours) bar = near.back().first;
  };
  // Points that were taken one after the other lie together, so the bar falls soonest from here.
  const std::size_t start = point - stride * std::min(point / stride, neighbours);
  const float likely = likely_bar(squares, group.positions.size()) * float(stride);
  for (const float first_bar : {likely, 8 * likely, INFINITY}) {
    near.clear();
    bar = first_bar;
    for (const auto& [begin, end] :
         {std::pair(start, group.positions.size()), std::pair(point % stride, start)}) {
      for_each_under(squares, begin, end, stride, bar, [&](std::size_t i) {
        near.emplace_back(squares[i], group.positions[i] - centre);
        if (near.size() == 3 * neighbours) shorten();
      });
    }
    shorten();
    if (near.size() == neighbours) break;
  }
  if (near.size() < neighbours) return {};
  Moments moments;
  for (const auto& [squared, offset] : near) moments.add(offset, 1);
  return {moments.axes(), std::sqrt(bar)};
}

}  // namespace

LocalSurface local_surface(const PointGroup& group, std::size_t point, float noise) {
  const std::vector<float> squares = squared_distances(group, point);
  for (std::size_t stride = 1;; stride *= 2) {
    const Ball ball = nearest(group, point, squares, stride);
    if (ball.radius == 0 || ball.radius >= least_radius * noise)
      return {ball.spacing() / std::sqrt(float(stride)), ball.axes.spread.x, ball.flat()};
  }
}

std::optional<ScanOverlap> overlap_at(const PointGroup& group, std::size_t point) {
  if (group.scans.empty()) return std::nullopt;
  const std::uint32_t scan = group.scans[point];
  const std::vector<float> squares = squared_distances(group, point);
  std::vector<float> own(squares.size());
  vectorised([&] {
    const std::uint32_t* scans = group.scans.data();
    for (std::size_t i = 0, end = group.scans.size(); i < end; ++i)
      own[i] = squares[i] + (scans[i] == scan ? 0 : INFINITY);
  });
  const Ball ball = nearest(group, point, own, 1);
  if (!ball.flat()) return std::nullopt;
  const Vec3f normal = ball.axes.normal;
  const auto side = [&](std::size_t i) {
    return group.sights.empty() ? 0 : dot(group.sights[i], normal);
  };
  std::vector<std::pair<std::uint32_t, float>> others;
  const float reach = 2 * ball.radius + most_offset * ball.spacing();
  const float bar = std::nextafter(reach * reach, INFINITY);
  for_each_under(squares, 0, group.positions.size(), 1, bar, [&](std::size_t i) {
    const Vec3f offset = group.positions[i] - group.positions[point] - ball.axes.centre;
    const float height = dot(offset, normal);
    if (dot(offset, offset) - height * height < ball.radius * ball.radius &&
        std::abs(height) < most_offset * ball.spacing() && group.scans[i] != scan &&
        side(i) * side(point) >= 0)
      others.emplace_back(group.scans[i], std::abs(height));
  });
  if (others.empty()) return std::nullopt;
  const auto [first, last] =
      std::ranges::minmax(others, {}, [](const auto& one) { return one.first; });
  std::vector<std::uint32_t> counts(last.first - first.first + 1);
  for (const auto& [number, height] : others) ++counts[number - first.first];
  const auto other =
      std::uint32_t(first.first + (std::ranges::max_element(counts) - counts.begin()));
  std::erase_if(others, [&](const auto& one) { return one.first != other; });
  if (others.size() < least_overlap) return std::nullopt;
  // The nearer layer, should the other scan have seen two.
  std::ranges::sort(others);
  return ScanOverlap{std::min(scan, other), std::max(scan, other), others[others.size() / 3].second,
                     std::max(3 * ball.axes.spread.x, ball.spacing() / 2)};
}

}  // namespace ashlar
