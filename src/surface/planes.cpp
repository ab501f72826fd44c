#include "src/surface/planes.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <optional>
#include <span>
#include <vector>

#include "src/base/vectorised.hpp"
#include "src/points/ball_batch.hpp"
#include "src/surface/flats.hpp"

namespace ashlar {
namespace {

// Lengths are in voxels.
constexpr float fit_radius = 2.3F;
/// Beside the other face of a thin wall, no coarser level can serve. Sparser points must then do.
constexpr float thin_wall_radius = 4.4F;
/// In that ball: then a voxel is at least as wide as the spacing, and there are under two triangles
/// for a point.
constexpr float least_points = 15;
constexpr int least_voxels = 7;
/// In a voxel of the next level, on average. A plane with `least_points` has about three.
constexpr int least_points_per_parent = 2;
/// A voxel with so many times the points belongs to a finer level. Its plane must not carry strays.
constexpr float most_contrast = 24;
/// The second spread. A full disc has 0.94; scan lines two voxels apart have about this.
constexpr float least_breadth = 0.52F;
/// The least spread over the second. A right angle has 0.45, and foliage 0.6 or more.
constexpr float most_thickness = 0.42F;
/// A few points lie near some plane by chance, so they must lie nearer to it.
constexpr int fewest_voxels = 5;
constexpr float most_sparse_thickness = 0.15F;
/// Of the way from a centroid to its plane. The plane lies on the hollow side of a curved surface
/// and blended planes on the other, and at this share the two errors cancel.
constexpr float projection = 0.6F;
/// The vertical part of a normal, above which the sky tells its sign.
constexpr float least_telling_upward = 0.25F;
/// Where a second layer is looked for: just beyond the reach of the fit. A wall that rises there
/// has more spread than a layer's noise.
constexpr float layer_distance = 2.9F, layer_radius = 1.7F, layer_noise = 0.25F;
/// The tread of a step, or the underside of a beam, lies to one side. From the air neither is
/// resolved, and what lies so is the edge of a strip.
constexpr float most_layer_aside = 0.5F;
constexpr int least_layer_voxels = 3;
/// Noise or misregistration is outgrown within this many levels. A tree's crown is not.
constexpr int most_rough_levels = 2;
/// See `most_contrast`. Scan lines that end at a denser wall find their plane among their like.
constexpr float alike_contrast = 3;

/// A rod is too thin for planes. Its spread across is within these, and such a share of that along
/// it.
constexpr float thinnest_rod = 0.25F, thickest_rod = 0.9F, most_rod_breadth = 0.45F;
/// Of that spread, what it must have across its lines of sight too.
constexpr float least_rod_roundness = 0.85F;
/// In the narrow fit, whose ball cuts it short, that share is this at most.
constexpr float most_slender = 0.8F;
/// Its radius in such spreads: the root of 2 if it was seen all round, and of 3 from one side.
constexpr float rod_radius = 1.6F;
/// In radii: how far before its axis lies the mean of the returns from one side.
constexpr float rod_lead = std::numbers::pi_v<float> / 4;
/// What its surfels get for a thickness: no facet's, and yet fully trusted.
constexpr float rod_thickness = 0.2F;

struct Plane {
  Axes<float> axes = {};
  SymmetricMatrix covariance = {};
  float points = 0;
  int voxels = 0;
  Vec3f sight = {};  ///< The mean.

  [[nodiscard]] float thickness() const {
    return axes.spread.y > 0 ? axes.spread.x / axes.spread.y : 1;
  }
  [[nodiscard]] bool broad() const { return axes.spread.y >= least_breadth; }
  [[nodiscard]] bool dense() const {
    return points >= least_points && voxels >= least_voxels && broad();
  }
  [[nodiscard]] bool flat() const {
    return voxels >= fewest_voxels && axes.spread.y > least_breadth / 2 &&
           thickness() <= (voxels >= least_voxels ? most_thickness : most_sparse_thickness);
  }
};

/// Fits the planes of a batch of voxels. Each function takes a bit for each lane that it is for.
class PlaneFitter {
 public:
  PlaneFitter(const CentroidGrid& centroids, const Batch& batch, const Lanes& counts)
      : centroids_(centroids), centres_(batch.positions), counts_(counts) {}

  /// \param sides where not zero, only the voxels that were seen from that side count
  void fit(unsigned lanes, float radius, PerLane<Plane>& planes,
           const VectorLanes& sides = VectorLanes{}, float contrast = most_contrast) const {
    if (lanes == 0) return;
    LaneMoments moments;
    VectorLanes sights{};
    Lanes points{};
    IntLanes voxels{};
    const Lanes most = contrast * counts_;
    for_each_near(
        centroids_, centres_, lanes, radius, [&](const VoxelSum& other, const NearCentroid& near) {
          const Vec3f sight = unpack_direction(other.outward);
          const auto count = float(other.count);
          const IntLanes taken = near.inside & ~is_behind(dot(sides, sight)) & ~below(most, count);
          // By the root, a near station outweighs a far one, and a heap of points not its
          // surroundings.
          const Lanes weight =
              only_where(taken, (1 - near.squared / (radius * radius)) * std::sqrt(count));
          moments.add(near.offset, weight);
          points += only_where(taken, Lanes{} + count);
          sights.add(sight, weight);
          voxels -= taken;
        });
    for_each_bit(lanes, [&](int lane) {
      Plane& plane = planes[lane] = {.points = points[lane], .voxels = voxels[lane]};
      if (plane.voxels < fewest_voxels) return;
      plane.axes = moments[lane].axes();
      plane.covariance = moments[lane].covariance();
      plane.sight = sights[lane] / moments[lane].weight();
    });
  }

  /// Those whose first fit met the back of a wall: points behind this one, seen from behind.
  [[nodiscard]] unsigned meet_other_face(unsigned lanes, const VectorLanes& sides) const {
    IntLanes met{};
    for_each_near(centroids_, centres_, lanes, fit_radius,
                  [&](const VoxelSum& other, const NearCentroid& near) {
                    met |= near.inside & ~below(most_contrast * counts_, float(other.count)) &
                           below(dot(sides, unpack_direction(other.outward)), -clear_incidence) &
                           is_behind(dot(near.offset, sides) + 0.5F * roots_of(near.squared));
                  });
    return bits_of(met);
  }

  /// Those that have a second layer just over or under their plane, seen from the same side. The
  /// two are then one surface in scans that disagree, and wait for a level that merges them.
  [[nodiscard]] unsigned doubled(unsigned lanes, const VectorLanes& outward,
                                 Evidence evidence) const {
    unsigned found = 0;
    for (const float way : {-layer_distance, layer_distance}) {
      PerLane<Vec3i> centres = centres_;
      for (int lane = 0; lane < lane_count; ++lane)
        centres[lane] += (outward[lane] * (way * subvoxel)).as<int>();
      IntLanes counts{};
      Lanes heights{}, squares{};
      VectorLanes aside{};
      for_each_near(centroids_, centres, lanes & ~found, layer_radius,
                    [&](const VoxelSum& other, const NearCentroid& near) {
                      const IntLanes taken =
                          near.inside & ~is_behind(dot(outward, unpack_direction(other.outward)));
                      const Lanes height = only_where(taken, dot(near.offset, outward));
                      counts -= taken;
                      aside = {aside.x + only_where(taken, near.offset.x - outward.x * height),
                               aside.y + only_where(taken, near.offset.y - outward.y * height),
                               aside.z + only_where(taken, near.offset.z - outward.z * height)};
                      heights += height;
                      squares += height * height;
                    });

      for_each_bit(bits_of(~is_under(counts, least_layer_voxels)), [&](int i) {
        const auto count = float(counts[i]);
        if ((evidence == Evidence::sky || norm(aside[i]) < most_layer_aside * count) &&
            squares[i] - heights[i] * heights[i] / count < count * layer_noise * layer_noise)
          found |= 1U << i;
      });
    }
    return found;
  }

 private:
  /// Below zero, and not just the negative zero.
  [[gnu::always_inline]] static IntLanes is_behind(const Lanes& cosines) {
    return below(cosines, -1e-30F);
  }

  const CentroidGrid& centroids_;
  const PerLane<Vec3i>& centres_;
  Lanes counts_;
};

/// A wall that was hit from the air has its roof on the inside, and the ground on the outside.
float outward_of_wall(const CentroidGrid& centroids, const VoxelSum& voxel, Vec3f normal) {
  constexpr int beside = plane_halo - 2;
  const Vec3i reach = Vec3i::unit(2) * ((wall_halo - beside - 2) * subvoxel);
  float vote = 0;
  centroids.for_each_within(
      voxel.position() - reach, voxel.position() + reach, beside,
      [&](const VoxelSum&, Vec3i position) {
        const Vec3f offset = (position - voxel.position()).as<float>() / subvoxel;
        vote -= std::clamp(dot(offset, normal), -1.0F, 1.0F) * std::clamp(offset.z, -1.0F, 1.0F);
      });
  return vote;
}

/// \param radius of the plane's fit \param resolved whether it had enough points for this level
Surfel surfel_on(const Plane& plane, float radius, bool resolved, const VoxelSum& voxel,
                 const CentroidGrid& centroids, Evidence evidence) {
  Surfel surfel{.key = voxel.key, .scan_direction = voxel.outward};
  surfel.points = std::uint16_t(std::min<std::uint32_t>(voxel.count, UINT16_MAX));
  surfel.thickness = std::uint8_t(255 * std::min(1.0F, plane.thickness()));
  // At the edge of the data half of the disc is empty, which must not double the area.
  const float area = std::numbers::pi_v<float> * radius * radius / float(plane.voxels);
  surfel.area = std::uint8_t(Surfel::area_unit * std::clamp(area, 0.6F, 0.7F * radius));
  const Vec3f centroid = voxel.centroid.as<float>() / subvoxel - Vec3f::all(0.5F);
  surfel.place(centroid);
  surfel.set_noise(plane.axes.spread.x);
  surfel.rough = int(plane.dense() && !plane.flat());
  if (!plane.flat()) return surfel;

  Vec3f normal = plane.axes.normal;
  float outward = 0;
  if (evidence == Evidence::sights && voxel.outward != Direction{}) {
    outward = dot(normal, plane.sight);
    if (is_grazed(outward, plane.thickness())) {
      surfel.flags = Surfel::grazed;
      return surfel;
    }
  } else if (evidence == Evidence::sky) {
    outward = std::abs(normal.z) > least_telling_upward ? normal.z
                                                        : outward_of_wall(centroids, voxel, normal);
    if (outward == 0) return surfel;
  }
  surfel.place(centroid + normal * (projection * dot(normal, plane.axes.centre)));
  surfel.set_normal(outward < 0 ? -normal : normal);
  surfel.flags =
      Surfel::flat | (resolved ? Surfel::resolved : 0) | (outward != 0 ? Surfel::oriented : 0);
  return surfel;
}

/// The tangent plane of a baluster, a pipe or a branch, if that is what a wide fit shows.
std::optional<Plane> tangent_of_rod(Plane fit) {
  const Vec3f spread = fit.axes.spread;
  if (fit.points < least_points || spread.y > thickest_rod ||
      spread.y > most_rod_breadth * spread.z)
    return std::nullopt;
  const Vec3d along = dominant_axis(fit.covariance);
  const auto across = [axis = along.as<float>()](Vec3f v) { return v - axis * dot(v, axis); };
  // A scan line is broad only by its noise, which lies along the lines of sight.
  const Vec3d aside = normalized(cross(along, fit.sight.as<double>()));
  if (const float breadth = std::max(thinnest_rod, least_rod_roundness * spread.y);
      dot(aside, fit.covariance * aside) < breadth * breadth)
    return std::nullopt;
  const float radius = rod_radius * spread.y;
  fit.axes.normal = normalized(across(fit.sight * (rod_lead * radius) - fit.axes.centre));
  fit.sight = fit.axes.normal;
  fit.axes.centre = {};
  fit.axes.spread = {rod_thickness * least_breadth, least_breadth, spread.z};
  fit.voxels = int(std::numbers::pi_v<float> * fit_radius * fit_radius);
  return fit.axes.normal != Vec3f{} ? std::optional(fit) : std::nullopt;
}

/// \param surfels gets those of the batch's voxels, at the same numbers
void fit_surfels(const Batch& batch, std::span<const VoxelSum> voxels,
                 const CentroidGrid& centroids, Evidence evidence, std::span<Surfel> surfels) {
  Lanes counts{};
  for_each_bit(batch.lanes, [&](int i) { counts[i] = float(voxels[batch.items[i]].count); });
  const PlaneFitter fitter(centroids, batch, counts);
  PerLane<Plane> planes;
  fitter.fit(batch.lanes, fit_radius, planes);
  unsigned resolved = batch.where([&](int i) { return planes[i].dense(); });
  const unsigned slender = batch.where([&](int i) {
    const Plane& plane = planes[i];
    return evidence == Evidence::sights && plane.points >= least_points / 2 &&
           plane.axes.spread.y > thinnest_rod &&
           plane.axes.spread.y < most_slender * plane.axes.spread.z &&
           !(plane.dense() && plane.thickness() < plain_thickness);
  });
  VectorLanes sides{};
  const unsigned doubtful = batch.where([&](int i) {
    const Plane& plane = planes[i];
    const Vec3f sight = unpack_direction(voxels[batch.items[i]].outward);
    if (evidence != Evidence::sights || sight == Vec3f{} ||
        (plane.dense() && !(plane.thickness() > plain_thickness)))
      return false;
    sides.set(i, plane.flat()
                     ? plane.axes.normal * (dot(plane.axes.normal, sight) < 0 ? -1.0F : 1.0F)
                     : normalized(sight));
    return true;
  });
  const unsigned thin = fitter.meet_other_face(doubtful, sides);
  fitter.fit(thin, fit_radius, planes, sides);
  unsigned wide = thin & batch.where([&](int i) { return !planes[i].dense(); });
  fitter.fit(wide, thin_wall_radius, planes, sides);
  resolved =
      (resolved & ~thin) | (thin & batch.where([&](int i) {
        return planes[i].dense() || (planes[i].broad() && planes[i].thickness() < plain_thickness);
      }));
  if (const unsigned thick = resolved & batch.where([&](int i) { return !planes[i].flat(); })) {
    PerLane<Plane> alike;
    fitter.fit(thick & ~wide, fit_radius, alike, VectorLanes{}, alike_contrast);
    fitter.fit(thick & wide, thin_wall_radius, alike, VectorLanes{}, alike_contrast);
    for_each_bit(thick, [&](int i) {
      if (alike[i].dense() && alike[i].thickness() < clean_thickness) planes[i] = alike[i];
    });
  }
  PerLane<Plane> rods;
  fitter.fit(slender, thin_wall_radius, rods);
  for_each_bit(slender, [&](int i) {
    const std::optional<Plane> tangent = tangent_of_rod(rods[i]);
    if (!tangent) return;
    planes[i] = *tangent;
    resolved |= 1U << i;
    wide &= ~(1U << i);
  });
  VectorLanes outward{};
  const unsigned oriented = batch.where([&](int i) {
    const Surfel& surfel = surfels[batch.items[i]] =
        surfel_on(planes[i], (wide >> i & 1U) != 0 ? thin_wall_radius : fit_radius,
                  (resolved >> i & 1U) != 0, voxels[batch.items[i]], centroids, evidence);
    outward.set(i, surfel.normal());
    return surfel.is(Surfel::oriented);
  });
  for_each_bit(fitter.doubled(oriented, outward, evidence),
               [&](int i) { surfels[batch.items[i]].flags = 0; });
}

/// Most points are too sparse for the finest levels, which their number alone shows.
BitGrid find_dense_parents(const std::vector<VoxelSum>& voxels, Box core) {
  // Of eight children at most, so a byte holds it.
  Grid<std::int8_t> surplus(core.grown(plane_halo).coarser(1));
  BitGrid occupied(surplus.box());
  std::vector<Vec3i> parents;
  for (const VoxelSum& voxel : voxels) {
    const Vec3i parent = voxel.key.cell() >> 1;
    if (!surplus.box().contains(parent)) continue;
    if (!occupied[parent] && surplus.box().grown(-1).contains(parent)) parents.push_back(parent);
    surplus[parent] =
        std::int8_t(surplus[parent] + int(std::min(voxel.count, std::uint32_t(least_points))) -
                    (occupied[parent] ? 0 : least_points_per_parent));
    occupied.set(parent);
  }
  BitGrid dense(surplus.box());
  for (const Vec3i parent : parents) {
    int sum = 0;
    for_each_row(Box::around(parent, 1), [&](Vec3i first) {
      const std::int8_t* row = &surplus[first];
      sum += row[0] + row[1] + row[2];
    });
    dense.set_if(parent, sum >= 0);
  }
  return dense.dilated_cube(2);
}

BitGrid near_crowds(std::span<const VoxelSum> cubes, Box core) {
  BitGrid crowded(core.grown(crowd_halo));
  for (const VoxelSum& cube : cubes) {
    if (is_crowded(cube) && crowded.box().contains(cube.key.cell())) crowded.set(cube.key.cell());
  }
  return crowded.dilated_cube(crowd_halo).cropped(core);
}

}  // namespace

void Below::add_children(std::span<const Surfel> children, Vec3i corner) {
  for (const Surfel& child : children) {
    const Vec3i parent = (child.key.cell() + corner) >> 1;
    if (child.is(Surfel::rising)) {
      taken.fill(Box::cube(flat_edge / 2 >> child.coarsening).moved(parent));
      flats.push_back(raise_flat(child, parent));
    } else if (child.is(Surfel::accepted | Surfel::covered)) {
      covered.set(parent);
      taken.set(parent);
    }
    if (child.rough <= rough(parent)) continue;
    has_rough_.set(parent);
    rough_[parent] = child.rough;
  }
}

std::vector<Surfel> fit_planes(const std::vector<VoxelSum>& voxels, const Below& below, Box core,
                               Evidence evidence, const std::optional<FlatRule>& rule) {
  std::vector<VoxelSum> due;
  due.reserve(voxels.size());
  std::ranges::copy_if(voxels, std::back_inserter(due), [&](const VoxelSum& voxel) {
    return core.contains(voxel.key.cell()) && !below.taken[voxel.key.cell()];
  });
  if (due.empty()) return {};
  BitGrid dense = find_dense_parents(voxels, core).cropped(core.coarser(1));
  if (rule) dense &= near_crowds(rule->cubes, core.coarser(flat_levels)).refined();
  std::erase_if(due, [&](const VoxelSum& voxel) {
    return !dense[voxel.key.cell() >> 1] && below.rough(voxel.key.cell()) == 0;
  });
  if (due.empty()) return {};
  std::vector<Surfel> flats;
  if (rule) flats = split_off_flats(voxels, below.taken, *rule, evidence, due);
  if (due.empty()) return flats;
  Box box = box_of(due, core).grown(plane_halo);
  if (evidence == Evidence::sky) {
    box.low.z -= wall_halo - plane_halo;
    box.high.z += wall_halo - plane_halo;
  }
  const CentroidGrid centroids(voxels, box, 0, {});
  std::vector<Surfel> surfels(due.size());
  for_each_batch(
      all_numbers(due.size()), [&](std::uint32_t i) { return due[i].position(); }, 2 * fit_radius,
      [&](const Batch& batch) {
        vectorised([&] { fit_surfels(batch, due, centroids, evidence, surfels); });
      });
  for (Surfel& surfel : surfels) {
    const int rough_below = below.rough(surfel.key.cell());
    surfel.rough = std::min(surfel.rough + rough_below, most_rough_levels + 1);
    if (rough_below > most_rough_levels) surfel.flags = 0;
  }
  surfels.insert(surfels.end(), flats.begin(), flats.end());
  return in_key_order(std::move(surfels));
}

}  // namespace ashlar
