#include "src/methods/graded/rims.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "src/base/union_find.hpp"
#include "src/methods/graded/distance.hpp"
#include "src/surface/creases.hpp"

namespace ashlar::graded {
namespace {

/// Areas are summed as integers, in this part of the finest voxel's face.
constexpr double area_unit = 16;
/// Coarser levels count as this one, so that sums cannot overflow.
constexpr int coarsest_counted = 14;
/// An area that no rim outweighs.
constexpr std::uint64_t never_filled = std::uint64_t{1} << 52U;
/// Of an edge: no nearer to either end, so that no sliver is made.
constexpr float least_clipped_share = 0.1F;
/// In voxels, for a point to be in a hole.
constexpr double kept_distance = 2;
/// In faces of a voxel: how much larger a line of sight through a hole makes it count. One false
/// return opens none, and a few lines open any.
constexpr double seen_through_area = 4;

bool unsupported(const MeshVertex& vertex) { return vertex.support < Node::rim_support; }
bool dropped(const MeshVertex& vertex) { return (vertex.marks & MeshVertex::dropped) != 0; }
int count_dropped(const MeshPatch& patch, const Face& face) {
  return int(dropped(patch.vertices[face[0]])) + int(dropped(patch.vertices[face[1]])) +
         int(dropped(patch.vertices[face[2]]));
}

/// From the supported end of an edge to where the rim crosses it, in subvoxels.
Vec3i towards_rim(const MeshVertex& kept, const MeshVertex& gone) {
  const float share =
      (float(kept.support) - Node::rim_support + 0.5F) / float(kept.support - gone.support);
  return ((gone.position() - kept.position()).as<float>() *
          std::clamp(share, least_clipped_share, 1 - least_clipped_share))
      .as<int>();
}

/// The edges that the rim crosses, each with the name of its new vertex. That lies in the voxel of
/// the end that stays, numbered in an order that is the same from every brick and level.
std::map<std::pair<std::uint32_t, std::uint32_t>, VertexName> name_rim(const MeshPatch& patch) {
  std::vector<std::pair<std::uint32_t, std::uint32_t>> edges;
  for (const Face& face : patch.faces) {
    if (count_dropped(patch, face) % 3 == 0) continue;
    for (int i = 0; i < 3; ++i) {
      const std::uint32_t a = face[i];
      const std::uint32_t b = face[(i + 1) % 3];
      if (dropped(patch.vertices[a]) != dropped(patch.vertices[b]))
        edges.push_back(dropped(patch.vertices[b]) ? std::pair(a, b) : std::pair(b, a));
    }
  }
  std::ranges::sort(edges, {}, [&](const auto& edge) {
    return std::pair(patch.name(edge.first), patch.name(edge.second));
  });
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
  std::map<std::pair<std::uint32_t, std::uint32_t>, VertexName> names;
  std::optional<VertexName> voxel;
  unsigned slot = 0;
  for (const auto& edge : edges) {
    const VertexName end = patch.name(edge.first);
    if (const VertexName its{end.up, end.cell, 0}; std::exchange(voxel, its) != its)
      slot = crease_slots;
    names[edge] = {end.up, end.cell, slot++};
  }
  return names;
}

}  // namespace

Holes label_holes(const MeshPatch& patch, int brick_edge, const HoleRule& rule) {
  const std::span<const Face> faces = std::span(patch.faces).first(patch.own_faces);
  UnionFind joined(patch.vertices.size());
  for (const Face& face : faces) {
    for (int i = 0; i < 3; ++i) {
      if (unsupported(patch.vertices[face[i]]) && unsupported(patch.vertices[face[(i + 1) % 3]]))
        joined.unite(face[i], face[(i + 1) % 3]);
    }
  }
  Holes holes{{}, std::vector(patch.vertices.size(), Holes::none)};
  std::vector<PartWeight>& weights = holes.parts.weights;
  std::vector<bool> listed(patch.vertices.size());
  const auto part_of = [&](std::uint32_t i) {
    std::uint32_t& part = holes.of_vertex[joined.find(i)];
    if (part == Holes::none) {
      part = weights.size();
      weights.push_back({rule.outermost ? never_filled : 0, 0});
    }
    if (!listed[i]) publish_vertex(holes.parts, patch, i, part, brick_edge);
    listed[i] = true;
    return holes.of_vertex[i] = part;
  };
  const double scale = std::ldexp(area_unit, 2 * std::min(rule.level, coarsest_counted));
  for (std::uint32_t i = 0; i < patch.own_vertices; ++i) {
    if (!unsupported(patch.vertices[i])) continue;
    PartWeight& weight = weights[part_of(i)];
    const Vec3d at = patch.vertices[i].position().as<double>() / subvoxel;
    if (std::ranges::any_of(rule.kept, [&](Vec3d p) { return norm(p - at) < kept_distance; }))
      weight.size = never_filled;
    if (rule.heeds_sight && dropped(patch.vertices[i]))
      weight.size += std::uint64_t(scale * seen_through_area);
  }
  for (Face face : faces) {
    const int count = std::ranges::count_if(
        face, [&](std::uint32_t i) { return unsupported(patch.vertices[i]); });
    if (count == 0) continue;
    for (const std::uint32_t i : face) {
      if (unsupported(patch.vertices[i])) part_of(i);
    }
    while (!unsupported(patch.vertices[face[0]]) ||
           (count < 3 && unsupported(patch.vertices[face[2]])))
      std::rotate(face.begin(), face.begin() + 1, face.end());
    const auto side = [&](int from, int to) {
      return (patch.vertices[face[to]].position() - patch.vertices[face[from]].position())
                 .as<double>() /
             subvoxel;
    };
    PartWeight& weight = weights[part_of(face[0])];
    weight.size += std::uint64_t(scale * norm(cross(side(0, 1), side(0, 2))) * count / 6);
    // The rim runs about halfway between the corner that is alone and the other two.
    const double rim = count == 3 ? 0 : norm(count == 1 ? side(1, 2) : side(0, 1)) / 2;
    weight.amount += std::uint64_t(scale * rim * std::min(rule.width, 1e5) / 4);
  }
  holes.of_vertex.resize(patch.own_vertices);
  return holes;
}

bool is_filled(PartWeight hole) { return hole.size < hole.amount; }

MeshPiece clip_to_rims(const MeshPatch& patch, Box core) {
  const auto rim = name_rim(patch);
  std::vector<MeshVertex> added;
  for (const auto& [edge, name] : rim) {
    if (edge.first >= patch.own_vertices) continue;
    MeshVertex& vertex = added.emplace_back(patch.vertices[edge.first]);
    vertex.offset += (towards_rim(vertex, patch.vertices[edge.second]) >> 1) * 2;
    vertex.key = CellKey(name.cell, name.slot);
    vertex.support = Node::rim_support;
    vertex.marks |= MeshVertex::boundary;
  }
  std::ranges::sort(added, {}, &MeshVertex::key);
  MeshPiece piece;
  piece.vertices.reserve(patch.own_vertices + added.size());
  std::vector<std::uint32_t> numbers(patch.own_vertices);
  auto next = added.begin();
  for (std::size_t i = 0; i < patch.own_vertices; ++i) {
    const MeshVertex& vertex = patch.vertices[i];
    if (dropped(vertex)) continue;
    for (; next != added.end() && next->key < vertex.key; ++next) piece.vertices.push_back(*next);
    numbers[i] = piece.vertices.size();
    piece.vertices.push_back(vertex);
  }
  piece.vertices.insert(piece.vertices.end(), next, added.end());

  std::vector<GhostCorner> ghosts;
  const auto add_face = [&](const std::array<VertexName, 3>& names) {
    Face& face = piece.faces.emplace_back();
    for (std::uint32_t i = 0; i < 3; ++i) {
      assert(names[i].up >= 0);
      const CellKey key(names[i].cell, names[i].slot);
      if (names[i].up == 0 && core.contains(names[i].cell)) {
        face[i] = find_key<MeshVertex>(piece.vertices, key) - piece.vertices.data();
      } else {
        ghosts.push_back({std::uint32_t(3 * (piece.faces.size() - 1) + i), names[i].up > 0, key});
      }
    }
  };
  piece.faces.reserve(patch.own_faces + added.size());
  for (Face face : std::span(patch.faces).first(patch.own_faces)) {
    const auto gone = [&](int i) { return dropped(patch.vertices[face[i]]); };
    const int count = count_dropped(patch, face);
    if (count == 3) continue;
    while (count > 0 && (gone(0) || !gone(2)))
      std::rotate(face.begin(), face.begin() + 1, face.end());
    const auto [a, b, c] = face;
    if (count == 0 && std::max({a, b, c}) < patch.own_vertices) {
      piece.faces.push_back({numbers[a], numbers[b], numbers[c]});
    } else if (count == 0) {
      add_face({patch.name(a), patch.name(b), patch.name(c)});
    } else if (count == 2) {
      add_face({patch.name(a), rim.at({a, b}), rim.at({a, c})});
    } else {
      add_face({patch.name(a), patch.name(b), rim.at({b, c})});
      add_face({patch.name(a), rim.at({b, c}), rim.at({a, c})});
    }
  }
  number_ghosts(ghosts, piece);
  order_faces(piece);
  return piece;
}

}  // namespace ashlar::graded
