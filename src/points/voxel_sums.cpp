#include "src/points/voxel_sums.hpp"

#include <algorithm>

namespace ashlar {
namespace {

/// A noisy surface fills no more of a brick.
constexpr std::size_t usual_voxels = 1 << 16;

}  // namespace

SumsBuilder::SumsBuilder(int brick_edge, std::size_t most_items)
    : slots_(Box::cube(brick_edge)), occupied_(slots_.box()) {
  // Growing would hold two copies at once. But few bricks need the room of a full one, which the
  // allocator would fetch from the system each time.
  sums_.reserve(std::min({most_items, std::size_t(slots_.size()), usual_voxels}));
}

void SumsBuilder::add_children(std::span<const VoxelSum> children,
                               std::span<const FewDirections> few,
                               std::span<const ManyDirections> many, Vec3i corner) {
  const auto add_next = [](auto& directions, ManyDirections& to) {
    if (directions.empty()) return;
    to.sum += directions.front().sum.template as<std::int64_t>();
    to.count += directions.front().count;
    directions = directions.subspan(1);
  };
  for (const VoxelSum& child : children) {
    const Vec3i cell = child.key.cell() + corner;
    Sum& sum = at(cell >> 1);
    sum.count += child.count;
    const Vec3i centroid = ((cell - (cell >> 1) * 2) * subvoxel + child.centroid.as<int>()) >> 1;
    sum.position += centroid.as<std::int64_t>() * child.count;
    if (child.has_colour()) add_colour(slots_[cell >> 1], child.colour, child.count);
    if (child.count > most_few_directions) {
      add_next(many, sum.direction);
    } else if (child.count > 1) {
      add_next(few, sum.direction);
    } else if (child.outward != Direction{}) {
      sum.direction.sum += child.outward.as<std::int64_t>();
      ++sum.direction.count;
    }
  }
}

void SumsBuilder::add_colour(int slot, std::array<std::uint8_t, 3> colour, std::int64_t count) {
  colours_.reserve(sums_.capacity());
  if (slot >= int(colours_.size())) colours_.resize(slot + 1);
  for (int i = 0; i < 4; ++i) colours_[slot][i] += i < 3 ? colour[i] * count : count;
}

BrickSums SumsBuilder::finish() const {
  const bool directed = std::any_of(sums_.begin(), sums_.end(),
                                    [](const Sum& sum) { return sum.direction.count > 0; });
  BrickSums result;
  result.voxels.reserve(sums_.size());
  const auto finish_voxel = [&](Vec3i voxel, int index) {
    const Sum& sum = sums_[index];
    VoxelSum& out = result.voxels.emplace_back();
    out.key = CellKey(voxel);
    out.count = std::uint32_t(std::min<std::int64_t>(sum.count, UINT32_MAX));
    // Most voxels of the finest levels have one point, and need no division.
    const bool lone = sum.count == 1;
    out.centroid = lone ? sum.position.as<std::uint16_t>()
                        : (sum.position.as<double>() / double(sum.count)).as<std::uint16_t>();
    for (int i = 0; index < int(colours_.size()) && colours_[index][3] > 0 && i < 3; ++i)
      out.colour[i] = colours_[index][i] / colours_[index][3];
    // Black stands for none.
    if (index < int(colours_.size()) && colours_[index][3] > 0 && !out.has_colour())
      out.colour = {1, 1, 1};
    if (directed && sum.count > most_few_directions) {
      result.many_directions.push_back(sum.direction);
    } else if (directed && sum.count > 1) {
      result.few_directions.push_back(
          {sum.direction.sum.as<std::int16_t>(), std::int16_t(sum.direction.count)});
    }
    if (lone) out.outward = sum.direction.sum.as<std::int8_t>();
    if (lone || sum.direction.count == 0) return;
    const Vec3d mean = sum.direction.sum.as<double>() / (127.0 * double(sum.direction.count));
    out.outward = pack_direction(mean.as<float>());
  };
  occupied_.for_each([&](Vec3i voxel) { finish_voxel(voxel, slots_[voxel]); });
  return result;
}

}  // namespace ashlar
