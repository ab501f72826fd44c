#include "src/grid/constraint.hpp"

#include <optional>

#include "src/grid/grid.hpp"

namespace ashlar {

Fingerprint fingerprint_of(std::span<const Constraint> constraints) {
  Fingerprint all;
  for (const Constraint& c : constraints)
    all.add(Fingerprint::of(c.centre.x, c.centre.y, c.centre.z, c.inside, c.radius));
  return all;
}

ForcedVoxels::ForcedVoxels(std::span<const Constraint> constraints, double voxel, Vec3l origin,
                           Box box)
    : inside(box), outside(box) {
  std::optional<Grid<float>> nearest;  // Squared, plus 1, and negative for inside.
  for (const Constraint& constraint : constraints) {
    const Vec3d centre = constraint.centre / voxel - origin.as<double>();
    const double radius = constraint.radius / voxel;
    const auto clamped = [&](Vec3d p) {
      p = min(max(p, box.low.as<double>() - Vec3d::all(1)), box.high.as<double>());
      return Vec3d{std::floor(p.x), std::floor(p.y), std::floor(p.z)}.as<int>();
    };
    for_each_voxel(Box{clamped(centre - Vec3d::all(radius)),
                       clamped(centre + Vec3d::all(radius)) + Vec3i::all(1)}
                       .clipped(box),
                   [&](Vec3i v) {
                     const Vec3d offset = v.as<double>() + Vec3d::all(0.5) - centre;
                     if (dot(offset, offset) > radius * radius && v != clamped(centre)) return;
                     if (!nearest) nearest.emplace(box);
                     float& best = (*nearest)[v];
                     if (const auto rank = float(1 + dot(offset, offset));
                         best == 0 || rank < std::abs(best))
                       best = constraint.inside ? -rank : rank;
                   });
  }
  if (!nearest) return;
  for_each_voxel(box, [&](Vec3i v) {
    if ((*nearest)[v] != 0) ((*nearest)[v] < 0 ? inside : outside).set(v);
  });
}

}  // namespace ashlar
