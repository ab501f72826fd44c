#include "src/methods/sheet/bridges.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "src/base/union_find.hpp"
#include "src/grid/bit_grid.hpp"
#include "src/methods/sheet/corners.hpp"

namespace ashlar::sheet {
namespace {

/// A cosine, 45 degrees. A bridge carries on both of its surfaces, and so joins no two that lie one
/// over the other.
constexpr float least_facing = 0.7F;
/// In voxels. Over this, the steps of a boundary average out.
constexpr int smoothing_reach = bridge_margin - 1;
/// In voxels from its ends, where a bridge still runs along its own surfaces.
constexpr float abutment = 2.5F;

/// Visits the rims within `reach` along each axis. \pre they are in key order
template <class Visit>
void for_each_within(std::span<const BoundaryRim> rims, Vec3i at, int reach, const Visit& visit) {
  const Box box{at - Vec3i::all(reach), at + Vec3i::all(reach + 1)};
  for (auto rim = std::ranges::lower_bound(rims, box.low.z, {},
                                           [](const BoundaryRim& r) { return r.key.cell().z; });
       rim != rims.end() && rim->key.cell().z < box.high.z; ++rim) {
    if (box.contains(rim->key.cell())) visit(*rim);
  }
}

Vec3f outward_at(std::span<const BoundaryRim> rims, const BoundaryRim& rim) {
  Vec3i sum;
  for_each_within(rims, rim.key.cell(), smoothing_reach, [&](const BoundaryRim& other) {
    if (other.boundary == rim.boundary) sum += other.away.as<int>();
  });
  return normalized(sum.as<float>());
}

bool is_clear(const BitGrid& occupied, Vec3i from, Vec3i to) {
  const Vec3f span = (to - from).as<float>();
  for (int step = 0; float(step) / 2 < norm(span) - 2 * abutment; ++step) {
    const Vec3f at = normalized(span) * (abutment + float(step) / 2);
    if (occupied[from + Vec3f{std::round(at.x), std::round(at.y), std::round(at.z)}.as<int>()])
      return false;
  }
  return true;
}

/// The corners of the cells' faces.
BitGrid corners_of(std::span<const Cell> cells, Box box) {
  BitGrid corners(box.grown(1));
  for (const Cell& cell : cells) {
    for (int axis = 0; axis < 3; ++axis) {
      for (int i = 0; i < 4 && (cell.bits & Cell::face(axis)) != 0; ++i)
        corners.set(cell.key.cell() + Vec3i::unit((axis + 1) % 3) * (i % 2) +
                    Vec3i::unit((axis + 2) % 3) * (i / 2));
    }
  }
  return corners;
}

}  // namespace

/// Across bricks, an edge of the boundary goes by the corner that it leaves and its direction.
Stretches label_stretches(std::span<const Rim> rims, Box core) {
  std::vector<PartRef> edges;
  for (std::uint32_t i = 0; i < rims.size(); ++i) {
    for (const unsigned edge : rims[i].edges)
      edges.push_back({CellKey(rims[i].key.cell(), edge), i});
  }
  std::sort(edges.begin(), edges.end());
  UnionFind joined(rims.size());
  Parts parts;
  for (const PartRef& edge : edges) {
    const CellKey back(edge.key.cell() + edge_direction(int(edge.key.slot())),
                       edge.key.slot() ^ 1U);
    if (!core.contains(back.cell())) {
      parts.offers.push_back(edge);
      parts.wants.push_back({back, edge.part});
    } else if (const auto* other = find_key<PartRef>(edges, back)) {
      joined.unite(edge.part, other->part);
    }
  }
  UnionFind::Sets sets = std::move(joined).sets();
  for (std::vector<PartRef>* refs : {&parts.offers, &parts.wants}) {
    for (PartRef& ref : *refs) ref.part = sets.of[ref.part];
  }
  parts.weights.resize(sets.count);
  for (const std::uint32_t part : sets.of) ++parts.weights[part].size;
  return {std::move(parts), std::move(sets.of)};
}

std::vector<std::array<Vec3i, 2>> find_bridges(std::vector<BoundaryRim> rims,
                                               std::span<const Cell> cells, Box core, int length) {
  std::ranges::sort(rims, {}, &BoundaryRim::key);
  const BitGrid occupied = corners_of(cells, core.grown(length + bridge_margin));
  std::vector<std::array<Vec3i, 2>> bridges;
  for (const BoundaryRim& rim : rims) {
    const Vec3i from = rim.key.cell();
    if (!core.contains(from)) continue;
    const Vec3f outward = outward_at(rims, rim);
    std::optional<Vec3i> nearest;
    int least = length * length + 1;
    for_each_within(rims, from, length, [&](const BoundaryRim& other) {
      const Vec3i span = other.key.cell() - from;
      if (other.boundary == rim.boundary || dot(span, span) >= least) return;
      const Vec3f along = normalized(span.as<float>());
      if (dot(outward, along) < least_facing ||
          dot(outward_at(rims, other), along) > -least_facing ||
          !is_clear(occupied, from, from + span))
        return;
      least = dot(span, span);
      nearest = from + span;
    });
    if (nearest) bridges.push_back({from, *nearest});
  }
  return bridges;
}

}  // namespace ashlar::sheet
