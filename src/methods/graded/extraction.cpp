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

#include "src/base/lanes.hpp"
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

/// The voxels of a row along x, from the one before the core to the one after it.
__extension__ using RowBits = unsigned __int128;

struct Row {
  RowBits leaves = 0, split = 0, inside = 0;
  RowBits exposed = 0;  ///< The corners of cubes whose triangles might cross.
};

class Extractor {
 public:
  Extractor(std::span<const Node> nodes, std::span<const Node> above, Box core)
      : core_(core),
        box_(core.grown(1)),
        rows_(Box{{box_.low.y, box_.low.z, 0}, {box_.high.y, box_.high.z, 1}}),
        nodes_(box_),
        above_(box_.coarser(1)) {
    for (const Node& node : above) {
      const Vec3i at = node.key.cell();
      if ((node.flags & Node::split) != 0 || !above_.box().contains(at)) continue;
      above_[at] = &node;
      if (node.value > 0) continue;
      const Box children = Box::cube(2).moved(at * 2).clipped(box_);
      const RowBits bits = RowBits(2 * children.size().x - 1) << (children.low.x - box_.low.x);
      for_each_row(children, [&](Vec3i v) { row(v).inside |= bits; });
    }
    for (std::size_t i = 0; i < nodes.size();) i += add_stretch(nodes.subspan(i));
    faces_.reserve(nodes.size() / 2);
    for_each_row({box_.low, core.high}, [&](Vec3i first) { mesh_cubes(first); });
    const auto centres = std::ptrdiff_t(piece_.vertices.size());
    piece_.vertices.reserve(faces_.size() * 3 / 5);
    for_each_row(core, [&](Vec3i first) { add_vertices(first); });
    std::ranges::sort(std::span(piece_.vertices).first(centres), {}, &MeshVertex::key);
    std::ranges::inplace_merge(piece_.vertices, piece_.vertices.begin() + centres, {},
                               &MeshVertex::key);
  }

  [[nodiscard]] MeshPiece piece() && {
    number_faces(faces_, core_, piece_, coarser_corners_);
    return std::move(piece_);
  }

 private:
  /// Calls `visit(its first voxel)`.
  template <class Visit>
  static void for_each_row(Box box, const Visit& visit) {
    for_each_voxel({box.low, {box.low.x + 1, box.high.y, box.high.z}}, visit);
  }
  Row& row(Vec3i v) { return rows_[{v.y, v.z, 0}]; }
  [[nodiscard]] const Row& row(Vec3i v) const { return rows_[{v.y, v.z, 0}]; }
  [[nodiscard]] RowBits bit_of(Vec3i v) const { return RowBits{1} << (v.x - box_.low.x); }
  [[nodiscard]] bool is_leaf(Vec3i v) const { return (row(v).leaves & bit_of(v)) != 0; }

  /// Takes the first nodes, as far as they follow each other along x. \return how many
  std::size_t add_stretch(std::span<const Node> nodes) {
    const Vec3i first = nodes[0].key.cell();
    const Node** place = &nodes_[first];
    const auto most = std::min<std::size_t>({nodes.size(), 63, std::size_t(box_.high.x - first.x)});
    std::uint64_t split = 0, inside = 0;
    std::size_t count = 0;
    for (CellKey key = nodes[0].key; count < most && nodes[count].key == key; ++count) {
      place[count] = &nodes[count];
      split |= std::uint64_t((nodes[count].flags & Node::split) != 0) << count;
      inside |= std::uint64_t(nodes[count].value < 0) << count;
      key = key.moved({1, 0, 0});
    }
    Row& own = row(first);
    const int shift = first.x - box_.low.x;
    own.leaves |= RowBits{((std::uint64_t{1} << count) - 1) & ~split} << shift;
    own.split |= RowBits{split} << shift;
    own.inside |= RowBits{inside} << shift;
    return count;
  }

  /// Between the leaves that hold two neighbouring voxels. Its offset is from the corner of `from`.
  [[nodiscard]] MeshVertex vertex_between(Vec3i from, Vec3i to) const {
    struct End {
      const Node* node;
      Vec3i centre;
      float distance;
    };
    const auto end = [&](Vec3i v) -> End {
      if (is_leaf(v))
        return {nodes_[v], (v - from) * subvoxel + Vec3i::all(subvoxel / 2),
                float(nodes_[v]->value)};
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

  void add_vertex(MeshVertex vertex, Vec3i cell, unsigned slot, bool seam) {
    vertex.key = CellKey(cell, slot);
    if (seam) {
      vertex.marks |= MeshVertex::seam;
      vertex.offset = (vertex.offset >> 1) * 2;
    }
    piece_.vertices.push_back(vertex);
  }

  /// Of a row of the core. Two leaves' vertex is the lower one's.
  void add_vertices(Vec3i first) {
    const Row* const own = &row(first);
    const std::uint64_t leaves = std::uint64_t(own->leaves >> 1U) & ~0ULL >> (64 - core_.size().x);
    if (leaves == 0) return;
    std::array<std::uint64_t, first_centre_slot> crossed{};
    std::uint64_t any = 0;
    for (int slot = 0; slot < int(first_centre_slot); ++slot) {
      const Vec3i step = Vec3i::unit(slot % 3) * (slot < 3 ? 1 : -1);
      const Row& other = own[rows_.offset({step.y, step.z, 0})];
      const RowBits open = slot < 3 ? ~other.split : ~(other.split | other.leaves);
      const auto beside = [&](RowBits bits) { return std::uint64_t(bits >> (1 + step.x)); };
      any |= crossed[slot] =
          (std::uint64_t(own->inside >> 1U) ^ beside(other.inside)) & beside(open) & leaves;
    }
    if (any == 0) return;
    RowBits around = ~RowBits{0};
    for_each_row(Box::around(first, 1), [&](Vec3i v) { around &= row(v).leaves; });
    const auto seams = ~std::uint64_t(around & around >> 1U & around >> 2U);
    for_each_bit(any, [&](int x) {
      const Vec3i leaf = first + Vec3i{x, 0, 0};
      unsigned slots = 0;
      for (unsigned slot = 0; slot < first_centre_slot; ++slot)
        slots |= (crossed[slot] >> x & 1U) << slot;
      for_each_bit(slots, [&](int slot) {
        MeshVertex vertex =
            vertex_between(leaf, leaf + Vec3i::unit(slot % 3) * (slot < 3 ? 1 : -1));
        vertex.marks |= (own->exposed & bit_of(leaf)) != 0 ? MeshVertex::exposed : 0;
        add_vertex(vertex, leaf, slot, (seams >> x & 1U) != 0);
      });
    });
  }

  [[nodiscard]] Name name_of(Vec3i low, int axis) const {
    const Vec3i high = low + Vec3i::unit(axis);
    if (is_leaf(low)) return {false, CellKey(low, axis)};
    return is_leaf(high) ? Name{false, CellKey(high, 3 + axis)}
                         : Name{true, CellKey(low >> 1, axis)};
  }

  void add_face(const std::array<Name, 3>& corners) {
    for (std::size_t i = 0; i < 3; ++i) {
      if (corners[i].coarser) coarser_corners_.push_back(3 * faces_.size() + i);
    }
    faces_.push_back({corners[0].key, corners[1].key, corners[2].key});
  }

  /// Those whose lowest corners lie in a row.
  void mesh_cubes(Vec3i first) {
    Row* const own = &row(first);
    const std::array rows{own, own + 1, own + rows_.stride(1), own + rows_.stride(1) + 1};
    Row any;
    RowBits outside = 0;
    for (const Row* one : rows) {
      any = {any.leaves | one->leaves, any.split | one->split, any.inside | one->inside};
      outside |= ~one->inside;
    }
    const auto at_either_end = [](RowBits bits) { return bits | bits >> 1U; };
    const RowBits due = at_either_end(any.inside) & at_either_end(outside) &
                        at_either_end(any.leaves) & ~at_either_end(any.split);
    const auto mesh = [&](int x) {
      unsigned inside = 0, leaves = 0;
      for (unsigned i = 0; i < rows.size(); ++i) {
        inside |= (unsigned(rows[i]->inside >> x) & 3U) << 2 * i;
        leaves |= (unsigned(rows[i]->leaves >> x) & 3U) << 2 * i;
      }
      const CubeCase& shape = cube_case(inside);
      for (Row* one : std::span(rows).first(shape.never_crosses ? 0 : rows.size()))
        one->exposed |= RowBits{3} << x;
      mesh_cube(first + Vec3i{x, 0, 0}, shape, leaves);
    };
    if ((due & 1U) != 0) mesh(0);
    for_each_bit(std::uint64_t(due >> 1U) & ~0ULL >> (64 - core_.size().x),
                 [&](int x) { mesh(x + 1); });
  }

  /// \param leaves a bit for each corner that is one
  void mesh_cube(Vec3i low, const CubeCase& shape, unsigned leaves) {
    const int first = std::countr_zero(leaves);
    const Vec3i owner = low + cube_corner(first);
    if (!core_.contains(owner)) return;
    if (leaves == 255) {
      const auto key = [&](int edge) { return CellKey(low + cube_corner(edge), edge / 8); };
      for (const auto& [a, b, c] : shape.triangles) faces_.push_back({key(a), key(b), key(c)});
      return;
    }
    const auto name = [&](int edge) { return name_of(low + cube_corner(edge), edge / 8); };
    for (unsigned loop = 0; loop < shape.loops.size(); ++loop) {
      boost::container::static_vector<int, 12> edges;
      for (int before = shape.loops[loop].back(); const int edge : shape.loops[loop]) {
        if (name(edge) != name(std::exchange(before, edge))) edges.push_back(edge);
      }
      if (edges.size() == 3) add_face({name(edges[0]), name(edges[1]), name(edges[2])});
      if (edges.size() <= 3) continue;
      // A chord might be one that the next cube draws too.
      const unsigned slot = first_centre_slot + 4 * first + loop;
      add_vertex(centre_of({edges.data(), edges.size()}, low, owner), owner, slot, true);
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
  Grid<Row> rows_;
  UnclearedGrid<const Node*> nodes_;  ///< Of those that the rows have.
  Grid<const Node*> above_;           ///< Of the leaves.
  MeshPiece piece_;
  std::vector<std::array<CellKey, 3>> faces_;
  std::vector<std::size_t> coarser_corners_;
};

}  // namespace

MeshPiece extract_mesh(std::span<const Node> nodes, std::span<const Node> above, Box core) {
  if (std::ranges::all_of(nodes, [](const Node& node) { return (node.flags & Node::split) != 0; }))
    return {};
  return Extractor(nodes, above, core).piece();
}

}  // namespace ashlar::graded
