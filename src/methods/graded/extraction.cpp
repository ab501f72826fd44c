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

/// Of the way between two leaves' centres. Nearer to one, vertices could not be told apart.
constexpr float least_share = 0.002F;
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
};

/// A leaf at one end of an edge that the surface crosses.
struct EdgeEnd {
  const Node* node;
  Vec3i centre;    ///< In subvoxels.
  float distance;  ///< In voxels.
};

struct Crossing {
  float share;  ///< Of the way from the first end to the second.
  Vec3f normal;
};

/// Between two faces the distance has a kink, so each end's plane is followed instead.
Crossing find_crossing(const EdgeEnd& a, const EdgeEnd& b) {
  const Vec3f first = a.node->normal(), second = b.node->normal();
  const float linear = a.distance / (a.distance - b.distance);
  if (first == Vec3f{} || second == Vec3f{}) return {linear, linear < 0.5F ? first : second};
  if (dot(first, second) >= Surfel::crease_cosine)
    return {linear, normalized(first + (second - first) * linear)};
  const Vec3f along = (b.centre - a.centre).as<float>() / subvoxel;
  const float first_at_b = a.distance + dot(first, along);
  const float second_at_a = b.distance - dot(second, along);
  const bool first_crosses = (first_at_b < 0) != (a.distance < 0);
  const bool second_crosses = (second_at_a < 0) != (b.distance < 0);
  if (!first_crosses && !second_crosses) return {linear, {}};
  const Crossing on_first{first_crosses ? a.distance / (a.distance - first_at_b) : 1, first};
  const Crossing on_second{second_crosses ? second_at_a / (second_at_a - b.distance) : 0, second};
  if (!first_crosses || !second_crosses) return first_crosses ? on_first : on_second;
  // A convex solid ends at the plane that is nearer to its inside, and a concave one at the other.
  const bool convex = first_at_b + second_at_a < a.distance + b.distance;
  return (on_first.share < on_second.share) == (convex == (a.distance < 0)) ? on_first : on_second;
}

/// A vertex, and the normal of its facet.
struct OrientedVertex : MeshVertex {
  Vec3f normal;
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
    const auto centres = std::ptrdiff_t(vertices_.size());
    vertices_.reserve(faces_.size() * 3 / 5);
    for_each_row(core, [&](Vec3i first) { add_vertices(first); });
    std::ranges::sort(std::span(vertices_).first(centres), {}, &MeshVertex::key);
    std::ranges::inplace_merge(vertices_, vertices_.begin() + centres, {}, &MeshVertex::key);
  }

  [[nodiscard]] Extracted result() const {
    Extracted result{{{vertices_.begin(), vertices_.end()}, {}, {}}, {}};
    result.normals.reserve(vertices_.size());
    for (const OrientedVertex& vertex : vertices_) result.normals.push_back(vertex.normal);
    number_faces(faces_, core_, result.piece, coarser_corners_);
    return result;
  }

 private:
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
  [[nodiscard]] OrientedVertex vertex_between(Vec3i from, Vec3i to) const {
    const auto end = [&](Vec3i v) -> EdgeEnd {
      if (is_leaf(v))
        return {nodes_[v], (v - from) * subvoxel + Vec3i::all(subvoxel / 2),
                float(nodes_[v]->value) / Node::unit};
      const Node* parent = above_[v >> 1];
      assert(parent != nullptr);
      return {parent, ((v >> 1) * 2 - from + Vec3i::all(1)) * subvoxel,
              2 * float(parent->value) / Node::unit};
    };
    const EdgeEnd a = end(from), b = end(to);
    const Crossing crossing = find_crossing(a, b);
    const float share = std::clamp(crossing.share, least_share, 1 - least_share);
    OrientedVertex vertex{{{}, a.centre + ((b.centre - a.centre).as<float>() * share).as<int>()},
                          crossing.normal};
    vertex.support =
        std::uint8_t(float(a.node->support) + share * float(b.node->support - a.node->support));
    const bool on_points = vertex.support >= Node::rim_support &&
                           (a.node->flags & b.node->flags & Node::inferred) == 0;
    const Node& nearer = (is_leaf(from) && share < 0.5F) || !is_leaf(to) ? *a.node : *b.node;
    vertex.sample_distance = on_points ? nearer.coarsening : 255;
    vertex.marks = on_points ? 0 : MeshVertex::filled;
    if (nearer.coarsening == 0 && ((a.node->flags | b.node->flags) & Node::touched) == 0)
      vertex.marks |= MeshVertex::aloof;
    if (((a.node->flags | b.node->flags) & Node::creased) != 0 && crossing.normal != Vec3f{})
      vertex.marks |= MeshVertex::sharp;
    vertex.drift = nearer.slack;
    return vertex;
  }

  void add_vertex(OrientedVertex vertex, Vec3i cell, unsigned slot, bool seam) {
    vertex.key = CellKey(cell, slot);
    vertex.offset = (vertex.offset >> 1) * 2;
    if (seam) vertex.marks |= MeshVertex::seam;
    vertices_.push_back(vertex);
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
        add_vertex(vertex_between(leaf, leaf + Vec3i::unit(slot % 3) * (slot < 3 ? 1 : -1)), leaf,
                   slot, (seams >> x & 1U) != 0);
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
      mesh_cube(first + Vec3i{x, 0, 0}, cube_case(inside), leaves);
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

  /// Where the others lie on two faces their mean would lie on neither, so it is that of one face.
  [[nodiscard]] OrientedVertex centre_of(std::span<const int> edges, Vec3i low, Vec3i owner) const {
    std::vector<OrientedVertex> ring;
    ring.reserve(edges.size());
    for (const int edge : edges) {
      const Vec3i from = low + cube_corner(edge);
      ring.emplace_back(vertex_between(from, from + Vec3i::unit(edge / 8))).offset +=
          (from - owner) * subvoxel;
    }
    const auto like = [](const OrientedVertex& one) {
      return [&one](const OrientedVertex& other) {
        return one.normal == Vec3f{} || other.normal == Vec3f{} ||
               dot(one.normal, other.normal) >= Surfel::crease_cosine;
      };
    };
    OrientedVertex centre = *std::ranges::max_element(ring, {}, [&](const OrientedVertex& one) {
      return one.normal == Vec3f{} ? 0 : std::ranges::count_if(ring, like(one));
    });
    // Alone on its face, a vertex would coincide with the centre.
    if (std::ranges::count_if(ring, like(centre)) < 2) centre.normal = {};
    Vec3i sum, whole;
    int support = 0, alike = 0;
    std::size_t on_points = 0;
    for (const OrientedVertex& vertex : ring) {
      whole += vertex.offset;
      if (like(centre)(vertex)) std::tie(sum, alike) = std::pair(sum + vertex.offset, alike + 1);
      support += vertex.support;
      on_points += int(vertex.sample_distance != 255);
    }
    const int count = int(edges.size());
    const Vec3f off_face = (sum / alike - whole / count).as<float>();
    // Halfway to the mean of all, as seen from its face, so that it lies on no side of the loop.
    centre.offset =
        sum / alike - ((off_face - centre.normal * dot(centre.normal, off_face)) / 2).as<int>();
    centre.support = std::uint8_t(support / count);
    const bool filled = 2 * on_points < edges.size();
    centre.sample_distance =
        filled ? 255 : std::ranges::min(ring, {}, &MeshVertex::sample_distance).sample_distance;
    centre.marks = (filled ? MeshVertex::filled : 0) |
                   (centre.normal != Vec3f{} ? centre.marks & MeshVertex::sharp : 0);
    return centre;
  }

  Box core_, box_;
  Grid<Row> rows_;
  UnclearedGrid<const Node*> nodes_;  ///< Of those that the rows have.
  Grid<const Node*> above_;           ///< Of the leaves.
  std::vector<OrientedVertex> vertices_;
  std::vector<std::array<CellKey, 3>> faces_;
  std::vector<std::size_t> coarser_corners_;
};

}  // namespace

Extracted extract_mesh(std::span<const Node> nodes, std::span<const Node> above, Box core) {
  if (std::ranges::all_of(nodes, [](const Node& node) { return (node.flags & Node::split) != 0; }))
    return {};
  return Extractor(nodes, above, core).result();
}

}  // namespace ashlar::graded
