#include "src/methods/field/coarse_field.hpp"
#include <utility>

namespace ashlar::field {
namespace {

// The paper's weights are for a unit box of 32 voxels. Smoothness is measured here in voxels.
constexpr double automatic_weight = 0.01 * 32;
constexpr double data_weight = 1 * 32;
constexpr double scribble_weight = 1000 * 32;

Vec3i voxel_of(Vec3d p) {
  return Vec3d{std::floor(p.x), std::floor(p.y), std::floor(p.z)}.as<int>();
}
Vec3d centre_of(Vec3i voxel) { return voxel.as<double>() + Vec3d::all(0.5); }
bool within(const Weights& shares) { return std::ranges::min(shares) > -1e-9; }

}  // namespace

GradedOctree octree_of(std::span<const VoxelSum> samples, Box box) {
  BitGrid occupied(box);
  for (const VoxelSum& sample : samples) occupied.set(sample.key.cell());
  return GradedOctree(occupied);
}

CoarseField::CoarseField(CoarseScan scan)
    : scan_(std::move(scan)),
      distances_(scan_.samples, scan_.box),
      mesh_(octree_of(scan_.samples, scan_.box), scan_.box),
      tetrahedron_at_(scan_.box, -1),
      system_(mesh_, locate_and_constrain()),
      values_(scan_.box, 0) {}

std::vector<Row> CoarseField::locate_and_constrain() {
  distances_.spread();
  std::vector<Row> rows;
  Grid<std::int32_t> unlocated(scan_.box, -1);
  for (int i = 0; i < int(scan_.samples.size()); ++i) unlocated[scan_.samples[i].key.cell()] = i;
  for (const Tetrahedron& corners : mesh_.tetrahedra) {
    const DualMesh::Element element = mesh_.element(corners);
    Bounds bounds;
    for (const std::uint32_t node : corners) bounds.add(mesh_.nodes[node]);
    for_each_voxel({voxel_of(bounds.low), voxel_of(bounds.high) + Vec3i::all(1)}, [&](Vec3i v) {
      if (within(mesh_.weights(corners, element, centre_of(v))))
        tetrahedron_at_[v] = int(&corners - mesh_.tetrahedra.data());
      if (unlocated[v] < 0) return;
      const VoxelSum& sample = scan_.samples[unlocated[v]];
      const Weights shares =
          mesh_.weights(corners, element, sample.position().as<double>() / subvoxel);
      if (!within(shares)) return;
      // The centroid of both sides of a thin part lies on neither.
      rows.push_back(
          {corners, shares, 0,
           data_weight * std::max(0.0, 2.0 * norm(unpack_direction(sample.outward)) - 1)});
      unlocated[v] = -1;
    });
  }
  const Box interior = scan_.box.grown(-GradedOctree::top_edge);
  for (std::uint32_t node = 0; node < mesh_.nodes.size(); ++node) {
    const Vec3i v = voxel_of(mesh_.nodes[node]);
    const float distance = distances_.distance(v);
    const std::optional<float> target = interior.contains(v) ? distances_.target(v) : distance;
    if (!target || (interior.contains(v) && distance > 2 && (*target < 0) != scan_.inside[v]))
      continue;
    rows.push_back({{node, node, node, node},
                    {1, 0, 0, 0},
                    *target,
                    automatic_weight * (1 << 3 * mesh_.levels[node])});
  }
  return rows;
}

void CoarseField::scribble(std::span<const Constraint> constraints) {
  const ForcedVoxels forced(constraints, scan_.placement.voxel, scan_.placement.origin,
                            scan_.box.grown(-GradedOctree::top_edge));
  std::map<std::pair<Vec3i, bool>, Row> before = std::exchange(scribbled_, {});
  std::vector<Row> rows;
  (forced.inside | forced.outside).for_each([&](Vec3i v) {
    const Tetrahedron& corners = mesh_.tetrahedra.at(tetrahedron_at_[v]);
    const Row row{corners, mesh_.weights(corners, mesh_.element(corners), centre_of(v)),
                  std::max(1.0F, distances_.distance(v)) * (forced.inside[v] ? -1 : 1),
                  scribble_weight};
    scribbled_[{v, forced.inside[v]}] = row;
    if (before.erase({v, forced.inside[v]}) == 0) rows.push_back(row);
  });
  system_.add(rows);
  rows.clear();
  for (const auto& [key, row] : before) rows.push_back(row);
  system_.remove(rows);
  solution_ = system_.solve();

  int last = -1;
  DualMesh::Element element;
  for_each_voxel(scan_.box, [&](Vec3i v) {
    const int number = tetrahedron_at_[v];
    values_[v] = number < 0 ? distances_.distance(v) : 0;
    if (number < 0) return;
    const Tetrahedron& corners = mesh_.tetrahedra[number];
    if (std::exchange(last, number) != number) element = mesh_.element(corners);
    const Weights shares = mesh_.weights(corners, element, centre_of(v));
    for (int i = 0; i < 4; ++i) values_[v] += float(shares[i] * solution_[corners[i]]);
  });
}

std::vector<WeakRegion> CoarseField::weak_regions() const {
  std::vector<std::vector<std::uint32_t>> around(mesh_.nodes.size());
  for (std::uint32_t i = 0; i < mesh_.tetrahedra.size(); ++i) {
    for (const std::uint32_t node : mesh_.tetrahedra[i]) around[node].push_back(i);
  }
  std::vector<WeakRegion> regions;
  for (std::uint32_t node = 0; node < around.size(); ++node) {
    const Vec3i v = voxel_of(mesh_.nodes[node]);
    if (!scan_.box.grown(-GradedOctree::top_edge).contains(v)) continue;
    std::vector<std::uint32_t> others;
    std::vector<LinkVertex> link;
    std::vector<std::pair<int, int>> edges;
    const auto number = [&](std::uint32_t other) {
      const auto place = int(std::ranges::find(others, other) - others.begin());
      if (place < int(others.size())) return place;
      others.push_back(other);
      link.push_back({(mesh_.nodes[other] - mesh_.nodes[node]).as<float>(),
                      float(solution_[other] - solution_[node])});
      return place;
    };
    for (const std::uint32_t i : around[node]) {
      Tetrahedron face = mesh_.tetrahedra[i];
      *std::ranges::find(face, node) = face[3];
      const std::array corners{number(face[0]), number(face[1]), number(face[2])};
      for (int k = 0; k < 3; ++k) edges.emplace_back(corners[k], corners[(k + 1) % 3]);
    }
    const std::optional<Vec3f> line = critical_line(link, edges, 0.002F);
    if (!line) continue;
    if (const auto region = weak_region(scan_.placement, mesh_.nodes[node], *line,
                                        float(solution_[node]), distances_.distance(v)))
      regions.push_back(*region);
  }
  return regions;
}

}  // namespace ashlar::field
