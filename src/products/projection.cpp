#include "src/products/projection.hpp"

#include <mutex>

#include "src/base/error.hpp"

namespace ashlar {

Projection Projection::facing(Vec3d out, Vec3d origin) {
  // Adding zero makes the two zeros one.
  out = normalized(out / max_component(max(out, -out))) + Vec3d{};
  const Vec3d right = normalized(cross(Vec3d::unit(out.x == 0 && out.y == 0 ? 1 : 2), out));
  return {right + Vec3d{}, cross(out, right) + Vec3d{}, out, origin};
}

Bounds Projection::operator()(const Bounds& box) const {
  Bounds seen;
  for (const double x : {box.low.x, box.high.x}) {
    for (const double y : {box.low.y, box.high.y}) {
      for (const double z : {box.low.z, box.high.z}) seen.add((*this)(Vec3d{x, y, z}));
    }
  }
  return seen;
}

Extent measure_extent(const Soup& mesh, const Projection& projection,
                      const std::optional<Bounds>& within) {
  Extent all;
  std::mutex mutex;
  mesh.for_each([&](std::span<const SoupFace> faces, const SoupLayout& layout) {
    Extent some;
    for (const SoupFace& face : faces) {
      if (within) {
        Bounds box;
        for (const SoupCorner& corner : face) box.add(corner.position);
        if (!box.overlaps(*within)) continue;
      }
      const TriangleCorners seen = projection(face);
      for (const Vec3d corner : seen) some.bounds.add(corner);
      const Vec3d area = cross(seen[1] - seen[0], seen[2] - seen[0]) / 2;
      ++some.faces;
      some.area += norm(area);
      some.filled_area +=
          norm(area) * (int(face[0].filled) + int(face[1].filled) + int(face[2].filled)) / 3;
      (area.z > 0 ? some.front : some.back) += std::abs(area.z);
    }
    const std::lock_guard lock(mutex);
    all.bounds.add(some.bounds);
    all.faces += some.faces;
    all.area += some.area;
    all.filled_area += some.filled_area;
    all.front += some.front;
    all.back += some.back;
    all.coloured = all.coloured || layout.colours || layout.picture != nullptr;
    all.marks_filled = all.marks_filled || layout.filled;
  });
  if (all.faces == 0 && within)
    throw InputError(mesh.name, "--bounds leaves nothing of the mesh",
                     "give the least X Y Z and then the greatest, in the mesh's coordinates");
  if (all.faces == 0)
    throw InputError(mesh.name, "holds no faces", "name a mesh; `ashlar info` describes points");
  if (within)
    all.bounds = {max(all.bounds.low, projection(*within).low),
                  min(all.bounds.high, projection(*within).high)};
  return all;
}

}  // namespace ashlar
