#include "src/points/visibility.hpp"

#include <algorithm>
#include <span>
#include <tuple>

namespace ashlar {
namespace {

/// Points in a bundle of neighbouring directions, at most.
constexpr std::size_t bundle_points = 4;
/// A step in range over the step across the rays. A surface this steep, 87 degrees, returns
/// nothing.
constexpr double steepest = 20;
/// Of the range. Smaller steps are noise, or relief.
constexpr double least_step = 0.05;
/// Of the bundles. Edges and foliage make steps in fewer; two layers make them in three quarters.
constexpr double most_stepped_share = 0.55;
/// With fewer, directions lie too far apart to tell.
constexpr std::size_t least_points = 1000;

struct Ray {
  Vec3d direction;
  double range = 0;
};

struct Tally {
  std::size_t bundles = 0, stepped = 0;
};

/// Halves the rays across their widest spread, down to bundles.
void tally_bundles(std::span<Ray> rays, Tally& tally) {
  Bounds box;
  for (const Ray& ray : rays) box.add(ray.direction);
  const Vec3d size = box.size();
  if (rays.size() <= bundle_points) {
    const auto [near, far] = std::ranges::minmax(rays, {}, &Ray::range);
    ++tally.bundles;
    tally.stepped +=
        std::size_t(far.range / near.range - 1 > std::max(least_step, steepest * norm(size) / 2));
    return;
  }
  const int axis = size.x == max_component(size) ? 0 : size.y >= size.z ? 1 : 2;
  const std::size_t half = (rays.size() / 2 + bundle_points - 1) / bundle_points * bundle_points;
  std::ranges::nth_element(rays, rays.begin() + std::ptrdiff_t(half), {}, [axis](const Ray& ray) {
    return std::tuple(ray.direction[axis], ray.direction, ray.range);
  });
  tally_bundles(rays.first(half), tally);
  tally_bundles(rays.subspan(half), tally);
}

}  // namespace

bool visible_from_origin(std::vector<Vec3d> points) {
  std::erase_if(points, [](Vec3d p) { return normalized(p) == Vec3d{}; });
  if (points.size() < least_points) return true;
  std::vector<Ray> rays;
  rays.reserve(points.size());
  for (const Vec3d p : points) rays.push_back({normalized(p), norm(p)});
  Tally tally;
  tally_bundles(rays, tally);
  return double(tally.stepped) <= most_stepped_share * double(tally.bundles);
}

}  // namespace ashlar
