#include "src/surface/exposure.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "src/base/random.hpp"

namespace ashlar {
namespace {

/// In voxels. A disc that lies nearer to a patch is of the same sheet.
constexpr double least_clearance = 1.5;
/// Of the scan's middle extent. A room has that much on all but its corners.
constexpr double ample_room_share = 0.15;
/// From each side. A patch gets one for so many surfels, unless the scan is very large.
constexpr int least_rays = 2, most_rays = 16, surfels_per_ray = 4;
constexpr double most_rays_in_all = 2e6;
/// With fewer, all may miss the sky by chance.
constexpr int telling_rays = 8;
/// Furniture has so many times the room on one side that it has on the other.
constexpr float least_room_ratio = 2;

/// As a matt surface scatters light.
Vec3d scattered(Vec3d normal, Random& random) {
  for (;;) {
    const Vec3d any =
        Vec3d{random.uniform(), random.uniform(), random.uniform()} * 2 - Vec3d::all(1);
    if (dot(any, any) < 1) return normalized(normal + normalized(any) * 0.99);
  }
}

class DiscScene {
 public:
  struct Strike {
    std::uint32_t patch;
    double distance;
    bool front;
  };

  explicit DiscScene(std::span<const Patch> patches)
      : patches_(patches), tree_(disc_bounds(patches)) {}

  [[nodiscard]] std::optional<Strike> cast(const Patch& from, Vec3d direction) const {
    const Way way(from.centre, direction);
    const double own_slope = std::abs(dot(direction, normalized(from.normal.as<double>())));
    Stretch free{least_clearance * from.voxel / std::max(own_slope, 0.1), INFINITY};
    std::optional<Strike> first;
    tree_.for_each_where([&](const Bounds& box) { return !way.within(box, free).empty(); },
                         [&](std::uint32_t number) {
                           const Patch& other = patches_[number];
                           const double slope = dot(direction, other.normal.as<double>());
                           const double distance =
                               dot(other.centre - from.centre, other.normal.as<double>()) / slope;
                           if (!(distance > free.from && distance < free.to) ||
                               norm(way.at(distance) - other.centre) > radius_of(other))
                             return;
                           free.to = distance;
                           first = {number, distance, slope < 0};
                         });
    return first;
  }

 private:
  std::span<const Patch> patches_;
  BoundsTree tree_;
};

double ample_room(std::span<const Patch> patches) {
  Bounds all;
  for (const Patch& patch : patches) all.add(Bounds{patch.centre, patch.centre}.grown(patch.voxel));
  const Vec3d size = all.size();
  return ample_room_share * std::clamp(size.z, std::min(size.x, size.y), std::max(size.x, size.y));
}

}  // namespace

std::vector<Exposure> measure_exposure(std::span<const Patch> patches) {
  const DiscScene scene(patches);
  const double ample = ample_room(patches);
  const int affordable =
      std::clamp(int(most_rays_in_all / double(2 * patches.size() + 1)), least_rays, most_rays);
  std::vector<Exposure> all(patches.size());
  std::array<std::vector<DiscScene::Strike>, 2> strikes;
  for (std::size_t i = 0; i < patches.size(); ++i) {
    const Patch& patch = patches[i];
    Exposure& own = all[i];
    const int rays = std::clamp(int(patch.surfels) / surfels_per_ray, least_rays, affordable);
    for (int side = 0; side < 2; ++side) {
      Random random(patch.id);
      strikes[side].clear();
      for (int ray = 0; ray < rays; ++ray) {
        const Vec3d direction = scattered(normalized(patch.normal.as<double>()), random);
        const auto strike = scene.cast(patch, side == 0 ? direction : -direction);
        if (strike) strikes[side].push_back(*strike);
        own.sides[side].room += float(strike ? std::min(1.0, strike->distance / ample) : 1);
      }
      own.sides[side].room /= float(rays);
      own.sides[side].sky = 1 - float(strikes[side].size()) / float(rays);
    }
    const int wide = int(own.sides[1].room > own.sides[0].room);
    own.furniture = rays >= std::min(telling_rays, affordable) &&
                    own.sides[wide].sky < most_indoor_sky &&
                    own.sides[wide].room > least_room_ratio * own.sides[1 - wide].room;
    own.hidden = own.furniture && own.sides[1 - wide].sky == 0;
    if (!own.hidden) continue;
    for (const DiscScene::Strike& strike : strikes[wide])
      all[strike.patch].faced += (strike.front ? patch.area : -patch.area) / float(rays);
  }
  return all;
}

}  // namespace ashlar
