#include "src/sheet/slab.hpp"

#include "src/geometry/local_fit.hpp"
#include "src/grid/bit_grid.hpp"

namespace ashlar::sheet {
namespace {

constexpr float disc_share = 0.9F;
/// How far the surfels around a place lie to one side of it, in radii, where the points end.
constexpr float edge_pull = 0.31F;

float depth_of(float radius) { return std::max(1.6F, 0.45F * radius); }
float ball_of(const Surfel& surfel) { return std::min(0.65F * surfel.radius, 2.6F); }

/// Weighted sums over the surfels around a voxel's centre. Normals are turned to agree.
struct Blend {
  Vec3f normal;
  float height = 0;
  float distance = 0;
  float radius = 0;
  float weight = 0;
  Vec3f pull;
  int discs = 0;

  [[nodiscard]] bool solid() const {
    return std::abs(height) <= 1.05F * weight && distance <= 0.9F * weight + 0.12F * radius &&
           norm(pull) <= 0.65F * radius;
  }
};

bool crosses_over_points(const Blend& a, const Blend& b) {
  const float agreement = dot(a.normal, b.normal) / (a.weight * b.weight);
  // A disc that stands alone may have been fitted to strays that lay in a plane by chance.
  return std::min(a.discs, b.discs) >= 3 && std::abs(agreement) > 0.8F &&
         ((a.height > 0) == (b.height > 0)) == (agreement < 0) &&
         norm(a.pull + b.pull) <= edge_pull * (a.radius + b.radius);
}

class Slab {
 public:
  explicit Slab(Box box) : slots_(box, -1), touched_(box), rough_(box) {}

  void add_ball(const Surfel& surfel) {
    const Vec3i cell = surfel.key.cell();
    for_each_voxel(Box::around(cell, reach_of(surfel)).clipped(slots_.box()), [&](Vec3i v) {
      if (norm((v - cell).as<float>() + Vec3f::all(0.5F) - surfel.centre) <= ball_of(surfel))
        rough_.set(v);
    });
  }

  /// Goes through the columns along the axis nearest to the normal.
  void add_disc(const Surfel& surfel) {
    const Vec3f n = surfel.normal;
    const Vec3f size = max(n, -n);
    const int up = size.x >= size.y && size.x >= size.z ? 0 : size.y >= size.z ? 1 : 2;
    const int u = (up + 1) % 3;
    const int v = (up + 2) % 3;
    const float radius = disc_share * surfel.radius;
    const float depth = depth_of(radius);
    const Vec3i cell = surfel.key.cell();
    const Vec3f centre = surfel.centre - Vec3f::all(0.5F);
    Box box = slots_.box().moved(-cell);
    for (int axis = 0; axis < 3; ++axis) {
      const float extent =
          radius * std::sqrt(std::max(0.0F, 1 - n[axis] * n[axis])) + depth * size[axis];
      box.low[axis] = std::max(box.low[axis], round_up(centre[axis] - extent));
      box.high[axis] = std::min(box.high[axis], round_up(centre[axis] + extent));
    }
    const Vec3i along = Vec3i::unit(up);
    const float per_height = 1 / n[up];
    const float per_area = 1 / (radius * radius);
    const float per_depth = 1 / (depth * depth);
    for (int j = box.low[v]; j < box.high[v]; ++j) {
      for (int i = box.low[u]; i < box.high[u]; ++i) {
        const Vec3i foot = Vec3i::unit(u) * i + Vec3i::unit(v) * j;
        const float middle = dot(centre - foot.as<float>(), n) * per_height;
        const float half = depth * std::abs(per_height);
        const int end = std::min(box.high[up], round_up(middle + half));
        for (int k = std::max(box.low[up], round_up(middle - half)); k < end; ++k) {
          const Vec3i at = foot + along * k;
          const Vec3f offset = at.as<float>() - centre;
          const float height = dot(offset, n);
          const float weight = biweight((dot(offset, offset) - height * height) * per_area) *
                               (1 - height * height * per_depth) * per_area;
          if (weight <= 1e-7F) continue;
          Blend& blend = blend_at(cell + at);
          const float turned = dot(blend.normal, n) < 0 ? -weight : weight;
          blend.normal += n * turned;
          blend.height += height * turned;
          blend.distance += std::abs(height) * weight;
          blend.radius += radius * weight;
          blend.weight += weight;
          ++blend.discs;
          blend.pull += (offset - n * height) * weight;
        }
      }
    }
  }

  [[nodiscard]] std::vector<Cell> cells(Box core) const {
    std::vector<Cell> cells;
    (touched_ | rough_).for_each([&](Vec3i v) {
      if (!core.contains(v)) return;
      if (rough_[v]) return cells.push_back({CellKey(v), Cell::solid | Cell::rough});
      const Blend& blend = blends_[slots_[v]];
      if (!blend.solid()) return;
      Cell& cell = cells.emplace_back(Cell{CellKey(v), Cell::solid});
      for (int axis = 0; axis < 3; ++axis) {
        const Vec3i before = v - Vec3i::unit(axis);
        if (slots_[before] < 0 || rough_[before]) continue;
        const Blend& other = blends_[slots_[before]];
        if (crosses_over_points(blend, other) && other.solid()) cell.bits |= Cell::backed(axis);
      }
    });
    return cells;
  }

 private:
  static int round_up(float x) { return int(x) + int(float(int(x)) < x); }

  Blend& blend_at(Vec3i voxel) {
    int& slot = slots_[voxel];
    if (slot < 0) {
      slot = int(blends_.size());
      blends_.emplace_back();
      touched_.set(voxel);
    }
    return blends_[slot];
  }

  Grid<int> slots_;
  std::vector<Blend> blends_;
  BitGrid touched_, rough_;
};

}  // namespace

int reach_of(const Surfel& surfel) {
  const float radius = disc_share * surfel.radius;
  const float extent =
      surfel.normal == Vec3f{} ? ball_of(surfel) : norm(Vec3f{radius, depth_of(radius), 0});
  return int(extent + max_component(max(surfel.centre, Vec3f::all(1) - surfel.centre)));
}

std::vector<Cell> lay_slab(std::span<const Surfel> surfels, Box core) {
  const Box box{core.low - Vec3i::all(1), core.high};
  Slab slab(box);
  for (const Surfel& surfel : surfels) {
    if (surfel.normal == Vec3f{}) {
      slab.add_ball(surfel);
    } else {
      slab.add_disc(surfel);
    }
  }
  return slab.cells(core);
}

}  // namespace ashlar::sheet
