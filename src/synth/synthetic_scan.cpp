#include "src/synth/synthetic_scan.hpp"

#include <fmt/core.h>

#include <cassert>
#include <utility>

#include "src/base/error.hpp"
#include "src/geometry/portable_math.hpp"
#include "src/synth/relief_torus.hpp"
#include "src/synth/sheets.hpp"

namespace ashlar {
namespace {

std::unique_ptr<Shape> make_shape(const SynthOptions& options) {
  if (options.shape == "site") {
    throw UsageError("a site is scanned, not sampled", "write it with write_synthetic_scan");
  }
  if (options.shape == "sphere") return make_sphere();
  if (options.shape == "torus") return std::make_unique<ReliefTorus>(options.relief);
  if (std::unique_ptr<Shape> sheet = make_sheet(options.shape)) return sheet;
  const std::filesystem::path path = options.shape;
  std::error_code ignored;
  if (!path.has_extension() && !std::filesystem::exists(path, ignored)) {
    throw UsageError(fmt::format("there is no shape called '{}'", options.shape),
                     "name sphere, torus, terrain, moebius, cross, tee, site, or a mesh file");
  }
  return load_mesh_shape(path);
}

}  // namespace

void require_within(std::string_view name, double value, double low, double high) {
  if (value >= low && value <= high) return;
  throw UsageError(fmt::format("{} cannot be {:g}", name, value),
                   fmt::format("give a value from {:g} to {:g}", low, high));
}

void check_synth_options(const SynthOptions& options) {
  constexpr double huge = 1e15;
  require_within("the number of points", double(options.points), 1, huge);
  require_within("the noise", options.noise, 0, huge);
  require_within("the share of outliers", options.outliers, 0, 1);
  require_within("the number of holes", options.holes, 0, 10'000);
  require_within("the hole radius", options.hole_radius.value_or(0), 0, huge);
  require_within("the ratio of densities", options.uneven, 1, 1e6);
  require_within("the relief", options.relief, 0, 0.1);
  for (int axis = 0; axis < 3; ++axis) {
    require_within("the offset", options.offset[axis], -huge, huge);
  }
}

SyntheticScan::SyntheticScan(SynthOptions options)
    : options_(std::move(options)), random_(options_.seed) {
  check_synth_options(options_);
  shape_ = make_shape(options_);
  box_ = shape_->bounds();
  points_left_ = options_.points;
  outliers_left_ = std::llround(options_.outliers * double(options_.points));

  const Vec3d size = box_.size();
  const double extent = max_component(size);
  const int longest = size.x == extent ? 0 : size.y == extent ? 1 : 2;
  thinning_ = Vec3d::unit(longest) * (portable_log(options_.uneven) / extent);
  hole_radius_ = options_.hole_radius.value_or(extent / 10);

  Random layout(random_.bits());
  for (int i = 0; i < options_.holes; ++i) hole_centres_.push_back(shape_->sample(layout).position);
  // Points are drawn until one survives, which never ends if the holes cover everything.
  constexpr int trials = 10'000;
  constexpr int survivors_needed = 10;
  for (int trial = 0, survivors = 0; survivors < survivors_needed; ++trial) {
    if (trial == trials) {
      throw UsageError("holes and uneven density leave almost none of the surface",
                       "ask for fewer or smaller holes, or a more even density");
    }
    survivors += int(survives(shape_->sample(layout).position, layout));
  }
}

bool SyntheticScan::read(PointBatch& batch, std::size_t most) {
  assert(most > 0);
  batch.clear();
  for (; points_left_ > 0 && batch.size() < most; --points_left_) {
    const bool is_outlier = outliers_left_ > 0 && random_.below(points_left_) < outliers_left_;
    outliers_left_ -= std::uint64_t(is_outlier);
    const SurfacePoint point = is_outlier ? draw_outlier() : draw_surface_point();
    batch.positions.push_back(point.position + options_.offset);
    if (options_.normals) batch.normals.push_back(normalized(point.normal).as<float>());
  }
  return !batch.positions.empty();
}

Bounds SyntheticScan::bounds() const {
  return {box_.low + options_.offset, box_.high + options_.offset};
}

bool SyntheticScan::survives(Vec3d position, Random& random) const {
  if (options_.uneven > 1 &&
      -portable_log(1 - random.uniform()) < dot(position - box_.low, thinning_)) {
    return false;
  }
  return std::ranges::none_of(hole_centres_, [&](Vec3d centre) {
    return dot(position - centre, position - centre) < hole_radius_ * hole_radius_;
  });
}

SurfacePoint SyntheticScan::draw_surface_point() {
  SurfacePoint point = shape_->sample(random_);
  while (!survives(point.position, random_)) point = shape_->sample(random_);
  if (options_.noise > 0) {
    point.position += Vec3d{draw_gaussian(), draw_gaussian(), draw_gaussian()} * options_.noise;
  }
  return point;
}

SurfacePoint SyntheticScan::draw_outlier() {
  Vec3d position = box_.low;
  for (int axis = 0; axis < 3; ++axis) {
    position[axis] += box_.size()[axis] * (1.2 * random_.uniform() - 0.1);
  }
  return {position, random_direction(random_)};
}

double SyntheticScan::draw_gaussian() {
  if (spare_gaussian_) return *std::exchange(spare_gaussian_, std::nullopt);
  // The Box-Muller transform, which yields two at a time.
  const double radius = std::sqrt(-2 * portable_log(1 - random_.uniform()));
  const SinCos direction = sin_cos(random_.bits());
  spare_gaussian_ = radius * direction.sin;
  return radius * direction.cos;
}

double distance_to_shape(const SynthOptions& options, Vec3d p) {
  check_synth_options(options);
  if (options.shape == "sphere") return std::abs(norm(p - options.offset) - 1);
  if (options.shape == "torus") return ReliefTorus(options.relief).distance(p - options.offset);
  if (options.shape == "terrain") return distance_to_terrain(p - options.offset);
  throw UsageError(fmt::format("no formula gives the distance to '{}'", options.shape),
                   "name sphere, torus or terrain");
}

}  // namespace ashlar
