#include "src/surface/thinning.hpp"

#include <algorithm>
#include <boost/container/small_vector.hpp>
#include <boost/container/static_vector.hpp>
#include <cmath>
#include <numeric>

#include "src/base/vectorised.hpp"
#include "src/grid/grid.hpp"
#include "src/mesh/core/patch.hpp"
#include "src/surface/slack.hpp"
#include "src/surface/star.hpp"

namespace ashlar {
namespace {

/// A round takes about a quarter of the vertices that can go.
constexpr int thinning_rounds = 24;
constexpr std::size_t most_neighbours = Star::most_spokes;
/// Of a vertex's slack, what one collapse may use. The rest is left for longer edges.
constexpr float slack_share = 0.6F;
/// In voxels. Marching cubes make shorter edges only by chance, and they go whatever the slack.
constexpr float needless_edge = 0.03F;
/// A rim is known only to a part of the spacing, which is some ten times the noise.
constexpr float rim_slack_factor = 6;
/// In a cube. A surface through it has about 100 before it is thinned, and the next level's cube
/// then has no more than marching cubes can give it.
constexpr int most_promoted = 64;
/// In voxels of the next level. Positions there are rounded to an eighth of this.
constexpr float least_promoted_slack = 1.0F / 4096;

/// In voxels of the level that colours or fields need. Marching cubes make edges of up to 1.7.
constexpr float longest_needed_edge = 1.8F;

class Thinner {
 public:
  Thinner(const MeshPatch& patch, Box core, const ThinningOptions& options)
      : patch_(patch), core_(core), all_(patch.vertices.size()), due_(all_.size(), 1) {
    for (std::uint32_t i = 0; i < all_.size(); ++i) {
      const MeshVertex& vertex = patch.vertices[i];
      const int up = patch.name(i).up;
      all_[i] = {.position = vertex.position().as<float>() / subvoxel,
                 .slack = Slack::unpack(vertex.drift),
                 .cell = vertex.key.cell(),
                 .up = std::int8_t(up),
                 .in_core = up == 0 && core.contains(vertex.key.cell()),
                 .filled = (vertex.marks & MeshVertex::filled) != 0};
      if (!all_[i].in_core) continue;
      order_.push_back(i);
      if (const int level = options.needed_level(all_[i].cell); level < free_levels)
        all_[i].longest = longest_needed_edge * float(1 << level);
    }
    std::ranges::sort(order_, {}, [&](std::uint32_t i) { return patch.vertices[i].key; });
    const Rings rings(patch);
    for (const std::uint32_t i : order_) order_ring(rings[i], all_[i]);
  }

  void thin() {
    std::vector<std::uint32_t> left = order_;
    for (int round = 1; round <= thinning_rounds; ++round) {
      // A collapse leaves its neighbours alone for the round, so that errors do not run in chains.
      vectorised([&] {
        for (const std::uint32_t i : left) {
          if (due_[i] > round) continue;
          due_[i] = never;
          try_collapse(i, round);
        }
      });
      if (round % 4 == 0) std::erase_if(left, [&](std::uint32_t i) { return !all_[i].removable; });
    }
    std::erase_if(order_, [&](std::uint32_t i) { return all_[i].ring.empty(); });
  }

  [[nodiscard]] Thinned result(bool promotes) {
    if (promotes) vectorised([&] { choose_promoted(); });
    Thinned thinned;
    Grid<std::uint8_t> slots(core_.coarser(1));
    for (const std::uint32_t i : order_) {
      const Vertex& own = all_[i];
      MeshVertex vertex = patch_.vertices[i];
      const CellKey key = vertex.key;
      vertex.drift = Slack::pack(own.promoted ? own.slack / 2 : own.slack);
      vertex.marks &= ~MeshVertex::seam;
      for (const std::uint32_t other : own.ring) {
        // What becomes of another block's vertex is not known here.
        const Vertex& next = all_[other];
        if ((next.up == 0 && !next.in_core) || next.up + int(next.promoted) != int(own.promoted))
          vertex.marks |= MeshVertex::seam;
      }
      if (own.promoted) {
        const Vec3i parent = own.cell >> 1;
        vertex.offset = ((vertex.position() - parent * (2 * subvoxel) + Vec3i::all(2)) >> 2) * 2;
        vertex.sample_distance += int(!own.filled);
        vertex.key = CellKey({}, slots[parent]++);
      }
      thinned.vertices.push_back({key, vertex, own.promoted});
      add_faces(i, thinned.faces);
    }
    return thinned;
  }

 private:
  static constexpr std::uint8_t never = UINT8_MAX;
  using Ring = boost::container::small_vector<std::uint32_t, 10>;
  // NOLINTNEXTLINE(bugprone-exception-escape): its ring's assignment may allocate
  struct Vertex {
    Vec3f position;
    float slack = 0;
    float longest = INFINITY;  ///< Of an edge.
    Vec3i cell;
    std::int8_t up = 0;
    bool in_core = false, filled = false;
    bool open = false;       ///< Whether it lies on a rim, which its ring begins and ends with.
    bool removable = false;  ///< Whether all of its faces are this block's to change.
    bool promoted = false;
    Ring ring = {};  ///< Counter-clockwise; empty once it is removed.

    [[nodiscard]] std::size_t faces() const { return ring.size() - std::size_t(open); }
  };

  /// Sums of floats depend on where a ring begins, so a closed one begins with its least name.
  void order_ring(std::span<const Wing> wings, Vertex& vertex) const {
    if (wings.empty()) return;
    const Wing* first = wings.data();
    for (const Wing& wing : wings) {
      if (std::ranges::find(wings, wing.next, &Wing::previous) == wings.end()) {
        first = &wing;
        vertex.open = true;
        break;
      }
      if (rank_of(wing.next) < rank_of(first->next)) first = &wing;
    }
    vertex.ring.push_back(first->next);
    for (auto wing = wings.begin() + (first - wings.data());
         wing != wings.end() && wing->previous != first->next;
         wing = std::ranges::find(wings, wing->previous, &Wing::next))
      vertex.ring.push_back(wing->previous);
    assert(vertex.faces() == wings.size());
    vertex.removable = std::ranges::all_of(
        vertex.ring, [&](std::uint32_t i) { return all_[i].in_core || all_[i].up > 0; });
  }
  [[nodiscard]] std::pair<int, CellKey> rank_of(std::uint32_t i) const {
    if (all_[i].up == 0) return {0, patch_.vertices[i].key};
    const VertexName name = patch_.name(i);
    return {name.up, CellKey(name.cell, name.slot)};
  }

  [[nodiscard]] Star star_of(const Vertex& vertex) const {
    return {vertex.ring.size(), vertex.open,
            [&](std::size_t i) { return all_[vertex.ring[i]].position - vertex.position; }};
  }

  /// How far the surface, or its rim, moves if a vertex goes to its neighbour `t`.
  [[nodiscard]] static float step_of(const Vertex& vertex, const Star& star, std::size_t t) {
    const float step = star.step_along(t);
    if (!vertex.open) return step;
    const Vec3f from = star.spoke(0), chord = star.spoke(vertex.faces()) - from;
    const float share = std::clamp(-dot(from, chord) / (dot(chord, chord) + 1e-20F), 0.0F, 1.0F);
    return std::max(step, norm(from + chord * share) / rim_slack_factor);
  }

  [[nodiscard]] bool may_collapse(const Vertex& vertex, std::size_t t) const {
    const std::size_t size = vertex.ring.size();
    const Vertex& target = all_[vertex.ring[t]];
    if (!target.in_core || (vertex.open && t != 0 && t + 1 != size) ||
        target.ring.size() + size > most_neighbours + 3)
      return false;
    // A tetrahedron cannot shrink, nor can a lone triangle.
    if (size + std::size_t(vertex.open) == 3 && target.ring.size() == size &&
        target.open == vertex.open)
      return false;
    for (std::size_t i = 0; i < size; ++i) {
      const std::size_t apart = i > t ? i - t : t - i;
      if (apart <= 1 || (!vertex.open && apart == size - 1)) continue;
      const Vertex& other = all_[vertex.ring[i]];
      const Vec3i cells = other.cell - target.cell;
      if (norm(other.position - target.position) > std::min(vertex.longest, target.longest))
        return false;
      // The new edge must be new, or the mesh would be no manifold.
      if (max_component(max(cells, -cells)) >= thinned_reach ||
          std::ranges::find(target.ring, vertex.ring[i]) != target.ring.end())
        return false;
    }
    return true;
  }

  /// The border of a fill stays where it is: a vertex on it may only slide along it.
  [[nodiscard]] bool keeps_fills(const Vertex& vertex, std::size_t t) const {
    const std::size_t size = vertex.ring.size();
    const auto differs = [&](std::uint32_t i) { return all_[i].filled != vertex.filled; };
    return !differs(vertex.ring[t]) && (differs(vertex.ring[t + 1 < size ? t + 1 : 0]) ||
                                        differs(vertex.ring[(t > 0 ? t : size) - 1]) ||
                                        std::ranges::none_of(vertex.ring, differs));
  }

  void try_collapse(std::uint32_t number, int round) {
    const Vertex& vertex = all_[number];
    if (!vertex.removable || vertex.ring.size() > most_neighbours) return;
    const Star star = star_of(vertex);
    const float most = slack_share * vertex.slack;
    const float area = star.area();
    // Neighbours are tried by the mean height that they sweep, and on a plane by their nearness.
    boost::container::static_vector<std::pair<float, std::size_t>, most_neighbours> tries;
    star.for_each_spoke_under(
        needless_edge, 2 * most * area, [&](std::size_t t, float length, float swept) {
          if (length < needless_edge) {
            tries.emplace_back(length - needless_edge, t);
          } else if (keeps_fills(vertex, t)) {
            tries.emplace_back(swept / (area * most) + length / thinned_reach, t);
          }
        });
    std::ranges::sort(tries);
    for (const auto& [cost, t] : tries) {
      const float step = step_of(vertex, star, t);
      if (step > (cost < 0 ? std::max(most, needless_edge / 8) : most) || !may_collapse(vertex, t))
        continue;
      collapse(number, t, std::max(vertex.slack - step, vertex.slack * (1 - slack_share)), round);
      break;
    }
  }

  void collapse(std::uint32_t number, std::size_t t, float slack, int round) {
    Vertex& vertex = all_[number];
    const std::size_t size = vertex.ring.size();
    const std::uint32_t onto = vertex.ring[t];
    for (std::size_t i = 0; i < size; ++i) {
      Vertex& other = all_[vertex.ring[i]];
      if (!other.in_core) continue;
      other.slack = std::min(other.slack, slack);
      due_[vertex.ring[i]] = std::uint8_t(round + 1);
      const auto place = std::ranges::find(other.ring, number);
      if (i != t) {
        const std::size_t apart = i > t ? i - t : t - i;
        if (apart == 1 || (!vertex.open && apart == size - 1)) {
          other.ring.erase(place);
        } else {
          *place = onto;
        }
        continue;
      }
      // The target takes over those that were not its neighbours, in their order.
      Ring gained;
      const std::size_t skipped = vertex.open && t > 0 ? 1 : 2;
      const std::size_t end = vertex.open && t == 0 ? size : size - 1;
      for (std::size_t j = skipped; j < end; ++j) gained.push_back(vertex.ring[(t + j) % size]);
      other.ring.insert(other.ring.erase(place), gained.begin(), gained.end());
    }
    vertex.ring.clear();
    vertex.removable = false;
  }

  /// A fold must stay on one level, where a single block can untangle it.
  [[nodiscard]] bool is_folded(const Vertex& vertex) const {
    return vertex.ring.size() <= most_neighbours && star_of(vertex).is_folded();
  }

  void choose_promoted() {
    struct Cube {
      int vertices = 0;
      float slack = 0;
    };
    Grid<Cube> cubes({core_.low / promotion_cube, core_.high / promotion_cube});
    for (const std::uint32_t i : order_) {
      Cube& cube = cubes[all_[i].cell / promotion_cube];
      cube = {cube.vertices + 1, std::max(cube.slack, all_[i].slack)};
    }
    for (const std::uint32_t i : order_) {
      const Cube& cube = cubes[all_[i].cell / promotion_cube];
      // A face has vertices of two levels at most.
      all_[i].promoted =
          cube.vertices <= most_promoted && cube.slack / 2 >= least_promoted_slack &&
          all_[i].slack > 0 && !is_folded(all_[i]) && all_[i].longest > longest_needed_edge &&
          (patch_.vertices[i].sample_distance < most_coarsening || all_[i].filled) &&
          std::ranges::none_of(all_[i].ring, [&](std::uint32_t j) { return all_[j].up < 0; });
    }
  }

  void add_faces(std::uint32_t number, std::vector<ThinnedFace>& faces) const {
    const Vertex& vertex = all_[number];
    const auto own = rank_of(number);
    for (std::size_t i = 0; i < vertex.faces(); ++i) {
      const auto a = rank_of(vertex.ring[i]),
                 b = rank_of(vertex.ring[(i + 1) % vertex.ring.size()]);
      if (own < a && own < b)
        faces.push_back(
            {own.second, {a.second, b.second}, {std::uint16_t(a.first), std::uint16_t(b.first)}});
    }
  }

  const MeshPatch& patch_;
  Box core_;
  std::vector<Vertex> all_;
  /// The round from which each is tried again, since its ring has changed.
  std::vector<std::uint8_t> due_;
  std::vector<std::uint32_t> order_;  ///< The core's vertices, by their keys.
};

}  // namespace

Thinned thin_block(const MeshPatch& patch, Box core, const ThinningOptions& options) {
  Thinner thinner(patch, core, options);
  thinner.thin();
  return thinner.result(options.promotes);
}

}  // namespace ashlar
