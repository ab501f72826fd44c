#include "src/geometry/exact_predicates.hpp"

#include <CGAL/Filtered_kernel.h>
#include <CGAL/Intersections_3/Segment_3_Triangle_3.h>
#include <CGAL/Intersections_3/Triangle_3_Triangle_3.h>
#include <CGAL/Simple_cartesian.h>

namespace ashlar::exact {
namespace {

using Kernel = CGAL::Filtered_kernel<CGAL::Simple_cartesian<double>>;

Kernel::Point_3 point(Vec3d p) { return {p.x, p.y, p.z}; }
Kernel::Triangle_3 face(const Corners& t) { return {point(t[0]), point(t[1]), point(t[2])}; }

}  // namespace

bool collinear(const Corners& corners) {
  return CGAL::collinear(point(corners[0]), point(corners[1]), point(corners[2]));
}

bool meet(const Corners& a, const Corners& b) {
  return CGAL::Intersections::internal::do_intersect(face(a), face(b), Kernel());
}

bool meet(const Corners& triangle, Vec3d from, Vec3d to) {
  return CGAL::Intersections::internal::do_intersect(
      face(triangle), Kernel::Segment_3(point(from), point(to)), Kernel());
}

bool folded_onto(const Corners& triangle, Vec3d other) {
  const Kernel::Triangle_3 t = face(triangle);
  return CGAL::coplanar(t[0], t[1], t[2], point(other)) &&
         CGAL::coplanar_orientation(t[0], t[1], t[2], point(other)) == CGAL::POSITIVE;
}

}  // namespace ashlar::exact
