#include "src/methods/graded/splat.hpp"

#include <algorithm>
#include <array>
#include <numbers>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "src/base/vectorised.hpp"

namespace ashlar::graded {
namespace {

/// In voxels. It bridges scan lines two voxels apart, and blurs by three quarters of one.
constexpr float radius = 2.6F;
/// What (1 - r^2 / radius^2)^4 sums to over a plane.
constexpr float full_weight = std::numbers::pi_v<float> * radius * radius / 5;
/// Normals that differ by over 45 degrees are of two faces.
constexpr float crease_cosine = 0.7F;
/// See `Surfel::thickness`. A plane through a fold, as at the lip of a thin wall, may lie any way
/// round, and then raises a knob. So it counts for less than those beside it.
constexpr float sure_thickness = 0.25F;
constexpr float doubtful_thickness = 0.4F;
constexpr float least_trust = 0.1F;
/// A row of a surfel's voxels, which is one vector register.
constexpr int row = 8;
using Row = std::array<float, row>;

/// Calls `visit(first voxel, weights, distances)` for the rows that a surfel reaches.
template <class Visit>
void for_each_row(const Surfel& surfel, Visit visit) {
  const Vec3f at = surfel.from_centre();
  const Vec3f normal = surfel.normal();
  Row squares, along;
  for (int i = 0; i < row; ++i) {
    const float x = float(i - splat_reach) - at.x;
    squares[i] = x * x / (radius * radius);
    along[i] = x * normal.x;
  }
  for (int k = -splat_reach; k <= splat_reach; ++k) {
    for (int j = -splat_reach; j <= splat_reach; ++j) {
      const float y = float(j) - at.y;
      const float z = float(k) - at.z;
      const float left = 1 - (y * y + z * z) / (radius * radius);
      if (left <= 0) continue;
      Row weights, distances;
      for (int i = 0; i < row; ++i) {
        const float w = std::max(0.0F, left - squares[i]);
        weights[i] = w * w * (w * w) * (1 / (full_weight * Surfel::area_unit));
        distances[i] = along[i] + (y * normal.y + z * normal.z);
      }
      visit(surfel.key.cell() + Vec3i{-splat_reach, j, k}, weights, distances);
    }
  }
}

void add(float* __restrict sums, const Row& values, float scale) {
  for (int i = 0; i < row; ++i) sums[i] += values[i] * scale;
}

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
  explicit Facing(Box box) : sums_(3, Grid<float>(box)) {}

  void add_surfel(const Surfel& surfel) {
    for_each_row(surfel, [&](Vec3i first, const Row& weights, const Row&) {
      for (int axis = 0; axis < 3; ++axis)
        add(&sums_[axis][first], weights, float(surfel.area) * surfel.normal()[axis]);
    });
  }

  /// Leaves a face at right angles a sixteenth of its weight, and the opposite one none.
  void discount(Vec3i first, Vec3f normal, Row& weights) const {
    const float* x = &sums_[0][first];
    const float* y = &sums_[1][first];
    const float* z = &sums_[2][first];
    for (int i = 0; i < row; ++i) {
      const float cosine = (x[i] * normal.x + y[i] * normal.y + z[i] * normal.z) /
                           std::sqrt(x[i] * x[i] + y[i] * y[i] + z[i] * z[i] + 1e-20F);
      const float half = (1 + cosine) * (1 + cosine) / 4;
      weights[i] *= half * half;
    }
  }

 private:
  std::vector<Grid<float>> sums_;
};

}  // namespace

Splats::Splats(std::span<const Surfel> surfels, Box box,
               const std::function<bool(const Surfel&)>& shapes)
    : weight_(box.grown(2 * splat_reach + 1)), distance_(weight_.box()), support_(weight_.box()) {
  const SurfelGrid grid(surfels, box.grown(splat_halo));
  std::vector<std::pair<const Surfel*, bool>> shaping;
  std::optional<Facing> facing;
  vectorised([&] {
    for (const Surfel& surfel : surfels) {
      if (!box.grown(splat_reach).contains(surfel.key.cell())) continue;
      if (const auto area = float(surfel.is(Surfel::own) ? surfel.area : surfel.fresh); area > 0)
        for_each_row(surfel, [&](Vec3i first, const Row& weights, const Row&) {
          add(&support_[first], weights, area);
        });
      if (!shapes(surfel) || !shaping.emplace_back(&surfel, meets_other_face(surfel, grid)).second)
        continue;
      if (!facing) facing.emplace(weight_.box());
      facing->add_surfel(surfel);
    }
    for (const auto& item : shaping) {
      const Surfel& surfel = *item.first;
      const float weight =
          float(surfel.area) * std::clamp((doubtful_thickness - float(surfel.thickness) / 255) /
                                              (doubtful_thickness - sure_thickness),
                                          least_trust, 1.0F);
      for_each_row(surfel, [&](Vec3i first, Row weights, Row distances) {
        if (item.second) facing->discount(first, surfel.normal(), weights);
        for (int i = 0; i < row; ++i) distances[i] *= weights[i];
        add(&weight_[first], weights, weight);
        add(&distance_[first], distances, weight);
      });
    }
  });
}

}  // namespace ashlar::graded
