#include "src/methods/graded/handing_down.hpp"

#include <algorithm>
#include <cmath>

#include "src/mesh/core/cube_cases.hpp"

namespace ashlar::graded {
namespace {

/// \param child which of the parent's \param from_centre of the child's voxel
Surfel onto_facet(Surfel surfel, const Surfel& parent, int child, Vec3f from_centre) {
  const Vec3f from_parent =
      cube_corner(child).as<float>() - Vec3f::all(0.5F) + from_centre - parent.from_centre() * 2;
  surfel.place(from_centre - parent.normal() * dot(parent.normal(), from_parent));
  surfel.packed_normal = parent.packed_normal;
  surfel.set_noise(2 * parent.noise());
  surfel.thickness = 0;
  surfel.flags |= Surfel::smooth;
  return surfel;
}

}  // namespace

std::vector<Surfel> hand_down(std::vector<Surfel> surfels, std::span<const Surfel> parents,
                              const BitGrid& wanted) {
  const std::size_t own = surfels.size();
  BitGrid taken(wanted.box());
  for (const Surfel& surfel : surfels) {
    if (taken.box().contains(surfel.key.cell())) taken.set(surfel.key.cell());
  }
  for (const Surfel& parent : parents) {
    if (!parent.is(Surfel::smooth)) continue;
    const Vec3f size = max(parent.normal(), -parent.normal());
    for (int child = 0; child < 8; ++child) {
      const Vec3i cell = parent.key.cell() * 2 + cube_corner(child);
      if (!wanted.box().contains(cell)) continue;
      if (taken[cell]) {
        if (!parent.is(Surfel::hidden)) continue;
        Surfel& surfel = *std::ranges::lower_bound(std::span(surfels).first(own), CellKey(cell), {},
                                                   &Surfel::key);
        if (surfel.is(Surfel::covered)) continue;
        const Surfel moved = onto_facet(surfel, parent, child, surfel.from_centre());
        if (!surfel.is(Surfel::smooth) ||
            (surfel.is_on_face_of(moved) && norm(moved.from(surfel)) < moved.noise()))
          surfel = moved;
        continue;
      }
      if (!wanted[cell]) continue;
      const Surfel guest =
          onto_facet({.key = CellKey(cell),
                      .flags = std::uint16_t(Surfel::oriented | (parent.flags & Surfel::hidden)),
                      .area = std::uint8_t(Surfel::area_unit / max_component(size))},
                     parent, child, {});
      // One voxel along the normal's main axis, so that the area is right.
      if (norm(guest.from_centre()) <= max_component(size) / 2) surfels.push_back(guest);
    }
  }
  std::ranges::sort(surfels.begin() + std::ptrdiff_t(own), surfels.end(), {}, &Surfel::key);
  std::ranges::inplace_merge(surfels, surfels.begin() + std::ptrdiff_t(own), {}, &Surfel::key);
  return surfels;
}

}  // namespace ashlar::graded
