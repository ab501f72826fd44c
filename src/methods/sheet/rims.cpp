#include "src/methods/sheet/rims.hpp"

#include <algorithm>
#include <tuple>

#include "src/grid/bit_grid.hpp"
#include "src/grid/parts.hpp"
#include "src/methods/sheet/corners.hpp"

namespace ashlar::sheet {
namespace {

void add_rims(const Complex& complex, Vec3i at, std::vector<Rim>& rims) {
  const Fans fans = fans_at(complex, complex.index(at));
  for (unsigned fan = 0; fan < fans.count; ++fan) {
    Rim rim{CellKey(at, fan), {}, {}};
    int count = 0;
    Vec3i away;
    for (int edge = 0; edge < 6; ++edge) {
      const std::optional<int> face = fans.lone_face(edge);
      if (!face || fans.of_face[*face] != fan) continue;
      rim.edges[count++ % 2] = edge;
      const int u = (*face / 4 + 1) % 3;
      const int v = (*face / 4 + 2) % 3;
      away -= edge_direction(edge / 2 == u ? 2 * v + *face / 2 % 2 : 2 * u + *face % 2);
    }
    rim.away = away.as<std::int8_t>();
    if (count == 2) rims.push_back(rim);
  }
}

/// By the divergence theorem the sum is four times the area inside, and negative around a hole.
bool encloses_surface(std::span<const Vec3i> points, std::span<const Vec3i> aways) {
  Vec3l sum;
  for (const Vec3i p : points) sum += p.as<std::int64_t>();
  std::int64_t flux = 0;
  for (std::size_t i = 0; i < points.size(); ++i)
    flux +=
        dot(aways[i].as<std::int64_t>(), points[i].as<std::int64_t>() * std::ssize(points) - sum);
  return flux > 0;
}

}  // namespace

std::vector<Rim> find_rims(std::span<const Cell> cells, Box core) {
  const Complex complex(cells, core.grown(4));
  BitGrid ends(core.grown(4));
  for (const Cell& cell : cells) {
    const Vec3i at = cell.key.cell();
    for (int axis = 0; axis < 3 && core.grown(1).contains(at); ++axis) {
      for (int edge = 0; edge < 4 && (cell.bits & Cell::face(axis)) != 0; ++edge) {
        const int along = (axis + 1 + edge % 2) % 3;
        const Vec3i from = at + Vec3i::unit(3 - axis - along) * (edge / 2);
        if (complex.faces_at_edge(complex.index(from), along) != 1) continue;
        ends.set(from);
        ends.set(from + Vec3i::unit(along));
      }
    }
  }
  std::vector<Rim> rims;
  ends.for_each([&](Vec3i at) {
    if (core.contains(at)) add_rims(complex, at, rims);
  });
  return rims;
}

void for_each_loop(std::span<const Rim> own, Box core, std::size_t longest,
                   const std::function<std::span<const Rim>(Vec3i)>& rims_at,
                   const std::function<void(const Loop&)>& visit) {
  const auto rank = [](Vec3i at, const Rim& rim) {
    return std::tuple(at.z, at.y, at.x, rim.key.slot());
  };
  std::vector<bool> passed(own.size());
  std::vector<Vec3i> aways;
  for (const Rim& first : own) {
    if (passed[&first - own.data()]) continue;
    Loop loop{first.key.cell(), {{}}};
    aways.assign(1, first.away.as<int>());
    for (int edge = first.edges[0]; loop.points.size() <= longest;) {
      const Vec3i at = loop.start + loop.points.back() + edge_direction(edge);
      const std::span<const Rim> here = rims_at(at);
      const auto rim = std::ranges::find_if(
          here, [&](const Rim& r) { return std::ranges::count(r.edges, edge ^ 1) > 0; });
      // The boundary ends at a junction, or the loop is for an earlier corner to follow.
      if (rim == here.end() || rank(at, *rim) < rank(loop.start, first)) break;
      if (rank(at, *rim) == rank(loop.start, first)) {
        loop.outermost = encloses_surface(loop.points, aways);
        visit(loop);
        break;
      }
      if (core.contains(at)) passed[find_key(own, rim->key) - own.data()] = true;
      loop.points.push_back(at - loop.start);
      aways.push_back(rim->away.as<int>());
      edge = rim->edges[rim->edges[0] == (edge ^ 1) ? 1 : 0];
    }
  }
}

}  // namespace ashlar::sheet
