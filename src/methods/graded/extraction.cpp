#include "src/methods/graded/extraction.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <boost/container/static_vector.hpp>
#include <cassert>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "src/mesh/core/cube_cases.hpp"

namespace ashlar::graded {
namespace {

/// Of the way between two leaves' centres. Nearer to one, triangles would have next to no area.
constexpr float least_share = 0.025F;
constexpr unsigned first_centre_slot = 6;

/// A vertex's name. That of the level above is for two of its leaves.
struct Name {
  bool coarser = false;
  CellKey key;
  friend bool operator==(const Name&, const Name&) = default;
};

class Extractor {
 public:
  Extractor(std::span<const Node> nodes, std::span<const Node> above, Box core)
      : core_(core),
        box_(box_of_leaves(nodes, core).grown(1)),
        nodes_(box_, nullptr),
        above_(box_.coarser(1), nullptr),
        leaves_(box_),
        inside_(box_),
        seam_(box_) {
    BitGrid split(box_);
    BitGrid inside_above(above_.box());
    for (const Node& node : above) {
      if (!above_.box().contains(node.key.cell())) continue;
      above_[node.key.cell()] = &node;
      if (node.value < 0 && (node.flags & Node::split) == 0) inside_above.set(node.key.cell());
    }
    inside_.paste(inside_above.refined());
    for (const Node& node : nodes) {
      const Vec3i at = node.key.cell();
      if (!box_.contains(at)) continue;
      nodes_[at] = &node;
      ((node.flags & Node::split) != 0 ? split : leaves_).set(at);
      if (node.value < 0) inside_.set(at);
    }
    seam_ = (~leaves_).dilated_cube(1);
    const BitGrid mixed = in_any_corner(inside_) & in_any_corner(~inside_);
    (mixed.dilated_cube(1) & leaves_).cropped(core).for_each([&](Vec3i v) { add_vertices(v); });
    ((mixed & in_any_corner(leaves_)) - in_any_corner(split))
        .cropped({box_.low, box_.high - Vec3i::all(1)})
        .for_each([&](Vec3i v) { mesh_cube(v); });
  }

  static Box box_of_leaves(std::span<const Node> nodes, Box core) {
    Box held{core.high, core.low};
    for (const Node& node : nodes) {
      const Vec3i at = node.key.cell();
      if (core.contains(at) && (node.flags & Node::split) == 0)
        held = {min(held.low, at), max(held.high, at + Vec3i::all(1))};
    }
    return held;
  }

  [[nodiscard]] MeshPiece piece() && {
    std::ranges::sort(piece_.vertices, {}, &MeshVertex::key);
    number_faces(faces_, core_, piece_, coarser_corners_);
    return std::move(piece_);
  }

 private:
  /// The cubes, by their lowest corner, that have a voxel of the set.
  static BitGrid in_any_corner(BitGrid set) {
    for (int axis = 0; axis < 3; ++axis) set = set.swept(axis, -1);
    return set;
  }

  /// Between the leaves that hold two neighbouring voxels. Its offset is from the corner of `from`.
  [[nodiscard]] MeshVertex vertex_between(Vec3i from, Vec3i to) const {
    struct End {
      const Node* node;
      Vec3i centre;
      float distance;
    };
    const auto end = [&](Vec3i v) -> End {
      if (const Node* node = nodes_[v])
        return {node, (v - from) * subvoxel + Vec3i::all(subvoxel / 2), float(node->value)};
      const Node* parent = above_[v >> 1];
      assert(parent != nullptr);
      return {parent, ((v >> 1) * 2 - from + Vec3i::all(1)) * subvoxel, 2 * float(parent->value)};
    };
    const End a = end(from);
    const End b = end(to);
    const float share =
        std::clamp(a.distance / (a.distance - b.distance), least_share, 1 - least_share);
    MeshVertex vertex{{}, a.centre + ((b.centre - a.centre).as<float>() * share).as<int>()};
    vertex.support =
        std::uint8_t(float(a.node->support) + share * float(b.node->support - a.node->support));
    const bool backed = vertex.support >= Node::rim_support &&
                        (a.node->flags & b.node->flags & Node::inferred) == 0;
    vertex.sample_distance = backed ? 0 : 255;
    vertex.marks = backed ? 0 : MeshVertex::filled;
    return vertex;
  }

  void add_vertex(MeshVertex vertex, Vec3i cell, unsigned slot) {
    vertex.key = CellKey(cell, slot);
    if (seam_[cell]) {
      vertex.marks |= MeshVertex::seam;
      vertex.offset = (vertex.offset >> 1) * 2;
    }
    piece_.vertices.push_back(vertex);
  }

  void add_vertices(Vec3i leaf) {
    for (unsigned slot = 0; slot < first_centre_slot; ++slot) {
      const Vec3i other = leaf + Vec3i::unit(int(slot % 3)) * (slot < 3 ? 1 : -1);
      if (inside_[other] != inside_[leaf] &&
          (nodes_[other] == nullptr || (slot < 3 && leaves_[other])))
        add_vertex(vertex_between(leaf, other), leaf, slot);
    }
  }

  [[nodiscard]] Name name_of(Vec3i low, int axis) const {
    const Vec3i high = low + Vec3i::unit(axis);
    if (leaves_[low]) return {false, CellKey(low, axis)};
    return leaves_[high] ? Name{false, CellKey(high, 3 + axis)}
                         : Name{true, CellKey(low >> 1, axis)};
  }

  void add_face(const std::array<Name, 3>& corners) {
    for (std::size_t i = 0; i < 3; ++i) {
      if (corners[i].coarser) coarser_corners_.push_back(3 * faces_.size() + i);
    }
    faces_.push_back({corners[0].key, corners[1].key, corners[2].key});
  }

  void mesh_cube(Vec3i low) {
    unsigned inside = 0;
    unsigned leaves = 0;
    for (int corner = 0; corner < 8; ++corner) {
      inside |= unsigned(inside_[low + cube_corner(corner)]) << corner;
      leaves |= unsigned(leaves_[low + cube_corner(corner)]) << corner;
    }
    const int first = std::countr_zero(leaves);
    const Vec3i owner = low + cube_corner(first);
    if (!core_.contains(owner)) return;
    const CubeCase& shape = cube_case(inside);
    const auto name = [&](int edge) { return name_of(low + cube_corner(edge), edge / 8); };
    if (leaves == 255) {
      for (const auto& [a, b, c] : shape.triangles) add_face({name(a), name(b), name(c)});
      return;
    }
    for (unsigned loop = 0; loop < shape.loops.size(); ++loop) {
      boost::container::static_vector<int, 12> edges;
      for (int before = shape.loops[loop].back(); const int edge : shape.loops[loop]) {
        if (name(edge) != name(std::exchange(before, edge))) edges.push_back(edge);
      }
      if (edges.size() == 3) add_face({name(edges[0]), name(edges[1]), name(edges[2])});
      if (edges.size() <= 3) continue;
      // A chord might be one that the next cube draws too.
      const unsigned slot = first_centre_slot + 4 * first + loop;
      add_vertex(centre_of({edges.data(), edges.size()}, low, owner), owner, slot);
      for (int before = edges.back(); const int edge : edges)
        add_face(
            {Name{false, CellKey(owner, slot)}, name(std::exchange(before, edge)), name(edge)});
    }
  }

  [[nodiscard]] MeshVertex centre_of(std::span<const int> edges, Vec3i low, Vec3i owner) const {
    Vec3i sum;
    int support = 0;
    std::size_t backed = 0;
    for (const int edge : edges) {
      const Vec3i from = low + cube_corner(edge);
      const MeshVertex vertex = vertex_between(from, from + Vec3i::unit(edge / 8));
      sum += (from - owner) * subvoxel + vertex.offset;
      support += vertex.support;
      backed += int(vertex.marks == 0);
    }
    const int count = int(edges.size());
    const bool filled = 2 * backed < edges.size();
    return {{},
            sum / count,
            std::uint8_t(filled ? 255 : 0),
            std::uint8_t(support / count),
            std::uint8_t(filled ? MeshVertex::filled : 0)};
  }

  Box core_, box_;
  Grid<const Node*> nodes_, above_;
  BitGrid leaves_, inside_, seam_;
  MeshPiece piece_;
  std::vector<std::array<CellKey, 3>> faces_;
  std::vector<std::size_t> coarser_corners_;
};

}  // namespace

MeshPiece extract_mesh(std::span<const Node> nodes, std::span<const Node> above, Box core) {
  if (Extractor::box_of_leaves(nodes, core).empty()) return {};
  return Extractor(nodes, above, core).piece();
}

}  // namespace ashlar::graded
