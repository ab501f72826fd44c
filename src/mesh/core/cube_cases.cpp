#include "src/mesh/core/cube_cases.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <map>
#include <optional>
#include <span>
#include <vector>

namespace ashlar {
namespace {

using Triangles = std::vector<std::array<int, 3>>;

Vec3i doubled_middle(int edge) { return cube_corner(edge) * 2 + Vec3i::unit(edge / 8); }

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

/// The loops run along the cube's sides, which a triangle touches nowhere else. So only a chord can
/// pass through a triangle or across another chord, and not if they have an end in common.
bool never_crosses(const Triangles& triangles) {
  std::vector<std::array<int, 2>> chords;
  for (const std::array<int, 3>& triangle : triangles) {
    for (int i = 0; i < 3; ++i) {
      const std::array ends{triangle[i], triangle[(i + 1) % 3]};
      if (!lies_in_a_side(ends[0], ends[1])) chords.push_back(ends);
    }
  }
  return std::ranges::all_of(chords, [&](std::array<int, 2> chord) {
    const auto touches = [&](const auto& other) {
      return std::ranges::find_first_of(other, chord) != other.end();
    };
    return std::ranges::all_of(triangles, touches) && std::ranges::all_of(chords, touches);
  });
}

CubeCase case_for(unsigned inside) {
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
  CubeCase all;
  while (!next.empty()) {
    std::vector<int> loop;
    for (auto link = next.extract(next.begin()); link; link = next.extract(link.mapped()))
      loop.push_back(link.key());
    const Triangles triangles = triangulate(loop).value().triangles;
    all.triangles.insert(all.triangles.end(), triangles.begin(), triangles.end());
    all.loops.push_back(loop);
  }
  all.never_crosses = never_crosses(all.triangles);
  return all;
}

}  // namespace

const CubeCase& cube_case(unsigned inside) {
  static const std::array<CubeCase, 256> table = [] {
    std::array<CubeCase, 256> all;
    for (unsigned i = 0; i < all.size(); ++i) all[i] = case_for(i);
    return all;
  }();
  return table[inside];
}

}  // namespace ashlar
