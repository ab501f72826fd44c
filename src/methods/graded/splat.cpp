#include "src/methods/graded/splat.hpp"

#include <algorithm>
#include <array>
#include <cstring>
#include <numbers>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "src/base/lanes.hpp"
#include "src/base/vectorised.hpp"

namespace ashlar::graded {
namespace {

/// In voxels. It bridges scan lines two voxels apart, and blurs by three quarters of one.
constexpr float splat_radius = 2.6F;
/// What (1 - r^2 / radius^2)^4 sums to over a plane.
constexpr float plane_weight = std::numbers::pi_v<float> * splat_radius * splat_radius / 5;
/// Normals that differ by over 45 degrees are of two faces.
constexpr float crease_cosine = 0.7F;
/// See `Surfel::thickness`. A plane through a fold, as at the lip of a thin wall, may lie any way
/// round, and then raises a knob. So it counts for less than those beside it.
constexpr float sure_thickness = 0.25F;
constexpr float doubtful_thickness = 0.4F;
constexpr float least_trust = 0.1F;
/// A row of a surfel's voxels is one vector register.
static_assert(2 * splat_reach < lane_count);

[[gnu::always_inline]] inline Lanes load(const float* at) {
  Lanes lanes;
  std::memcpy(&lanes, at, sizeof lanes);
  return lanes;
}

[[gnu::always_inline]] inline void add(float* sums, const Lanes& values, float scale) {
  const Lanes sum = load(sums) + values * scale;
  std::memcpy(sums, &sum, sizeof sum);
}

/// The rows that a surfel reaches, in grids of one shape.
class Footprint {
 public:
  Footprint(const Surfel& surfel, const Grid<float>& shape) : normal_(surfel.normal()) {
    const Vec3f at = surfel.from_centre();
    const Lanes steps = Lanes{0, 1, 2, 3, 4, 5, 6, 7} - float(splat_reach);
    const Lanes x = steps - at.x, y = steps - at.y, z = steps - at.z;
    squares_ = x * x / (splat_radius * splat_radius);
    along_ = x * normal_.x;
    const int corner = shape.offset(surfel.key.cell() - Vec3i::all(splat_reach) - shape.box().low);
    for (int k = 0; k <= 2 * splat_reach; ++k) {
      const Lanes left = 1 - (y * y + z[k] * z[k]) / (splat_radius * splat_radius);
      const Lanes height = y * normal_.y + z[k] * normal_.z;
      // Without a branch: which rows are reached differs from surfel to surfel.
      for (int j = 0; j <= 2 * splat_reach; ++j) {
        rows_[count_] = {corner + j * shape.stride(1) + k * shape.stride(2), left[j], height[j]};
        count_ += int(left[j] > 0);
      }
    }
  }

  /// Calls `visit(number of the first voxel, weights, distances)`.
  template <class Visit>
  void for_each_row(const Visit& visit) const {
    for (int i = 0; i < count_; ++i) {
      const Lanes reach = rows_[i].left - squares_;
      const Lanes w = unless_negative(reach, reach);
      visit(rows_[i].first, w * w * (w * w) * (1 / (plane_weight * Surfel::area_unit)),
            along_ + rows_[i].height);
    }
  }

 private:
  struct Row {
    int first;
    float left, height;
  };
  Vec3f normal_;
  Lanes squares_, along_;
  std::array<Row, std::size_t{lane_count} * lane_count> rows_;
  int count_ = 0;
};

/// Whether it is at a crease, or the other face of a thin wall lies within reach behind it.
bool meets_other_face(const Surfel& surfel, const SurfelGrid& grid) {
  const Vec3i behind = (Vec3f::all(2.5F) - surfel.normal()).as<int>() - Vec3i::all(2);
  constexpr auto least = std::int64_t(crease_cosine * Surfel::normal_unit * Surfel::normal_unit);
  bool found = false;
  const auto compare = [&](const Surfel& other) {
    found |= dot(other.packed_normal.as<std::int64_t>(), surfel.packed_normal.as<std::int64_t>()) <
             least;
  };
  grid.for_each_around(surfel.key.cell() + behind, 2, compare);
  return found;
}

/// For the voxels near creases and thin walls, which way the nearest face looks. Blended evenly,
/// two faces would bulge at their crease, and make their wall thicker.
class Facing {
 public:
  explicit Facing(Box box) : sums_{Grid<float>(box), Grid<float>(box), Grid<float>(box)} {}

  void add_surfel(const Surfel& surfel) {
    const Vec3f scale = surfel.normal() * float(surfel.area);
    Footprint(surfel, sums_[0]).for_each_row([&](int first, const Lanes& weights, const Lanes&) {
      for (int axis = 0; axis < 3; ++axis) add(sums_[axis].data() + first, weights, scale[axis]);
    });
  }

  /// Leaves a face at right angles a sixteenth of its weight, and the opposite one none.
  void discount(int first, Vec3f normal, Lanes& weights) const {
    const Lanes x = load(sums_[0].data() + first), y = load(sums_[1].data() + first),
                z = load(sums_[2].data() + first);
    Lanes length = x * x + y * y + z * z + 1e-20F;
    for (int i = 0; i < lane_count; ++i) length[i] = std::sqrt(length[i]);
    const Lanes cosine = (x * normal.x + y * normal.y + z * normal.z) / length;
    const Lanes half = (1 + cosine) * (1 + cosine) / 4;
    weights *= half * half;
  }

 private:
  std::array<Grid<float>, 3> sums_;
};

}  // namespace

Splats::Splats(std::span<const Surfel> surfels, Box box,
               const std::function<bool(const Surfel&)>& shapes)
    : weight_(box.grown(2 * splat_reach + 1)), distance_(weight_.box()), support_(weight_.box()) {
  const SurfelGrid grid(surfels, box.grown(splat_halo));
  struct Splat {
    const Surfel* surfel;
    bool shapes, creased;
  };
  std::vector<Splat> splats;
  std::optional<Facing> facing;
  vectorised([&] {
    for (const Surfel& surfel : surfels) {
      if (!box.grown(splat_reach).contains(surfel.key.cell())) continue;
      const bool shaping = shapes(surfel);
      splats.push_back({&surfel, shaping, shaping && meets_other_face(surfel, grid)});
      if (!splats.back().creased) continue;
      if (!facing) facing.emplace(weight_.box());
      facing->add_surfel(surfel);
    }
    float* const weights_sum = weight_.data();
    float* const distances_sum = distance_.data();
    float* const support_sum = support_.data();
    for (const Splat splat : splats) {
      const Surfel& surfel = *splat.surfel;
      const auto area = float(surfel.is(Surfel::own) ? surfel.area : surfel.fresh);
      const float weight =
          float(surfel.area) * std::clamp((doubtful_thickness - float(surfel.thickness) / 255) /
                                              (doubtful_thickness - sure_thickness),
                                          least_trust, 1.0F);
      const Vec3f normal = surfel.normal();
      Footprint(surfel, weight_)
          .for_each_row([&](int first, const Lanes& even, const Lanes& distances) {
            if (area > 0) add(support_sum + first, even, area);
            if (!splat.shapes) return;
            Lanes weights = even;
            if (splat.creased) facing->discount(first, normal, weights);
            add(weights_sum + first, weights, weight);
            add(distances_sum + first, distances * weights, weight);
          });
    }
  });
}

}  // namespace ashlar::graded
