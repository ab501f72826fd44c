#include "src/methods/graded/closure.hpp"

#include "src/methods/graded/estimates.hpp"

namespace ashlar::graded {
namespace {

Vec3d centre_in(const Closure& closure, Vec3i at) {
  return ((closure.origin + at.as<std::int64_t>()).as<double>() + Vec3d::all(0.5)) * closure.voxel;
}

double beyond_box(const Bounds& box, Vec3d p) {
  return max_component(max(box.low - p, p - box.high));
}

}  // namespace

std::optional<Closure::Bound> Closure::overrule(Vec3i at, float distance) const {
  const Vec3d p = centre_in(*this, at);
  const auto in_voxels = [&](double length) {
    return float(std::clamp<double>(length / voxel, -farthest, farthest));
  };
  std::optional<Bound> bound;
  const auto cut_by = [&](double beyond, Vec3d normal) {
    if (in_voxels(beyond) <= distance) return;
    bound = {distance = in_voxels(beyond), normal.as<float>()};
  };
  if (!footprint) {
    cut_by(beyond_box(box, p), {});
    return bound;
  }
  const Footprint::Place place = footprint->at(p);
  // Away from the data, the surface would sag, or curl under. Next to it, the data knows better.
  const float over_floor = in_voxels(p.z - place.floor);
  if (place.guessed || (over_floor < -1 && distance > over_floor + 1) ||
      (over_floor < 0 && distance > 0))
    bound = {distance = over_floor, {}};
  cut_by(place.outline, place.outward);
  cut_by(footprint->shape.base - p.z, {0, 0, -1});
  return bound;
}

void Closure::want(BitGrid& wanted, bool all) const {
  const Box whole = wanted.box();
  for_each_voxel({whole.low, {whole.high.x, whole.high.y, whole.low.z + 1}}, [&](Vec3i at) {
    const std::optional<Footprint::Place> place =
        footprint ? std::optional(footprint->at(centre_in(*this, at))) : std::nullopt;
    const double base = footprint ? footprint->shape.base : 0;
    if (place &&
        (place->outline > voxel || (!all && place->floor - base > 2 * least_slab_voxels * voxel)))
      return;
    for (; at.z < whole.high.z; ++at.z) {
      const Vec3d p = centre_in(*this, at);
      const double beyond =
          place ? std::max({place->outline, base - p.z, p.z - place->floor}) : beyond_box(box, p);
      if (std::abs(beyond) <= voxel / 2) wanted.set(at);
    }
  });
}

}  // namespace ashlar::graded
