#include "src/mesh/core/contour.hpp"

#include <algorithm>
#include <map>
#include <optional>

#include "src/grid/parts.hpp"

namespace ashlar {
namespace {

// Eight voxels around a corner make a cube. Its edge 8 * axis + corner leads up from that corner.
using Triangles = std::vector<std::array<int, 3>>;

Vec3i corner_of(int corner) { return {corner & 1, corner >> 1 & 1, corner >> 2 & 1}; }
Vec3i doubled_middle(int edge) { return corner_of(edge) * 2 + Vec3i::unit(edge / 8); }

/// Such a chord could also be drawn by the next cube, and would then have four faces.
bool lies_in_a_side(int a, int b) {
  const Vec3i sum = doubled_middle(a) + doubled_middle(b);
  return sum.x % 4 == 0 || sum.y % 4 == 0 || sum.z % 4 == 0;
}

struct Triangulation {
  int length = 0;
  Triangles triangles;
};

std::optional<Triangulation> triangulate(std::span<const int> loop) {
  if (loop.size() < 3) return Triangulation{};
  const auto chord = [&](std::size_t i, std::size_t j) {
    const Vec3i d = doubled_middle(loop[i]) - doubled_middle(loop[j]);
    return j == i + 1 ? 0 : lies_in_a_side(loop[i], loop[j]) ? 1000 : dot(d, d);
  };
  std::optional<Triangulation> best;
  for (std::size_t apex = 1; apex + 1 < loop.size(); ++apex) {
    const int length = chord(0, apex) + chord(apex, loop.size() - 1);
    auto before = length < 1000 ? triangulate(loop.first(apex + 1)) : std::nullopt;
    const auto after = before ? triangulate(loop.subspan(apex)) : std::nullopt;
    if (!after || (best && best->length <= length + before->length + after->length)) continue;
    before->length += length + after->length;
    before->triangles.insert(before->triangles.end(), after->triangles.begin(),
                             after->triangles.end());
    before->triangles.push_back({loop.front(), loop[apex], loop.back()});
    best = before;
  }
  return best;
}

Triangles triangles_for(unsigned inside) {
  // On each side of the cube, a segment cuts off each run of outside corners.
  std::map<int, int> next;
  for (int side = 0; side < 6; ++side) {
    const int u = 1 << (side / 2 + 2 - side % 2) % 3;
    const int v = 1 << (side / 2 + 1 + side % 2) % 3;
    const int base = side % 2 << side / 2;
    const std::array ring{base, base + u, base + u + v, base + v};
    const auto is_inside = [&](int i) { return (inside >> ring[i % 4] & 1U) != 0; };
    const auto edge_after = [&](int i) {
      return 8 * std::countr_zero(unsigned(ring[i % 4] ^ ring[(i + 1) % 4])) +
             (ring[i % 4] & ring[(i + 1) % 4]);
    };
    for (int i = 0; i < 4; ++i) {
      if (!is_inside(i) || is_inside(i + 1)) continue;
      int last = i + 1;
      while (!is_inside(last + 1)) ++last;
      next[edge_after(last)] = edge_after(i);
    }
  }
  Triangles all;
  while (!next.empty()) {
    std::vector<int> loop;
    for (auto link = next.extract(next.begin()); link; link = next.extract(link.mapped()))
      loop.push_back(link.key());
    const Triangles triangles = triangulate(loop).value().triangles;
    all.insert(all.end(), triangles.begin(), triangles.end());
  }
  return all;
}

}  // namespace

MeshPiece contour(const BitGrid& inside, Box core,
                  const std::function<MeshVertex(Vec3i, int)>& place) {
  static const std::array<Triangles, 256> table = [] {
    std::array<Triangles, 256> all;
    for (unsigned i = 0; i < all.size(); ++i) all[i] = triangles_for(i);
    return all;
  }();
  BitGrid some = inside;
  BitGrid not_all = ~inside;
  for (int axis = 0; axis < 3; ++axis) {
    some = some.swept(axis, -1);
    not_all = not_all.swept(axis, -1);
  }
  MeshPiece piece;
  std::vector<std::array<CellKey, 3>> faces;
  (some & not_all).cropped(core).for_each([&](Vec3i v) {
    unsigned corners = 0;
    for (int corner = 0; corner < 8; ++corner)
      corners |= unsigned(inside[v + corner_of(corner)]) << corner;
    for (int axis = 0; axis < 3; ++axis) {
      if (inside[v] == inside[v + Vec3i::unit(axis)]) continue;
      piece.vertices.push_back(place(v, axis));
      piece.vertices.back().key = CellKey(v, axis);
    }
    const auto key = [&](int edge) { return CellKey(v + corner_of(edge), edge / 8); };
    for (const auto& [a, b, c] : table[corners]) faces.push_back({key(a), key(b), key(c)});
  });
  number_faces(faces, core, piece);
  return piece;
}

}  // namespace ashlar
