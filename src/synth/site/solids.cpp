#include "src/synth/site/solids.hpp"

#include "src/synth/site/ground.hpp"

namespace ashlar::site {
namespace {

Vec3d in_plan(Vec3d v) { return {v.x, v.y, 0}; }

Vec3d turned_back(Vec3d v, SinCos by) {
  return {v.x * by.cos + v.y * by.sin, v.y * by.cos - v.x * by.sin, v.z};
}

/// The ranges at which a ray is within a convex solid.
struct Passage {
  double enter;
  double leave;

  /// Keeps those with `excess + range * rate <= 0`.
  void clip(double excess, double rate) {
    if (rate < 0) {
      enter = std::max(enter, -excess / rate);
    } else if (rate > 0) {
      leave = std::min(leave, -excess / rate);
    } else if (excess > 0) {
      leave = enter;
    }
  }
  [[nodiscard]] double entry_or(double limit) const { return enter < leave ? enter : limit; }
};

/// To the vertical line through `place`, between the ground and `top`.
double distance_to_upright(Vec3d p, Vec3d place, double top) {
  return norm(p - Vec3d{place.x, place.y, std::clamp(p.z, Ground::under(place).z, top)});
}

}  // namespace

Vec3d Block::to_world(Vec3d local) const {
  return centre + turned_back(local, {-heading.sin, heading.cos});
}

double Block::roof_height(double local_y) const {
  return eaves + (ridge - eaves) * (1 - std::abs(local_y) / half_width);
}

bool Block::covers(Vec3d p) const {
  const Vec3d local = turned_back(p - centre, heading);
  return std::abs(local.x) < half_length && std::abs(local.y) < half_width;
}

double Block::cast(const Ray& ray, double limit) const {
  const Vec3d from = turned_back(ray.origin - centre, heading);
  const Vec3d along = turned_back(ray.direction, heading);
  // Most rays pass by, which shows in plan without a division.
  if (std::abs(from.x * along.y - from.y * along.x) >
      half_length * std::abs(along.y) + half_width * std::abs(along.x)) {
    return limit;
  }
  const double pitch = (ridge - eaves) / half_width;
  Passage passage{0, limit};
  for (const double side : {-1.0, 1.0}) {
    passage.clip(side * from.x - half_length, side * along.x);
    passage.clip(side * from.y - half_width, side * along.y);
    passage.clip(from.z + side * pitch * from.y - ridge, along.z + side * pitch * along.y);
  }
  return passage.entry_or(limit);
}

Vec3d Block::nearest_on_roof(Vec3d p) const {
  const Vec3d local = turned_back(p - centre, heading);
  const Vec3d crest{std::clamp(local.x, -half_length, half_length), 0, ridge};
  const Vec3d slope{0, std::copysign(half_width, local.y), eaves - ridge};
  return to_world(crest +
                  slope * std::clamp(dot(local - crest, slope) / dot(slope, slope), 0.0, 1.0));
}

double Block::distance_to_walls(Vec3d p) const {
  const Vec3d local = turned_back(p - centre, heading);
  const Vec3d side{std::clamp(local.x, -half_length, half_length),
                   std::copysign(half_width, local.y), 0};
  const Vec3d gable{std::copysign(half_length, local.x),
                    std::clamp(local.y, -half_width, half_width), 0};
  return std::min(distance_to_upright(p, to_world(side), eaves),
                  distance_to_upright(p, to_world(gable), roof_height(gable.y)));
}

bool Column::covers(Vec3d p) const { return norm(in_plan(p - top)) < radius; }

double Column::cast(const Ray& ray, double limit) const {
  const Vec3d from = in_plan(ray.origin - top);
  const Vec3d along = in_plan(ray.direction);
  const double speed = dot(along, along);
  const double approach = -dot(from, along);
  const double outside = dot(from, from) - radius * radius;
  const double root = approach * approach - speed * outside;
  if (speed > 0 ? root <= 0 : outside > 0) return limit;
  Passage passage{0, limit};
  passage.clip(approach - std::sqrt(root), -speed);
  passage.clip(-approach - std::sqrt(root), speed);
  passage.clip(ray.origin.z - top.z, ray.direction.z);
  return passage.entry_or(limit);
}

double Column::distance(Vec3d p) const {
  const Vec3d out = in_plan(p - top);
  const Vec3d rim = top + (norm(out) > 0 ? normalized(out) : Vec3d{1, 0, 0}) * radius;
  const double to_shaft = distance_to_upright(p, rim, top.z);
  return covers(p) ? std::min(to_shaft, std::abs(p.z - top.z)) : to_shaft;
}

}  // namespace ashlar::site
