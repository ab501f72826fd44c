#include "storage/packed_positions.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace ashlar {
namespace {

Vec3d whole_steps(const CoordinateSteps& steps, Vec3d p) {
  const Vec3d from = p - steps.offset;
  return {std::rint(from.x / steps.scale.x), std::rint(from.y / steps.scale.y),
          std::rint(from.z / steps.scale.z)};
}

/// \return nothing unless each gives its position back
template <class Integer>
std::vector<Vec3<Integer>> as_integers(std::span<const Vec3d> positions, const LeafSteps& leaf) {
  const Bounds range{{}, Vec3d::all(std::numeric_limits<Integer>::max())};
  std::vector<Vec3<Integer>> integers;
  for (const Vec3d p : positions) {
    const Vec3d whole = whole_steps(leaf.steps, p) - leaf.least;
    if (!range.contains(whole) || leaf.steps.place(leaf.least + whole) != p) return {};
    integers.reserve(positions.size());
    integers.push_back(whole.as<Integer>());
  }
  return integers;
}

}  // namespace

PackedPositions::PackedPositions(std::vector<Vec3d> positions, const Bounds& bounds,
                                 std::span<const CoordinateSteps> candidates) {
  for (const CoordinateSteps& candidate : candidates) {
    const Vec3d from = whole_steps(candidate, bounds.low), to = whole_steps(candidate, bounds.high);
    const LeafSteps leaf{candidate, min(from, to)};
    if (max_component(max(from, to) - leaf.least) <= UINT16_MAX) {
      narrow = as_integers<std::uint16_t>(positions, leaf);
    } else {
      wide = as_integers<std::uint32_t>(positions, leaf);
    }
    if (narrow.empty() && wide.empty()) continue;
    steps.push_back(leaf);
    return;
  }
  if (max_component(max(-bounds.low, bounds.high)) <= std::numeric_limits<float>::max()) {
    singles.resize(positions.size());
    std::ranges::transform(positions, singles.begin(), [](Vec3d p) { return p.as<float>(); });
    if (std::ranges::equal(singles, positions, {}, [](Vec3f p) { return p.as<double>(); })) return;
    singles.clear();
  }
  doubles = std::move(positions);
}

}  // namespace ashlar
