#include "src/methods/graded/distance.hpp"

#include <algorithm>
#include <array>
#include <cassert>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>
#include "src/grid/parts.hpp"
#include "src/grid/sorted_items.hpp"

namespace ashlar::graded {
namespace {

// Distances are in voxels, and weights are shares of a fully sampled plane's.
constexpr float farthest = 3;
/// From this weight on, the level above has no say.
constexpr float ample_weight = 0.12F;
/// The share of the surroundings that is sampled at the rim: a straight edge of the data has a
/// half. At a little less, the last points lie within the rim.
constexpr float rim_weight = 0.41F;
/// Ground this far under the top is a surface of its own, as under a bridge.
constexpr float least_headroom = 4;
/// With less on its own level and on the next, a surface lies some three voxels from any data. It
/// is a fill or a wall that was not hit, whatever keeps it.
constexpr float backed_weight = 0.005F;

// The energy. A face between two voxels of one side costs `whole_face` to cut.
constexpr int whole_face = 100;
/// Where the distance changes sign. Being less, it leaves smooth surfaces as they are; being over
/// half, it removes specks and spikes, and closes pinholes.
constexpr int crossing_face = 60;
constexpr float pull_per_voxel = 3 * whole_face;
/// With all the weight, a voxel's side is beyond doubt.
constexpr float pull_of_points = 12 * whole_face;
/// One line of sight cannot open a tunnel through the solid; a bundle can.
constexpr int pull_of_ray = -3 * whole_face;
/// A line of sight is followed this far on each level, which on the coarse ones is all the way.
constexpr int ray_length = 6;
/// The mean of lines of sight from several stations is shorter, and none of them.
constexpr float least_ray = 0.95F;
/// What a voxel gets whose side the cut has changed.
constexpr std::int16_t overruled = 600;

/// A distance and a support, interpolated in one register.
using Inherited [[gnu::vector_size(8)]] = float;

class LevelAbove {
 public:
  LevelAbove(const std::optional<std::vector<Node>>& nodes, Box box)
      : values_(box.coarser(1).grown(1), {farthest, 0}), backed_(values_.box()) {
    if (!nodes) return;
    for (const Node& node : *nodes) {
      if (!values_.box().contains(node.key.cell())) continue;
      values_[node.key.cell()] = {2 * float(node.value) / Node::unit, float(node.support)};
      if ((node.flags & Node::backed) != 0) backed_.set(node.key.cell());
    }
  }

  Inherited operator[](Vec3i v) const {
    const std::array<float, 2>* parent = &values_[v >> 1];
    const Vec3i step{2 * (v.x & 1) - 1, (2 * (v.y & 1) - 1) * values_.stride(1),
                     (2 * (v.z & 1) - 1) * values_.stride(2)};
    const auto at = [&](int i) { return Inherited{parent[i][0], parent[i][1]}; };
    const auto along_x = [&](int i) { return 0.75F * at(i) + 0.25F * at(i + step.x); };
    const auto along_y = [&](int i) { return 0.75F * along_x(i) + 0.25F * along_x(i + step.y); };
    return 0.75F * along_y(0) + 0.25F * along_y(step.z);
  }

  [[nodiscard]] bool backs(Vec3i v) const { return backed_[v >> 1]; }

 private:
  Grid<std::array<float, 2>> values_;
  BitGrid backed_;
};

float smooth_step(float x) { return x >= 1 ? 1 : x * x * (3 - 2 * x); }

BitGrid trace_rays(std::span<const Surfel> surfels, Box box) {
  BitGrid occupied(box.grown(2 * distance_halo));
  for (const Surfel& surfel : surfels) occupied.set(surfel.key.cell());
  BitGrid crossed(occupied.box());
  for (const Surfel& surfel : surfels) {
    const Vec3f sight = unpack_direction(surfel.given);
    if (norm(sight) < least_ray) continue;
    for (int step = 2; step <= ray_length; ++step) {
      const Vec3f at = surfel.from_centre() + sight * float(step) + Vec3f::all(16.5F);
      const Vec3i v = surfel.key.cell() + at.as<int>() - Vec3i::all(16);
      if (occupied[v]) break;
      crossed.set(v);
    }
  }
  return crossed.cropped(box);
}

/// What is known of the voxels before the cut.
struct Estimates {
  struct Backing {
    std::uint8_t support = 0;
    std::uint8_t sure = 0;   ///< Of 255: how far this level's data decides.
    std::uint8_t flags = 0;  ///< Of a `Node`.
  };
  BitGrid known;
  Grid<float> distance;
  Grid<Backing> backing;

  /// \param weight of the data that says so
  void blend(Vec3i v, float measured, float weight) {
    distance[v] += smooth_step(weight / ample_weight) *
                   (std::clamp(measured, -farthest, farthest) - distance[v]);
    backing[v].sure = std::max(backing[v].sure, std::uint8_t(255 * std::min(1.0F, weight)));
  }
  void add_support(Vec3i v, float weight) {
    backing[v].support = std::uint8_t(
        std::min(255.0F, float(backing[v].support) + weight * (Node::rim_support / rim_weight)));
  }
};

Estimates inherit(const DistanceInput& input, Box box) {
  Estimates estimates{input.present.dilated(1).cropped(box), Grid<float>(box),
                      Grid<Estimates::Backing>(box)};
  const LevelAbove above(input.above, box);
  estimates.known.for_each([&](Vec3i v) {
    const Inherited inherited = above[v];
    estimates.distance[v] = std::clamp(inherited[0], -farthest, farthest);
    estimates.backing[v].support = std::uint8_t(inherited[1]);
    estimates.backing[v].flags = above.backs(v) ? 0 : Node::inferred;
  });
  return estimates;
}

Grid<const Column*> plan_of(std::span<const Column> all, Box box) {
  Grid<const Column*> columns({{box.low.x, box.low.y, 0}, {box.high.x, box.high.y, 1}}, nullptr);
  for (const Column& column : all) {
    if (columns.box().contains(column.key.cell())) columns[column.key.cell()] = &column;
  }
  return columns;
}

/// From the air, points that lie about the top and are no part of it are low growth, or of a strip
/// that disagrees. Screening would fold the ground to reach them.
void drop_points_about_tops(DistanceInput& input, Box box) {
  const Grid<const Column*> columns = plan_of(input.columns, box);
  std::erase_if(input.points, [&](const VoxelSum& point) {
    const Vec3i at = point.key.cell();
    const Column* column = box.contains(at) ? columns[{at.x, at.y, 0}] : nullptr;
    if (column == nullptr || column->weight == 0 ||
        column->upper - column->lower > least_headroom ||
        std::abs(column->above(input.corner.z + at.z)) > least_headroom)
      return false;
    return find_key<Surfel>(input.surfels, point.key) == nullptr;
  });
}

void follow_data(const DistanceInput& input, Estimates& estimates) {
  const Box box = estimates.known.box();
  const Grid<const Column*> columns = plan_of(input.columns, box.grown(splat_reach));
  // From the air the tops give the surface, and other surfels only what lies beneath those.
  const auto shapes = [&](const Surfel& surfel) {
    const Vec3i at = surfel.key.cell();
    const Column* column = columns[{at.x, at.y, 0}];
    return column == nullptr || column->weight == 0 ||
           (surfel.is(Surfel::own) &&
            (!faces_sky(surfel) || column->above(input.corner.z + at.z) < -least_headroom));
  };
  std::optional<Splats> splats;
  if (!box_of(input.surfels, box.grown(splat_reach)).empty())
    splats.emplace(input.surfels, box, shapes);
  estimates.known.for_each([&](Vec3i v) {
    const float support = splats ? splats->support(v) : 0;
    estimates.add_support(v, support);
    if (const Column* column = columns[{v.x, v.y, 0}]) {
      const std::int64_t z = input.corner.z + v.z;
      if (column->weight > 0)
        estimates.blend(v, column->distance(z, std::clamp(estimates.distance[v], -1.0F, 1.0F)),
                        column->weight);
      estimates.add_support(v, column->own_weight + column->bridged * 2 * rim_weight);
    }
    if (support >= backed_weight) estimates.backing[v].flags = Node::backed;
    if (splats && splats->weight(v) > 0) estimates.blend(v, splats->distance(v), splats->weight(v));
  });
}

float distance_from(const Bounds& solid, Vec3l voxel) {
  const Vec3d at = voxel.as<double>() + Vec3d::all(0.5);
  return float(
      std::clamp<double>(max_component(max(solid.low - at, at - solid.high)), -farthest, farthest));
}

std::int16_t as_value(float distance) {
  const auto value = std::int16_t(std::clamp(distance, -farthest, farthest) * Node::unit);
  return value == 0 ? std::int16_t(1) : value;
}

}  // namespace

DistanceField measure_distances(DistanceInput input, Box core) {
  const BitGrid own = input.present.cropped(core);
  if (!own.any()) return {};
  input.surfels = in_key_order(std::move(input.surfels));
  const BitGrid crossed =
      input.rays ? trace_rays(input.surfels, core.grown(1)) : BitGrid(core.grown(1));
  Estimates estimates = inherit(input, own.bounds().grown(estimate_halo));
  follow_data(input, estimates);
  Grid<float>& distance = estimates.distance;
  if (!input.columns.empty()) drop_points_about_tops(input, distance.box());
  screen(distance, estimates.known, in_key_order(std::move(input.points)), input.noise);
  if (input.solid) {
    estimates.known.for_each([&](Vec3i v) {
      const float beyond = distance_from(*input.solid, input.corner + v.as<std::int64_t>());
      if (beyond <= distance[v]) return;
      distance[v] = beyond;
      estimates.backing[v] = {0, 255, Node::inferred};
    });
  }
  // The root's outermost voxels stay outside, which closes the surface.
  if (!input.above)
    ((~input.present).dilated_cube(1) & input.present).cropped(core).for_each([&](Vec3i v) {
      distance[v] = farthest;
    });

  const auto pull_at = [&](Vec3i v) {
    const int sure = estimates.backing[v].sure;
    if (sure == 0 && distance[v] < -1 && crossed[v]) return pull_of_ray;
    const int pull =
        int(pull_per_voxel * std::abs(distance[v]) + pull_of_points * float(sure) / 255);
    return as_value(distance[v]) < 0 ? pull : -pull;
  };
  // With more pull than all its faces cost, a voxel is on that side in every least cut.
  const auto is_free = [&](Vec3i v) {
    return input.above && std::abs(pull_at(v)) <= 6 * whole_face && input.present[v];
  };
  DistanceField field;
  field.nodes.reserve(own.count());
  own.for_each([&](Vec3i v) {
    const Estimates::Backing backing = estimates.backing[v];
    const bool free = is_free(v);
    const Node node{
        CellKey(v), as_value(distance[v]), backing.support,
        std::uint8_t((input.split[v] ? Node::split : 0) | backing.flags | (free ? Node::free : 0))};
    field.nodes.push_back(node);
    if (!free) return;
    CutNode cut{node.key, std::int16_t(pull_at(v))};
    for (int face = 0; face < 6; ++face) {
      const Vec3i other = v + Vec3i::unit(face / 2) * (face % 2 * 2 - 1);
      const bool inside = as_value(distance[other]) < 0;
      const int capacity = inside == (node.value < 0) ? whole_face : crossing_face;
      if (is_free(other)) {
        cut.capacities[face] = capacity;
      } else {
        cut.pull += inside ? capacity : -capacity;
      }
    }
    field.cut_nodes.push_back(cut);
  });
  return field;
}

CutGraph cut_graph(std::span<const CutNode> nodes, Box box) {
  CutGraph graph;
  std::vector<const CutNode*> held;
  for (const CutNode& node : slab(nodes, box)) {
    if (!box.contains(node.key.cell())) continue;
    held.push_back(&node);
    graph.keys.push_back(node.key);
    graph.pull.push_back(node.pull);
  }
  graph.rim.resize(held.size());
  graph.edges.reserve(3 * held.size());
  // The neighbours along an axis come in order too.
  std::array<std::uint32_t, 3> next{};
  for (std::uint32_t i = 0; i < held.size(); ++i) {
    for (int face = 0; face < 6; ++face) {
      const int capacity = held[i]->capacities[face];
      const Vec3i other = held[i]->key.cell() + Vec3i::unit(face / 2) * (face % 2 * 2 - 1);
      if (capacity == 0) continue;
      if (!box.contains(other)) {
        graph.rim[i] += capacity;
      } else if (face % 2 == 1) {
        std::uint32_t& found = next[face / 2];
        while (graph.keys.at(found) != CellKey(other)) ++found;
        graph.edges.push_back({i, found, capacity});
      }
    }
  }
  return graph;
}

void apply_cut(std::vector<Node>& nodes, std::span<const CellKey> inside_keys, Box box) {
  BitGrid inside(box);
  for (const CellKey key : inside_keys) inside.set(key.cell());
  for (Node& node : nodes) {
    if ((node.flags & Node::free) == 0) continue;
    if (inside[node.key.cell()] != (node.value < 0))
      node.value = node.value < 0 ? overruled : -overruled;
  }
}

}  // namespace ashlar::graded
