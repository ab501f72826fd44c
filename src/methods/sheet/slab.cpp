#include "src/methods/sheet/slab.hpp"

#include <memory>
#include "src/base/lanes.hpp"
#include "src/base/vectorised.hpp"
#include "src/geometry/local_fit.hpp"
#include "src/grid/bit_grid.hpp"

namespace ashlar::sheet {
namespace {

/// A disc's radius over that of its surfel, whose plane is least sure at the rim.
constexpr float disc_share = 0.9F;
/// How far the surfels around a place lie to one side of it, in radii, where the points end.
constexpr float edge_pull = 0.31F;
/// Likewise where the slab ends. That is farther out, so that the faces on points lie well within
/// it.
constexpr float most_pull = 0.65F;

/// In voxels, from the blended surface. Just over 1, so that a crossing has a solid voxel each
/// side.
constexpr float half_thickness = 1.05F;
/// The mean unsigned distance from the discs, in voxels and in radii more. Between two sheets the
/// signed heights cancel, and this does not.
constexpr float most_distance_voxels = 0.9F;
constexpr float most_distance_radii = 0.12F;

/// A disc that stands alone may have been fitted to strays that lay in a plane by chance.
constexpr int least_discs = 3;
/// A cosine, 37 degrees. If two voxels' normals differ more, their heights cannot be compared.
constexpr float least_agreement = 0.8F;

/// How far a disc counts along its normal: past the slab, and more for a wide one, which tilts.
float depth_of(float radius) {
  constexpr float least_voxels = 1.6F, radii = 0.45F;
  return std::max(least_voxels, radii * radius);
}

/// The radius that a surfel without a plane fills: enough to join the sheets that meet there, and
/// too little to swallow those nearby.
float ball_of(const Surfel& surfel) {
  constexpr float radii = 0.65F, most_voxels = 2.6F;
  return std::min(radii * surfel.radius, most_voxels);
}

/// Weighted sums over the surfels around a voxel's centre. Normals are flipped to agree.
struct Blend {
  Vec3f normal;
  float height = 0;
  float distance = 0;
  float radius = 0;
  float weight = 0;
  Vec3f pull;
  int discs = 0;

  [[nodiscard]] bool solid() const {
    return std::abs(height) <= half_thickness * weight &&
           distance <= most_distance_voxels * weight + most_distance_radii * radius &&
           norm(pull) <= most_pull * radius;
  }
};

bool crosses_over_points(const Blend& a, const Blend& b) {
  const float agreement = dot(a.normal, b.normal) / (a.weight * b.weight);
  return std::min(a.discs, b.discs) >= least_discs && std::abs(agreement) > least_agreement &&
         ((a.height > 0) == (b.height > 0)) == (agreement < 0) &&
         norm(a.pull + b.pull) <= edge_pull * (a.radius + b.radius);
}

class Slab {
 public:
  explicit Slab(Box box)
      : box_(box), rows_(std::size_t(box.size().y) * box.size().z), rough_(box) {}

  void add_ball(const Surfel& surfel) {
    const Vec3i cell = surfel.key.cell();
    for_each_voxel(Box::around(cell, reach_of(surfel)).clipped(box_), [&](Vec3i v) {
      if (norm((v - cell).as<float>() + Vec3f::all(0.5F) - surfel.centre) <= ball_of(surfel))
        rough_.set(v);
    });
  }

  void add_disc(const Surfel& surfel) {
    const Vec3f n = surfel.normal;
    const Vec3f size = max(n, -n);
    const float radius = disc_share * surfel.radius;
    const float depth = depth_of(radius);
    const Vec3i cell = surfel.key.cell();
    const Vec3f centre = surfel.centre - Vec3f::all(0.5F);
    Box box = box_.moved(-cell);
    for (int axis = 0; axis < 3; ++axis) {
      const float extent =
          radius * std::sqrt(std::max(0.0F, 1 - n[axis] * n[axis])) + depth * size[axis];
      box.low[axis] = std::max(box.low[axis], round_up(centre[axis] - extent));
      box.high[axis] = std::min(box.high[axis], round_up(centre[axis] + extent));
    }
    const float per_area = 1 / (radius * radius);
    const float per_depth = 1 / (depth * depth);
    for (int x = box.low.x; x < box.high.x; x += lane_count) {
      const Lanes xs = Lanes{0, 1, 2, 3, 4, 5, 6, 7} + float(x);
      const Lanes dx = xs - centre.x;
      for (int z = box.low.z; z < box.high.z; ++z) {
        for (int y = box.low.y; y < box.high.y; ++y) {
          const float dy = float(y) - centre.y;
          const float dz = float(z) - centre.z;
          const Lanes height = dx * n.x + (dy * n.y + dz * n.z);
          Lanes weight = biweights((dx * dx + (dy * dy + dz * dz) - height * height) * per_area) *
                         (1 - height * height * per_depth) * per_area;
          weight =
              unless_negative(unless_negative(weight, weight - 1e-7F), float(box.high.x - 1) - xs);
          if (!any_set(weight)) continue;
          std::unique_ptr<Row>& row = rows_[row_of(cell + Vec3i{0, y, z})];
          if (!row) row = std::make_unique<Row>();
          const auto field = [&, first = cell.x + x - box_.low.x](int number) {
            return &(*row)[number][first];
          };
          const Lanes agreement =
              load(field(0)) * n.x + load(field(1)) * n.y + load(field(2)) * n.z + 0.0F;
          const Lanes oriented = 2 * unless_negative(weight, agreement) - weight;
          const Lanes terms[fields]{oriented * n.x,
                                    oriented * n.y,
                                    oriented * n.z,
                                    height * oriented,
                                    (2 * unless_negative(height, height) - height) * weight,
                                    radius * weight,
                                    weight,
                                    (dx - height * n.x) * weight,
                                    (dy - height * n.y) * weight,
                                    (dz - height * n.z) * weight,
                                    unless_negative(Lanes{} + 1, weight - 1e-8F)};
          for (int i = 0; i < fields; ++i) store(load(field(i)) + terms[i], field(i));
        }
      }
    }
  }

  [[nodiscard]] std::vector<Cell> cells(Box core) const {
    BitGrid touched = rough_.cropped(core);
    for_each_row(core, [&](Vec3i v) {
      for (const Row* row = rows_[row_of(v)].get(); row != nullptr && v.x < core.high.x; ++v.x) {
        if (row->back()[v.x - box_.low.x] > 0) touched.set(v);
      }
    });
    std::vector<Cell> cells;
    touched.for_each([&](Vec3i v) {
      if (rough_[v]) return cells.push_back({CellKey(v), Cell::solid | Cell::rough});
      const Blend blend = blend_at(v);
      if (!blend.solid()) return;
      Cell& cell = cells.emplace_back(Cell{CellKey(v), Cell::solid});
      for (int axis = 0; axis < 3; ++axis) {
        const Vec3i before = v - Vec3i::unit(axis);
        const Blend other = blend_at(before);
        if (other.discs > 0 && !rough_[before] && crosses_over_points(blend, other) &&
            other.solid())
          cell.bits |= Cell::on_points(axis);
      }
    });
    return cells;
  }

 private:
  /// The members of `Blend`, each for a row of voxels and as many more as a store may overrun.
  static constexpr int fields = 11;
  using Row = std::array<std::array<float, largest_brick + 1 + lane_count>, fields>;

  static int round_up(float x) { return int(x) + int(float(int(x)) < x); }
  static Lanes load(const float* from) {
    Lanes lanes;
    std::memcpy(&lanes, from, sizeof lanes);
    return lanes;
  }
  static void store(const Lanes& lanes, float* to) { std::memcpy(to, &lanes, sizeof lanes); }

  [[nodiscard]] std::size_t row_of(Vec3i v) const {
    return (v.z - box_.low.z) * box_.size().y + v.y - box_.low.y;
  }

  [[nodiscard]] Blend blend_at(Vec3i v) const {
    const Row* row = rows_[row_of(v)].get();
    if (row == nullptr) return {};
    const auto at = [&](int field) { return (*row)[field][v.x - box_.low.x]; };
    return {{at(0), at(1), at(2)}, at(3), at(4), at(5), at(6), {at(7), at(8), at(9)}, int(at(10))};
  }

  Box box_;
  std::vector<std::unique_ptr<Row>> rows_;
  BitGrid rough_;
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
      vectorised([&] { slab.add_disc(surfel); });
    }
  }
  return slab.cells(core);
}

}  // namespace ashlar::sheet
