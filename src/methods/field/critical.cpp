#include "src/methods/field/critical.hpp"

#include <bitset>

#include "src/base/union_find.hpp"

namespace ashlar::field {
namespace {

/// The 14 neighbours of a voxel, and the edges among them.
struct GridLink {
  GridLink() {
    const auto joined = [](Vec3i step) {
      return step != Vec3i{} && (Box::cube(2).contains(step) || Box::cube(2).contains(-step));
    };
    for_each_voxel(Box::around({}, 1), [&](Vec3i step) {
      if (joined(step)) steps.push_back(step);
    });
    for (int i = 0; i < size * size; ++i) {
      if (i / size < i % size && joined(steps[i / size] - steps[i % size]))
        edges.emplace_back(i / size, i % size);
    }
    for (unsigned above = 0; above < saddles.size(); ++above) {
      UnionFind groups(size);
      for (const auto& [a, b] : edges) {
        if ((above >> a & 1U) == (above >> b & 1U)) groups.unite(a, b);
      }
      saddles[above] = std::move(groups).sets().count >= 3;
    }
  }
  static constexpr int size = 14;
  std::vector<Vec3i> steps;
  std::vector<std::pair<int, int>> edges;
  std::bitset<1 << size> saddles;
};

}  // namespace

std::optional<Vec3f> critical_line(std::span<const LinkVertex> link, LinkEdges edges,
                                   float least_rise) {
  UnionFind joined(link.size());
  for (const auto& [a, b] : edges) {
    if ((link[a].rise > 0) == (link[b].rise > 0)) joined.unite(a, b);
  }
  const UnionFind::Sets sets = std::move(joined).sets();
  struct Group {
    Vec3f direction;
    float rise = 0;
  };
  std::vector<Group> groups(sets.count);
  for (std::size_t i = 0; i < link.size(); ++i) {
    Group& group = groups[sets.of[i]];
    group.direction += normalized(link[i].offset) * std::abs(link[i].rise);
    if (std::abs(link[i].rise) > std::abs(group.rise)) group.rise = link[i].rise;
  }
  std::erase_if(groups, [&](const Group& group) { return std::abs(group.rise) <= least_rise; });
  if (groups.size() < 3) return std::nullopt;
  std::ranges::stable_sort(groups, {}, &Group::rise);
  const std::size_t first = groups[1].rise < 0 ? 0 : groups.size() - 2;
  const Vec3f line =
      normalized(normalized(groups[first].direction) - normalized(groups[first + 1].direction));
  return line != Vec3f{} ? std::optional(line) : std::nullopt;
}

std::optional<Vec3f> critical_line(const FieldGrid& field, Vec3i voxel, float least_rise) {
  static const GridLink grid;
  const float* centre = &field[voxel];
  unsigned above = 0;
  for (int i = 0; i < GridLink::size; ++i)
    above |= unsigned(centre[field.offset(grid.steps[i])] > *centre) << i;
  if (!grid.saddles[above]) return std::nullopt;
  std::array<LinkVertex, GridLink::size> link;
  for (int i = 0; i < GridLink::size; ++i)
    link[i] = {grid.steps[i].as<float>(), centre[field.offset(grid.steps[i])] - *centre};
  return critical_line(link, grid.edges, least_rise);
}

std::optional<WeakRegion> weak_region(const Placement& level, Vec3d position, Vec3f line,
                                      float value, float distance) {
  const double sure =
      std::max(4 * level.finest_voxel / level.voxel, distance > 1.5F ? 0.35 * distance : 0);
  const double weakness = (1 - std::abs(value) / sure) *
                          std::min(1.0, 0.4 + distance * level.voxel / (12 * level.finest_voxel));
  if (weakness < 0.12) return std::nullopt;
  return WeakRegion{
      (level.origin.as<double>() + position) * level.voxel, line.as<double>(), value * level.voxel,
      std::max({3 * level.voxel, 12 * level.finest_voxel, 1.5 * distance * level.voxel}), weakness};
}

std::vector<WeakRegion> rank_and_merge(std::vector<WeakRegion> regions, std::size_t most) {
  std::ranges::sort(regions, {}, [](const WeakRegion& region) {
    return std::pair(-region.weakness, region.position);
  });
  std::vector<WeakRegion> kept;
  for (const WeakRegion& region : regions) {
    const auto holds = [&](const WeakRegion& other) {
      return norm(other.position - region.position) < std::max(other.radius, region.radius);
    };
    if (kept.size() < most && std::ranges::none_of(kept, holds)) kept.push_back(region);
  }
  return kept;
}

bool settled(const WeakRegion& region, std::span<const Constraint> constraints) {
  return std::ranges::any_of(constraints, [&](const Constraint& c) {
    return norm(c.centre - region.position) < c.radius + region.radius / 2;
  });
}

}  // namespace ashlar::field
