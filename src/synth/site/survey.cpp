#include "src/synth/site/survey.hpp"

#include "src/synth/shape.hpp"

namespace ashlar::site {
namespace {

/// Elevations, in turns.
struct Fan {
  double lowest;
  double highest;
};

constexpr double station_range = 45;

constexpr Fan tripod_fan{-60.0 / 360, 35.0 / 360};
constexpr double tripod_height = 1.6;
/// A third of a turn apart about the statue, so that all of its sides are seen, and at unlike
/// ranges, so that near and far scans overlap.
constexpr std::array<Vec3d, 3> tripod_places{{{0.4, -2.2, 0}, {2.8, 2.3, 0}, {-6.6, 2.4, 0}}};

constexpr Fan drive_fan{-25.0 / 360, 15.0 / 360};
constexpr double drive_height = 1.8;
constexpr int drive_frames = 20;
constexpr int drive_rings = 32;
constexpr double drive_pose_error = 0.02;

/// The tangent of 12 degrees.
constexpr double flight_lean = 0.2125;

/// A bend 40 m long that passes between the statue and the houses.
Vec3d drive_place(int frame) {
  const double x = 2.0 * frame - (drive_frames - 1);
  return {x, x * x / 50 - 5, 0};
}

double gaussian(Random& random) {
  const double size = std::sqrt(-2 * portable_log(1 - random.uniform()));
  return size * sin_cos(random.bits()).cos;
}

}  // namespace

Survey::Survey(const SynthOptions& options)
    : scene_(scene_of(options)),
      platform_(platform_of(options.from)),
      points_(options.points),
      noise_(options.noise),
      offset_(options.offset) {
  Random random(options.seed);
  first_seed_ = random.bits();
  const auto stand = [&](Vec3d place, double height, double error) {
    stations_.push_back({Ground::under(place) + Vec3d{0, 0, height},
                         random_direction(random) * error, random.uniform()});
  };
  switch (platform_) {
    case Platform::tripods:
      for (const Vec3d place : tripod_places) stand(place, tripod_height, 0);
      fit_steps();
      break;
    case Platform::drive:
      for (int i = 0; i < drive_frames; ++i) stand(drive_place(i), drive_height, drive_pose_error);
      fit_steps();
      break;
    case Platform::air:
      rings_ = std::llround(std::sqrt(double(points_)));
      break;
  }
}

/// A coarse trial tells how many rays are lost to the sky.
void Survey::fit_steps() {
  const bool drives = platform_ == Platform::drive;
  rings_ = drives ? drive_rings : 128;
  steps_ = drives ? 60 : 100;
  std::uint64_t hits = 0;
  for (std::uint64_t number = 0; number < rays(); ++number) {
    hits += std::uint64_t(scene_.cast(station_ray(number), station_range) < station_range);
  }
  const double rays_each = double(points_) * double(rings_ * steps_) / double(hits);
  if (!drives) {
    rings_ = std::llround(std::sqrt(rays_each * (tripod_fan.highest - tripod_fan.lowest)));
  }
  steps_ = std::llround(rays_each / double(rings_));
}

std::vector<Vec3d> Survey::stations() const {
  std::vector<Vec3d> places;
  places.reserve(stations_.size());
  for (const Station& station : stations_) {
    places.push_back(station.position + station.pose_error + offset_);
  }
  return places;
}

std::uint64_t Survey::rays() const {
  return platform_ == Platform::air ? points_ : stations_.size() * rings_ * steps_;
}

Bounds Survey::bounds() const {
  return {scene_.bounds().low + offset_, scene_.bounds().high + offset_};
}

Ray Survey::station_ray(std::uint64_t number) const {
  const std::uint64_t step = number / rings_;
  const Station& station = stations_[step / steps_];
  const Fan fan = platform_ == Platform::drive ? drive_fan : tripod_fan;
  const double share = (double(number % rings_) + 0.5) / double(rings_);
  const SinCos up = sin_cos_turns(fan.lowest + (fan.highest - fan.lowest) * share);
  const SinCos around = sin_cos_turns(station.heading + double(step % steps_) / double(steps_));
  return {station.position, {around.cos * up.cos, around.sin * up.cos, up.sin}};
}

/// The scan lines, laid end to end, are cut into one cell for each ray to aim at.
Ray Survey::flight_ray(std::uint64_t number, Random& random) const {
  const double along = (double(number) + random.uniform()) * double(rings_) / double(points_);
  const double line = std::min(std::floor(along), double(rings_ - 1));
  // A millimetre inside the ground's edge, since a ray ends a little before its aim.
  const double half = scene_.ground().half_side - 0.001;
  const Vec3d aim = Ground::under({half * (2 * (along - line) - 1),
                                   half * (2 * (line + random.uniform()) / double(rings_) - 1), 0});
  const double lean = flight_lean * std::sqrt(random.uniform());
  const SinCos towards = sin_cos(random.bits());
  const Vec3d back{lean * towards.cos, lean * towards.sin, 1};
  return {aim + back * (Scene::sky - aim.z), -normalized(back)};
}

std::optional<Return> Survey::shoot(std::uint64_t number) const {
  Random random(first_seed_ + number);
  const bool flies = platform_ == Platform::air;
  const Ray ray = flies ? flight_ray(number, random) : station_ray(number);
  const double limit = flies ? 2 * Scene::sky : station_range;
  const double range = scene_.cast(ray, limit);
  if (range >= limit) return std::nullopt;
  const double sigma = noise_ * (platform_ == Platform::tripods ? 1 + range / station_range : 1);
  const Vec3d error = flies ? Vec3d{} : stations_[number / (rings_ * steps_)].pose_error;
  return Return{ray.at(range + sigma * gaussian(random)) + error + offset_, -ray.direction};
}

}  // namespace ashlar::site
