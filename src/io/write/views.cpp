#include "src/io/write/views.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace ashlar {
namespace {

constexpr Vec3d north{0, 1, 0}, up{0, 0, 1};
/// Of a picture's width.
constexpr double filled_share = 0.94;
/// About 100 degrees, which takes in the floor and the ceiling of a room.
constexpr double field_of_view = 2.4;
/// Of the site's width: out of doors, the eye is no higher over the ground.
constexpr double eye_height_share = 0.03;

std::array<Vec3d, 3> axes_towards(Vec3d eye, Vec3d upward) {
  const Vec3d right = normalized(cross(upward, eye));
  return {right, normalized(cross(right, eye)), normalized(eye)};
}

View looking_at(const Bounds& box, std::string caption, Vec3d eye, Vec3d upward, bool cut_away) {
  const std::array<Vec3d, 3> axes = axes_towards(eye, upward);
  const double across =
      std::max(dot(max(axes[0], -axes[0]), box.size()), dot(max(axes[1], -axes[1]), box.size()));
  return {std::move(caption),
          axes,
          (box.low + box.high) / 2,
          std::max({across, 0.01 * norm(box.size()), 1e-300}) / filled_share,
          false,
          cut_away};
}

/// Along each axis.
Vec3d quantile(std::vector<Vec3d> points, double share) {
  Vec3d result;
  const auto chosen = points.begin() + std::ptrdiff_t(share * double(points.size() - 1));
  for (int axis = 0; axis < 3; ++axis) {
    std::ranges::nth_element(points, chosen, {}, [axis](Vec3d p) { return p[axis]; });
    result[axis] = (*chosen)[axis];
  }
  return result;
}

/// In the middle of the points, at about the height of a tripod.
Vec3d guess_station(std::vector<Vec3d> points, double width) {
  const Vec3d middle = quantile(points, 0.5);
  const auto nearest = points.begin() + std::ptrdiff_t(points.size() / 4);
  std::ranges::nth_element(points, nearest, {},
                           [&](Vec3d p) { return std::hypot(p.x - middle.x, p.y - middle.y); });
  points.erase(nearest + 1, points.end());
  const double floor = quantile(points, 0.02).z, ceiling = quantile(points, 0.98).z;
  const double outdoors = eye_height_share * width;
  return {middle.x, middle.y, floor + std::clamp((ceiling - floor) / 2, outdoors, 2 * outdoors)};
}

}  // namespace

Views views_of_object(const Bounds& bounds) {
  return {looking_at(bounds, "", {0.5, -1, 0.7}, up, false),
          looking_at(bounds, "", {-0.7, 1, -0.5}, up, false),
          looking_at(bounds, "", up, north, false),
          looking_at(bounds, "", {-1, 0.4, -0.8}, north, false)};
}

Views views_of_site(const Bounds& bounds, std::span<const Vec3d> sample,
                    std::optional<Vec3d> station, bool from_the_air) {
  if (sample.empty()) return views_of_object(bounds);
  const std::vector<Vec3d> points(sample.begin(), sample.end());
  const Vec3d south_west{-0.6, -1, 0.85}, north_east{0.6, 1, 0.85};
  const Bounds half = Bounds{quantile(points, 0.25), quantile(points, 0.75)}.grown(
      max_component(bounds.size()) / 40);
  Views views{looking_at(bounds, "plan", up, north, true),
              looking_at(bounds, "from the south-west", south_west, up, true),
              looking_at(half, "close-up", south_west, up, true),
              looking_at(bounds, "from the north-east", north_east, up, true)};
  if (from_the_air) return views;
  const Vec3d eye = station ? *station : guess_station(points, max_component(bounds.size()));
  // Along the longer side, and towards its farther end.
  const int axis = bounds.size().x > bounds.size().y ? 0 : 1;
  const Vec3d back =
      Vec3d::unit(axis) * (2 * eye[axis] < bounds.low[axis] + bounds.high[axis] ? -1 : 1);
  views[3] = {station ? "from a station" : "from within",
              axes_towards(back + Vec3d::unit(1 - axis) * 0.3, up),
              eye,
              field_of_view,
              true,
              true};
  return views;
}

}  // namespace ashlar
