#include "src/methods/carve/sensor_fit.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <vector>

#include "src/geometry/portable_math.hpp"

namespace ashlar::carve {
namespace {

using std::numbers::pi;
constexpr double most_pixels_across = 1 << 16;

double median(std::vector<double> values) {
  if (values.empty()) return 0;
  std::nth_element(values.begin(), values.begin() + std::ssize(values) / 2, values.end());
  return values[values.size() / 2];
}

/// The sensor's own axes in the world, made orthonormal.
std::array<Vec3d, 3> axes_of(const Pose& pose) {
  const Vec3d z = normalized(pose.turn({0, 0, 1}));
  const Vec3d y = normalized(cross(z, pose.turn({1, 0, 0})));
  return {cross(y, z), y, z};
}

FittedSensor pinhole_from_intrinsics(const RangeMap& map) {
  const Vec3d x = map.pose.turn({1, 0, 0});
  const Vec3d y = map.pose.turn({0, 1, 0});
  const Vec3d z = map.pose.turn({0, 0, 1});
  // The true inverse, since recorded rotations are orthonormal only to a few digits.
  const double volume = dot(x, cross(y, z));
  const auto [fx, fy, cx, cy] = map.intrinsics;
  const Vec3d ahead = cross(x, y) / volume;
  SensorModel model{Sensor::pinhole, int(map.columns), int(map.rows), 0, map.pose.translation, {}};
  model.forms = {{{cross(y, z) * (fx / volume) + ahead * (cx + 0.5)},
                  {ahead},
                  {cross(z, x) * (fy / volume) + ahead * (cy + 0.5)},
                  {ahead},
                  {ahead}}};
  return {model, 1};
}

using Vector7 = Eigen::Matrix<double, 7, 1>;

/// Least squares for value = (a . p + b) / (1 + c . p), with p in units of `size` from the points'
/// mean. A slight pull towards zero settles what flat data leaves open.
std::array<LinearForm, 2> fit_ratio(std::span<const GridPoint> sample, double GridPoint::*cell,
                                    Vec3d mean, double size, Vec3d ahead) {
  double middle = 0;
  for (const GridPoint& point : sample) middle += point.*cell / double(sample.size());
  Eigen::Matrix<double, 7, 7> normal = Eigen::Matrix<double, 7, 7>::Identity() * 1e-4;
  Vector7 right = Vector7::Zero();
  for (const GridPoint& point : sample) {
    const Vec3d p = (point.position - mean) / size;
    const double value = point.*cell - middle;
    // Rays converge along the line of sight. Any other divisor would only follow the shape scanned.
    const Vec3d q = ahead * (dot(p, ahead) * -value);
    const Vector7 row{p.x, p.y, p.z, 1, q.x, q.y, q.z};
    normal += row * row.transpose();
    right += row * value;
  }
  const Vector7 s = normal.ldlt().solve(right);
  const LinearForm under{Vec3d{s[4], s[5], s[6]} / size, 1};
  return {LinearForm{Vec3d{s[0], s[1], s[2]} / size, s[3]}.less(under, -middle - 0.5), under};
}

Vec3d mean_of(std::span<const GridPoint> sample) {
  Vec3d sum;
  for (const GridPoint& point : sample) sum += point.position - sample[0].position;
  return sample[0].position + sum / double(sample.size());
}

double residual_of(const SensorModel& model, std::span<const GridPoint> sample) {
  double squares = 0;
  for (const GridPoint& point : sample) {
    const ImagePoint at =
        model.project(point.position - model.origin).value_or(ImagePoint{1e6, 1e6});
    const Vec3d miss{at.u - 0.5 - point.column, at.v - 0.5 - point.row, 0};
    squares += dot(miss, miss);
  }
  return std::sqrt(squares / double(sample.size()));
}

/// Where the model is not exact, pixels are made wider than cells so that each still gets a point.
FittedSensor with_residual(SensorModel model, std::span<const GridPoint> sample) {
  const double residual = residual_of(model, sample);
  const double cells = residual < 0.1 ? 1 : 1.5;
  for (const int i : {0, 2}) model.forms[i] = LinearForm{}.less(model.forms[i], -1 / cells);
  model.columns = int(std::ceil(model.columns / cells));
  model.rows = int(std::ceil(model.rows / cells));
  return {model, cells, residual};
}

FittedSensor fit_sweep(const RangeMap& map, std::span<const GridPoint> sample) {
  SensorModel model{Sensor::sweep, int(map.columns), int(map.rows), 0, mean_of(sample), {}};
  double size = 0;
  for (const GridPoint& point : sample) size = std::max(size, norm(point.position - model.origin));
  const Vec3d ahead = -axes_of(map.pose)[2];
  const auto across = fit_ratio(sample, &GridPoint::column, model.origin, size, ahead);
  const auto down = fit_ratio(sample, &GridPoint::row, model.origin, size, ahead);
  model.forms = {across[0], across[1], down[0], down[1], {ahead}};
  return with_residual(model, sample);
}

/// Writers of organised clouds seldom record the camera's turn, so the points' own axes are tried
/// too.
FittedSensor fit_pinhole(const RangeMap& map, std::span<const GridPoint> sample) {
  FittedSensor best{{}, 0, 1e30};
  for (Vec3d ahead : {axes_of(map.pose)[2], Vec3d{0, 0, 1}, Vec3d{1, 0, 0}, Vec3d{0, 1, 0}}) {
    if (dot(ahead, sample[0].position - map.pose.translation) < 0) ahead = -ahead;
    Eigen::Matrix3d normal = Eigen::Matrix3d::Zero();
    Eigen::Matrix<double, 3, 2> right = Eigen::Matrix<double, 3, 2>::Zero();
    for (const GridPoint& point : sample) {
      const Vec3d p = point.position - map.pose.translation;
      const Eigen::Vector3d row = Eigen::Vector3d(p.x, p.y, p.z) / dot(p, ahead);
      normal += row * row.transpose();
      right += row * Eigen::RowVector2d(point.column + 0.5, point.row + 0.5);
    }
    const Eigen::Matrix<double, 3, 2> s = normal.ldlt().solve(right);
    SensorModel model{
        Sensor::pinhole, int(map.columns), int(map.rows), 0, map.pose.translation, {}};
    model.forms = {
        {{{s(0, 0), s(1, 0), s(2, 0)}}, {ahead}, {{s(0, 1), s(1, 1), s(2, 1)}}, {ahead}, {ahead}}};
    if (const FittedSensor fitted = with_residual(model, sample); fitted.residual < best.residual)
      best = fitted;
  }
  return best;
}

/// The root of the area a point has, from how far the sample's points are from their nearest.
double pitch_of(std::span<const Vec3d> places, std::uint64_t count) {
  std::vector<double> nearest;
  for (std::size_t i = 0; i < std::min<std::size_t>(places.size(), 256); ++i) {
    const Vec3d from = places[i * places.size() / std::min<std::size_t>(places.size(), 256)];
    double best = 1e300;
    for (const Vec3d p : places) best = p == from ? best : std::min(best, dot(p - from, p - from));
    nearest.push_back(best);
  }
  const double share = double(places.size()) / double(count);
  // The first holds for a sparse random sample, and the second for the whole of a raster.
  return std::sqrt(median(nearest) * std::min(share * pi / std::numbers::ln2, 1.5));
}

std::optional<FittedSensor> bin_sweep(const RangeMap& map, std::span<const GridPoint> sample,
                                      std::uint64_t count) {
  const std::array<Vec3d, 3> axes = axes_of(map.pose);
  SensorModel model{Sensor::sweep, 0, 0, 0, mean_of(sample), {}};
  std::vector<Vec3d> places;
  Bounds box;
  for (const GridPoint& point : sample) {
    places.push_back({dot(point.position - model.origin, axes[0]),
                      dot(point.position - model.origin, axes[1]), 0});
    box.add(places.back());
  }
  box = box.grown(max_component(box.size()) / 2);
  const double pixel =
      std::max(2 * pitch_of(places, count), max_component(box.size()) / most_pixels_across);
  if (!(pixel > 0 && pixel < box.size().x)) return std::nullopt;
  model.columns = int(box.size().x / pixel) + 1;
  model.rows = int(box.size().y / pixel) + 1;
  model.forms = {{{axes[0] / pixel, -box.low.x / pixel},
                  {{}, 1},
                  {axes[1] / pixel, -box.low.y / pixel},
                  {{}, 1},
                  {-axes[2]}}};
  return {{model}};
}

/// The angle from one cell to the next, if it is steady; else 0.
double step_of(std::span<const GridPoint> sample, std::span<const Vec3d> angles,
               double GridPoint::*cell, int axis) {
  std::vector<std::pair<double, double>> sorted;
  for (std::size_t i = 0; i < sample.size(); ++i)
    sorted.emplace_back(sample[i].*cell, angles[i][axis]);
  std::sort(sorted.begin(), sorted.end());
  std::vector<double> steps;
  for (std::size_t i = 0, apart = sorted.size() / 16 + 1; i + apart < sorted.size(); ++i) {
    const double cells = sorted[i + apart].first - sorted[i].first;
    if (cells > 0)
      steps.push_back(
          std::abs(std::remainder(sorted[i + apart].second - sorted[i].second, 2 * pi)) / cells);
  }
  const double step = median(steps);
  for (double& other : steps) other = std::abs(other - step);
  return median(steps) < 0.2 * step ? step : 0;
}

std::optional<FittedSensor> bin_station(const RangeMap& map, std::span<const GridPoint> sample,
                                        std::uint64_t count) {
  const std::array<Vec3d, 3> axes = axes_of(map.pose);
  SensorModel model{
      Sensor::station, 0, 0, 0, map.pose.translation, {{{axes[0]}, {axes[1]}, {axes[2]}}}};
  std::vector<Vec3d> angles;
  std::vector<double> azimuths;
  Bounds box;
  for (const GridPoint& point : sample) {
    const Vec3d p = point.position - model.origin;
    const Vec3d level{dot(p, axes[0]), dot(p, axes[1]), 0};
    angles.push_back(
        {portable_atan2(level.y, level.x), portable_atan2(dot(p, axes[2]), norm(level)), 0});
    azimuths.push_back(angles.back().x);
    box.add(angles.back());
  }
  Vec3d step;
  for (const auto& [around, up] : {std::pair(&GridPoint::row, &GridPoint::column),
                                   std::pair(&GridPoint::column, &GridPoint::row)}) {
    const Vec3d found{step_of(sample, angles, around, 0), step_of(sample, angles, up, 1), 0};
    if (found.x > 0 && found.y > 0) step = found * 1.25;
  }
  if (step == Vec3d{}) step = Vec3d::all(2 * pitch_of(angles, count));
  if (!(max_component(step) < 1)) return std::nullopt;
  step = max(step, Vec3d::all(2 * pi / most_pixels_across));

  // The image ends at the widest gap between azimuths, and a little beyond the sample.
  std::sort(azimuths.begin(), azimuths.end());
  azimuths.push_back(azimuths.front() + 2 * pi);
  double gap = 0;
  for (std::size_t i = 1; i < azimuths.size(); ++i) {
    if (azimuths[i] - azimuths[i - 1] > gap) model.first_azimuth = azimuths[i];
    gap = std::max(gap, azimuths[i] - azimuths[i - 1]);
  }
  const double margin = 0.03 * (2 * pi - gap) + step.x;
  model.full_turn = int(gap < 2 * margin + 0.2);
  const double around = model.full_turn != 0 ? 2 * pi : 2 * pi - gap + 2 * margin;
  model.first_azimuth -= margin;
  model.columns = std::max(1, int(around / step.x));
  model.azimuth_step = around / model.columns;
  box = box.grown(0.03 * box.size().y + step.y);
  model.first_elevation = std::max(box.low.y, -pi / 2);
  const double up = std::min(box.high.y, pi / 2) - model.first_elevation;
  model.rows = std::max(1, int(up / step.y));
  model.elevation_step = up / model.rows;
  return {{model}};
}

std::optional<FittedSensor> choose_model(const RangeMap& map, std::span<const GridPoint> sample,
                                         std::uint64_t count) {
  if (map.sensor == Sensor::pinhole && map.intrinsics.fx != 0) return pinhole_from_intrinsics(map);
  if (sample.size() < 16) return std::nullopt;
  double residual = 0;
  if (map.rows > 1 && map.columns > 1 && std::max(map.rows, map.columns) <= most_pixels_across &&
      map.sensor != Sensor::station) {
    const FittedSensor fitted =
        map.sensor == Sensor::sweep ? fit_sweep(map, sample) : fit_pinhole(map, sample);
    if (fitted.residual <= largest_residual) return fitted;
    residual = fitted.residual < 1e30 ? fitted.residual : 1e30;
  }
  std::optional<FittedSensor> binned =
      map.sensor == Sensor::sweep ? bin_sweep(map, sample, count) : bin_station(map, sample, count);
  if (binned) binned->residual = residual;
  return binned;
}

}  // namespace

std::optional<FittedSensor> fit_sensor(const RangeMap& map, std::span<const GridPoint> sample,
                                       std::uint64_t count) {
  std::optional<FittedSensor> fitted = choose_model(map, sample, count);
  if (!fitted) return fitted;
  std::vector<double> footprints;
  for (const GridPoint& point : sample) {
    const double side = fitted->model.footprint(point.position - fitted->model.origin);
    if (std::isfinite(side)) footprints.push_back(side);
  }
  fitted->footprint = median(footprints);
  return fitted->footprint > 0 ? fitted : std::nullopt;
}

}  // namespace ashlar::carve
