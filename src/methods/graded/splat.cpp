#include "src/methods/graded/splat.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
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

[[gnu::always_inline]] inline void add(float* sums, const Lanes& values, float scale) {
  store_lanes(sums, load_lanes(sums) + values * scale);
}

/// Calls `visit(place of the first voxel, weights, distances)` for the rows that a surfel reaches.
template <class Visit>
void for_each_row(const Surfel& surfel, const VoxelRows& rows, const Visit& visit) {
  const Vec3f at = surfel.from_centre(), normal = surfel.normal();
  const Lanes steps = Lanes{0, 1, 2, 3, 4, 5, 6, 7} - float(splat_reach);
  const Lanes x = steps - at.x, y = steps - at.y, z = steps - at.z;
  const Lanes squares = x * x / (splat_radius * splat_radius);
  std::array<float, std::size_t{lane_count} * lane_count> lefts, heights;
  std::uint64_t reached = 0;
  for (int k = 0; k <= 2 * splat_reach; ++k) {
    const Lanes left = 1 - (y * y + z[k] * z[k]) / (splat_radius * splat_radius);
    store_lanes(&lefts[k * lane_count], left);
    store_lanes(&heights[k * lane_count], y * normal.y + z[k] * normal.z);
    reached |= std::uint64_t{bits_of(below(0.0F, left))} << k * lane_count;
  }
  const Vec3i corner = surfel.key.cell() - Vec3i::all(splat_reach);
  const VoxelRows::Row* first = rows.row(corner);
  const int layer = rows.layer();
  for_each_bit(reached, [&](unsigned i) {
    const Lanes reach = lefts[i] - squares;
    const Lanes w = unless_negative(reach, reach);
    visit(first[i / lane_count * layer + i % lane_count].run_from(corner.x),
          w * w * (w * w) * (1 / (plane_weight * Surfel::area_unit)), x * normal.x + heights[i]);
  });
}

/// Tells the surfels at a crease, and those with the other face of a thin wall within reach behind.
class OtherFaces {
 public:
  OtherFaces(std::span<const Surfel> surfels, Box box)
      : grid_(surfels, box), ranges_(box.coarser(block_bits).grown(1)) {
    for (const Surfel& surfel : surfels) {
      if (!box.contains(surfel.key.cell())) continue;
      const Vec3<std::int16_t> n = surfel.packed_normal;
      Range& range = ranges_[surfel.key.cell() >> block_bits];
      range.add({Range::Values{n.x, n.y, n.z, std::int16_t(-n.x), std::int16_t(-n.y),
                               std::int16_t(-n.z)}});
    }
    // Each block takes in the next along each axis, since five voxels always lie in two blocks.
    for (int axis = 0; axis < 3; ++axis) {
      Range* const all = ranges_.data();
      for (int i = 0, step = ranges_.stride(axis); i + step < ranges_.size(); ++i)
        all[i].add(all[i + step]);
    }
  }

  [[nodiscard]] bool meet(const Surfel& surfel) const {
    const Vec3i behind =
        surfel.key.cell() + (Vec3f::all(2.5F) - surfel.normal()).as<int>() - Vec3i::all(2);
    const Vec3l own = surfel.packed_normal.as<std::int64_t>();
    constexpr auto least = std::int64_t(crease_cosine * Surfel::normal_unit * Surfel::normal_unit);
    const Range& range = ranges_[(behind - Vec3i::all(2)) >> block_bits];
    std::int64_t bound = 0;
    for (int axis = 0; axis < 3; ++axis)
      bound += std::min(own[axis] * range.least[axis], -own[axis] * range.least[3 + axis]);
    if (bound >= least) return false;
    bool found = false;
    grid_.for_each_around(behind, 2, [&](const Surfel& other) {
      found |= dot(other.packed_normal.as<std::int64_t>(), own) < least;
    });
    return found;
  }

 private:
  static constexpr int block_bits = 2;
  /// Of the normals in a block: the least along each axis, and then against each.
  struct Range {
    using Values [[gnu::vector_size(16)]] = std::int16_t;
    Values least = Values{} + INT16_MAX;

    void add(const Range& other) { least = other.least < least ? other.least : least; }
  };

  SurfelGrid grid_;
  Grid<Range> ranges_;
};

/// For the voxels near creases and thin walls, which way the nearest face looks. Blended evenly,
/// two faces would bulge at their crease, and make their wall thicker.
class Facing {
 public:
  explicit Facing(const VoxelRows& rows) : rows_(rows) {
    for (std::vector<float>& sums : sums_) sums.resize(rows.places());
  }

  void add_surfel(const Surfel& surfel) {
    const Vec3f scale = surfel.normal() * float(surfel.area);
    const std::array sums{sums_[0].data(), sums_[1].data(), sums_[2].data()};
    for_each_row(surfel, rows_, [&](int first, const Lanes& weights, const Lanes&) {
      for (int axis = 0; axis < 3; ++axis) add(sums[axis] + first, weights, scale[axis]);
    });
  }

  /// Leaves a face at right angles a sixteenth of its weight, and the opposite one none.
  void discount(int first, Vec3f normal, Lanes& weights) const {
    const Lanes x = load_lanes(&sums_[0][first]), y = load_lanes(&sums_[1][first]),
                z = load_lanes(&sums_[2][first]);
    const Lanes cosine =
        (x * normal.x + y * normal.y + z * normal.z) / roots_of(x * x + y * y + z * z + 1e-20F);
    const Lanes half = (1 + cosine) * (1 + cosine) / 4;
    weights *= half * half;
  }

 private:
  const VoxelRows& rows_;
  std::array<std::vector<float>, 3> sums_;
};

}  // namespace

Splats splat_surfels(std::span<const Surfel> surfels, const VoxelRows& rows,
                     const std::function<bool(const Surfel&)>& shapes) {
  const Box box = rows.box();
  Splats sums;
  for (std::vector<float>* values : {&sums.weights, &sums.distances, &sums.supports})
    values->resize(rows.places());
  if (surfels.empty()) return sums;
  const OtherFaces others(surfels, box.grown(splat_halo));
  struct Splat {
    const Surfel* surfel;
    bool shapes, creased;
  };
  std::vector<Splat> splats;
  splats.reserve(surfels.size());
  std::optional<Facing> facing;
  vectorised([&] {
    for (const Surfel& surfel : surfels) {
      if (!box.grown(splat_reach).contains(surfel.key.cell())) continue;
      const bool shaping = shapes(surfel);
      splats.push_back({&surfel, shaping, shaping && others.meet(surfel)});
      if (!splats.back().creased) continue;
      if (!facing) facing.emplace(rows);
      facing->add_surfel(surfel);
    }
    float* const weights_sum = sums.weights.data();
    float* const distances_sum = sums.distances.data();
    float* const support_sum = sums.supports.data();
    for (const Splat splat : splats) {
      const Surfel& surfel = *splat.surfel;
      const auto area = float(surfel.is(Surfel::own) ? surfel.area : surfel.fresh);
      const float weight =
          float(surfel.area) * std::clamp((doubtful_thickness - float(surfel.thickness) / 255) /
                                              (doubtful_thickness - sure_thickness),
                                          least_trust, 1.0F);
      const Vec3f normal = surfel.normal();
      for_each_row(surfel, rows, [&](int first, const Lanes& even, const Lanes& distances) {
        if (area > 0) add(support_sum + first, even, area);
        if (!splat.shapes) return;
        Lanes weights = even;
        if (splat.creased) facing->discount(first, normal, weights);
        add(weights_sum + first, weights, weight);
        add(distances_sum + first, distances * weights, weight);
      });
    }
  });
  return sums;
}

}  // namespace ashlar::graded
