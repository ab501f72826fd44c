#include "src/points/normal_propagation.hpp"

#include <queue>

namespace ashlar::normals {
namespace {

/// Parts end at blocks of 16^3 voxels, the smallest brick, so that bricks do not affect them.
constexpr int block_bits = 4;
/// In the units of `agreement`: normals 60 degrees apart. Weaker ties are left to the links between
/// parts, where many are summed.
constexpr int least_agreement = 8000;

/// From -2^14 to 2^14. It is small across a fold, and between layers that lie above each other.
int agreement(const VoxelSum& a, const VoxelSum& b, Vec3f offset) {
  const float rise = dot(normalized(offset), unpack_direction(a.outward)) *
                     dot(normalized(offset), unpack_direction(b.outward));
  return int(float(dot(a.outward.as<int>(), b.outward.as<int>())) *
             (1 - std::min(1.0F, 2 * std::abs(rise))));
}

}  // namespace

std::vector<std::uint32_t> propagate(std::span<VoxelSum> voxels, Box core, float radius) {
  std::vector<VoxelSum> numbered(voxels.begin(), voxels.end());
  for (std::size_t i = 0; i < numbered.size(); ++i) numbered[i].count = i;
  const CentroidGrid grid(numbered, core.grown(int(radius) + 1), 0, {});
  constexpr std::uint32_t none = UINT32_MAX;
  std::vector<std::uint32_t> parts(voxels.size(), none);
  std::vector<int> best(voxels.size(), least_agreement);
  std::uint32_t count = 0;
  for (std::uint32_t seed = 0; seed < voxels.size(); ++seed) {
    if (parts[seed] != none) continue;
    std::priority_queue<std::tuple<int, std::uint32_t, bool>> front;
    for (front.emplace(0, seed, false); !front.empty();) {
      const std::uint32_t i = std::get<1>(front.top());
      const bool flip = std::get<2>(front.top());
      front.pop();
      if (parts[i] != none) continue;
      parts[i] = count;
      if (flip) voxels[i].outward = flipped(voxels[i].outward);
      grid.for_each_near(voxels[i].position(), radius, [&](const VoxelSum& other, Vec3f offset) {
        if (parts[other.count] != none ||
            (other.key.cell() >> block_bits) != (voxels[i].key.cell() >> block_bits))
          return;
        const int sure = agreement(voxels[i], other, offset);
        if (std::abs(sure) > best[other.count])
          front.emplace(best[other.count] = std::abs(sure), other.count, sure < 0);
      });
    }
    ++count;
  }
  return parts;
}

std::vector<OrientationLink> link_parts(std::span<const VoxelSum> voxels, Box core, float radius) {
  const CentroidGrid grid(voxels, core.grown(int(radius) + 1), 0, {});
  OrientationLinks links;
  for (const VoxelSum& voxel : voxels) {
    if (!core.contains(voxel.key.cell())) continue;
    grid.for_each_near(voxel.position(), radius, [&](const VoxelSum& other, Vec3f offset) {
      if (other.count <= voxel.count) return;
      OrientationLink& link = links.between(voxel.count, other.count);
      ++link.edges;
      link.edge_agreement += agreement(voxel, other, offset);
    });
  }
  return links.all();
}

}  // namespace ashlar::normals
