#include "src/methods/carve/sensor.hpp"

#include "src/geometry/portable_math.hpp"

namespace ashlar::carve {
namespace {

using std::numbers::pi;

std::optional<Cone> station_cone(const SensorModel& model, Vec3d centre, double half) {
  const ImagePoint middle = *model.project(centre);
  const double radius = std::numbers::sqrt3 * half;
  const double across = norm(Vec3d{model.forms[0](centre), model.forms[1](centre), 0});
  // A tangent is no less than its angle. A ball over a pole is seen at every azimuth.
  const auto spread = [&](double distance, double step) {
    return distance > 1.05 * radius
               ? radius / std::sqrt(distance * distance - radius * radius) / step
               : 2 * pi / step;
  };
  const Vec3d size = max(centre, -centre);
  const double du = spread(across, model.azimuth_step);
  const double dv = spread(middle.depth, model.elevation_step);
  Cone cone{{middle.u - du, middle.v - dv, norm(max(size - Vec3d::all(half), Vec3d{}))},
            {middle.u + du, middle.v + dv, norm(size + Vec3d::all(half))}};
  // Nothing lies beyond a pole, so a cone that passes one is not out of view for that.
  cone.low.v = std::max(cone.low.v, (-pi / 2 - model.first_elevation) / model.elevation_step);
  cone.high.v = std::min(cone.high.v, (pi / 2 - model.first_elevation) / model.elevation_step);
  if (cone.high.v < 0 || cone.low.v > model.rows) return std::nullopt;
  if (model.full_turn != 0) return cone;
  const double turn = 2 * pi / model.azimuth_step;
  if (cone.high.u - turn >= 0 || cone.low.u + turn <= model.columns) {
    cone.low.u = -turn;
    cone.high.u = turn;
  }
  return cone.high.u < 0 || cone.low.u > model.columns ? std::nullopt : std::optional(cone);
}

}  // namespace

std::optional<ImagePoint> SensorModel::project(Vec3d p) const {
  if (kind != Sensor::station) {
    if (!(forms[1](p) > 0 && forms[3](p) > 0)) return std::nullopt;
    return {{forms[0](p) / forms[1](p), forms[2](p) / forms[3](p), forms[4](p)}};
  }
  const double x = forms[0](p);
  const double y = forms[1](p);
  // The jump of 360 degrees is put opposite the middle of the image.
  const double middle = columns * azimuth_step / 2;
  double azimuth = portable_atan2(y, x) - first_azimuth - middle;
  azimuth -= 2 * pi * std::floor(azimuth / (2 * pi) + 0.5);
  return {
      {(azimuth + middle) / azimuth_step,
       (portable_atan2(forms[2](p), std::sqrt(x * x + y * y)) - first_elevation) / elevation_step,
       norm(p)}};
}

std::optional<Cone> SensorModel::cone(Vec3d centre, double half) const {
  if (kind == Sensor::station) return station_cone(*this, centre, half);
  std::array<std::array<double, 2>, 2> range{};
  for (const int axis : {0, 1}) {
    const LinearForm& over = forms[axis + axis];
    const LinearForm& under = forms[axis + axis + 1];
    const double size = axis == 0 ? columns : rows;
    const double least = under(centre) - under.swing(half);
    if (least > 0) {
      const double middle = over(centre) / under(centre);
      const double spread = over.less(under, middle).swing(half) / least;
      range[axis] = {middle - spread, middle + spread};
      if (range[axis][1] < 0 || range[axis][0] > size) return std::nullopt;
    } else {
      const LinearForm beyond = over.less(under, size);
      if (over(centre) + over.swing(half) < 0 || beyond(centre) - beyond.swing(half) > 0)
        return std::nullopt;
      range[axis] = {-size, 2 * size};
    }
  }
  const double depth = forms[4](centre);
  return {{{range[0][0], range[1][0], depth - forms[4].swing(half)},
           {range[0][1], range[1][1], depth + forms[4].swing(half)}}};
}

Ray SensorModel::ray(double u, double v) const {
  if (kind == Sensor::station) {
    const SinCos around = sin_cos_turns((first_azimuth + u * azimuth_step) / (2 * pi));
    const SinCos up = sin_cos_turns((first_elevation + v * elevation_step) / (2 * pi));
    return {{},
            (forms[0].gradient * around.cos + forms[1].gradient * around.sin) * up.cos +
                forms[2].gradient * up.sin};
  }
  const LinearForm a = forms[0].less(forms[1], u);
  const LinearForm b = forms[2].less(forms[3], v);
  const LinearForm& c = forms[4];
  const Vec3d along = cross(a.gradient, b.gradient);
  const double scale = 1 / dot(along, c.gradient);
  return {(cross(b.gradient, c.gradient) * a.constant + cross(c.gradient, a.gradient) * b.constant +
           along * c.constant) *
              -scale,
          along * scale};
}

double SensorModel::footprint(Vec3d p) const {
  if (kind == Sensor::station) return norm(p) * std::max(azimuth_step, elevation_step);
  const auto side = [&](const LinearForm& over, const LinearForm& under) {
    return std::abs(under(p)) / norm(over.less(under, over(p) / under(p)).gradient);
  };
  return std::max(side(forms[0], forms[1]), side(forms[2], forms[3]));
}

}  // namespace ashlar::carve
