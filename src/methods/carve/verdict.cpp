#include "src/methods/carve/verdict.hpp"

#include <algorithm>

namespace ashlar::carve {
namespace {

int pixel_at(double x) {
  x = std::min(std::max(x, -1e7), 1e7);
  return int(x) - int(x < int(x));
}

/// The depth at which a ray leaves a cube, if it meets it.
std::optional<double> exit_depth(const Ray& ray, Vec3d centre, double half) {
  double enter = -1e300;
  double exit = 1e300;
  for (int axis = 0; axis < 3; ++axis) {
    const double per_length = 1 / (ray.step[axis] == 0 ? 1e-100 : ray.step[axis]);
    const double middle = (centre[axis] - ray.start[axis]) * per_length;
    enter = std::max(enter, middle - half * std::abs(per_length));
    exit = std::min(exit, middle + half * std::abs(per_length));
  }
  return enter <= exit ? std::optional(exit) : std::nullopt;
}

}  // namespace

CubeTest::Pixels CubeTest::pixels_of(const Cone& cone) const {
  PixelBox box{pixel_at(cone.low.u - 0.5), pixel_at(cone.low.v - 0.5), pixel_at(cone.high.u + 0.5),
               pixel_at(cone.high.v + 0.5)};
  const int last = model_.columns - 1;
  Pixels pixels{{}, 1, cone.low.v > -0.01 && cone.high.v < model_.rows + 0.01};
  box.top = std::max(box.top, 0);
  box.bottom = std::min(box.bottom, model_.rows - 1);
  if (model_.full_turn == 0) {
    pixels.whole = pixels.whole && cone.low.u > 0 && cone.high.u < model_.columns;
  } else if (box.right - box.left < last && (box.left < 0 || box.right > last)) {
    pixels.boxes[pixels.count++] = box.left < 0
                                       ? PixelBox{box.left + last + 1, box.top, last, box.bottom}
                                       : PixelBox{0, box.top, box.right - last - 1, box.bottom};
  } else if (box.right - box.left >= last) {
    box = {0, box.top, last, box.bottom};
  }
  pixels.boxes[0] = {std::max(box.left, 0), box.top, std::min(box.right, last), box.bottom};
  return pixels;
}

Verdict CubeTest::judge(const Cone& cone, const Pixels& pixels) {
  DepthRange range;
  for (int i = 0; i < pixels.count; ++i) range.add(map_.range(pixels.boxes[i]));
  if (!pixels.whole || !(range.least > cone.high.depth + tolerance_))
    return {0, range.greatest > cone.low.depth + tolerance_};
  return range.greatest != presumed_depth ? Verdict{2, false}
                                          : Verdict{1, range.least != presumed_depth};
}

Verdict CubeTest::cone(Vec3d centre, double half) {
  const std::optional<Cone> cone = model_.cone(centre - model_.origin, half);
  return cone ? judge(*cone, pixels_of(*cone)) : Verdict{};
}

bool CubeTest::is_hidden(Vec3d point) {
  const std::optional<ImagePoint> at = model_.project(point);
  return at && at->u >= 0 && at->u < model_.columns && at->v >= 0 && at->v < model_.rows &&
         map_.cell(0, int(at->u), int(at->v)).least <= at->depth + tolerance_;
}

int CubeTest::tight(Vec3d centre, double half) {
  centre -= model_.origin;
  const Vec3d away = model_.kind == Sensor::station ? centre : model_.forms[4].gradient;
  for (const Vec3f point : telling_points) {
    Vec3d at = centre;
    for (int axis = 0; axis < 3; ++axis)
      at[axis] += std::copysign(half, away[axis]) * (1 - 2 * point[axis]);
    if (is_hidden(at)) return 0;
  }
  const std::optional<Cone> cone = model_.cone(centre, half);
  if (!cone) return 0;
  const Pixels pixels = pixels_of(*cone);
  if (!pixels.whole) return 0;
  const double beyond = cone->high.depth + tolerance_;
  if (const Verdict verdict = judge(*cone, pixels); verdict.half_votes > 0 || !verdict.mixed)
    return verdict.half_votes;

  bool presumed = false;
  for (int i = 0; i < pixels.count; ++i) {
    const PixelBox box = pixels.boxes[i];
    const int level = level_for(box, 8);
    const double side = 1 << level;
    // A return stands for its whole cell, so the cube is widened by that much instead.
    const double widened = half + 0.75 * side * model_.footprint(centre);
    for (int y = box.top >> level; y <= box.bottom >> level; ++y) {
      for (int x = box.left >> level; x <= box.right >> level; ++x) {
        const DepthRange cell = map_.cell(level, x, y);
        presumed = presumed || cell.greatest == presumed_depth;
        if (cell.least > beyond) continue;
        const std::optional<double> exit =
            exit_depth(model_.ray((x + 0.5) * side, (y + 0.5) * side), centre, widened);
        if (exit && cell.least <= *exit + tolerance_) return 0;
      }
    }
  }
  return presumed ? 1 : 2;
}

}  // namespace ashlar::carve
