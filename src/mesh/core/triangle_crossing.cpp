#include "src/mesh/core/triangle_crossing.hpp"

#include <array>

#include "src/geometry/exact_predicates.hpp"

namespace ashlar {
namespace {

constexpr std::array<int, 5> wrapped{0, 1, 2, 0, 1};

bool uses(const NumberedTriangle& t, std::uint32_t vertex) {
  return t.vertices[0] == vertex || t.vertices[1] == vertex || t.vertices[2] == vertex;
}

Vec3d magnitudes(Vec3d v) { return max(v, -v); }

/// Whether, seen along an axis, `b` lies beyond an edge of `a`, but for the ends of that edge.
template <double Vec3d::*U, double Vec3d::*V>
bool beside_an_edge(const NumberedTriangle& a, const NumberedTriangle& b) {
  const auto side = [](const Vec3d& from, const Vec3d& to, const Vec3d& p) {
    return certain_sign((to.*U - from.*U) * (p.*V - from.*V), (to.*V - from.*V) * (p.*U - from.*U));
  };
  const int inward = side(a.corners[0], a.corners[1], a.corners[2]);
  for (int from = 0; from < 3 && inward != 0; ++from) {
    const int to = wrapped[from + 1];
    const auto beyond = [&](int i) {
      return side(a.corners[from], a.corners[to], b.corners[i]) == -inward ||
             b.vertices[i] == a.vertices[from] || b.vertices[i] == a.vertices[to];
    };
    if (beyond(0) && beyond(1) && beyond(2)) return true;
  }
  return false;
}

bool side_by_side(const NumberedTriangle& a, const NumberedTriangle& b) {
  const Vec3d n = magnitudes(cross(a.corners[1] - a.corners[0], a.corners[2] - a.corners[0]));
  const auto beside = n.x >= n.y && n.x >= n.z ? beside_an_edge<&Vec3d::y, &Vec3d::z>
                      : n.y >= n.z             ? beside_an_edge<&Vec3d::z, &Vec3d::x>
                                               : beside_an_edge<&Vec3d::x, &Vec3d::y>;
  return beside(a, b) || beside(b, a);
}

/// Whether the vertices that `b` does not share certainly lie on one side of the plane of `a`.
bool off_the_plane(const NumberedTriangle& a, const NumberedTriangle& b) {
  const Vec3d u = a.corners[1] - a.corners[0];
  const Vec3d v = a.corners[2] - a.corners[0];
  const Vec3d normal = cross(u, v);
  const Vec3d p = magnitudes(u);
  const Vec3d q = magnitudes(v);
  const Vec3d terms{p.y * q.z + p.z * q.y, p.z * q.x + p.x * q.z, p.x * q.y + p.y * q.x};
  bool above = true;
  bool below = true;
  for (int i = 0; i < 3; ++i) {
    if (uses(a, b.vertices[i])) continue;
    const Vec3d offset = b.corners[i] - a.corners[0];
    const double doubt = 1e-15 * dot(terms, magnitudes(offset)) + 1e-300;
    above = above && dot(normal, offset) > doubt;
    below = below && dot(normal, offset) < -doubt;
  }
  return above || below;
}

/// Its corners, from the first one that `other` has or lacks.
TriangleCorners starting_at(const NumberedTriangle& t, const NumberedTriangle& other, bool shared) {
  int i = 0;
  while (uses(other, t.vertices[i]) != shared) ++i;
  return {t.corners[i], t.corners[wrapped[i + 1]], t.corners[wrapped[i + 2]]};
}

}  // namespace

bool has_area(const TriangleCorners& triangle) {
  return facing_of(triangle) != 0 || !exact::collinear(triangle);
}

bool triangles_cross(const NumberedTriangle& a, const NumberedTriangle& b) {
  const int shared =
      int(uses(a, b.vertices[0])) + int(uses(a, b.vertices[1])) + int(uses(a, b.vertices[2]));
  if (shared == 3) return true;
  if (side_by_side(a, b) || off_the_plane(a, b) || off_the_plane(b, a)) return false;
  if (shared == 0) return exact::meet(a.corners, b.corners);
  const TriangleCorners p = starting_at(a, b, shared == 1);
  const TriangleCorners q = starting_at(b, a, shared == 1);
  if (shared == 1) return exact::meet(p, q[1], q[2]) || exact::meet(q, p[1], p[2]);
  return exact::folded_onto({p[1], p[2], p[0]}, q[0]);
}

}  // namespace ashlar
