#include "src/synth/virtual_scan.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "src/base/error.hpp"
#include "src/base/file.hpp"
#include "src/geometry/portable_math.hpp"
#include "src/io/read/depth/grey_png.hpp"

namespace ashlar {
namespace {

constexpr double radius = 1.4;  // Of a ball that holds each shape.
constexpr double distance = 4;
constexpr double steps_per_unit = 10'000;

// Each shape is its signed distance.
using Solid = double (*)(Vec3d);

double box(Vec3d p, Vec3d half) {
  const Vec3d beyond = max(p, -p) - half;
  return norm(max(beyond, Vec3d{})) + std::min(max_component(beyond), 0.0);
}

Vec3d slanted(Vec3d p) {
  static const Pose slant = Pose::from_quaternion(0.9, {0.1, 0.15, 0.25}, {});
  return slant.turn(p);
}

double chair(Vec3d p) {
  p = slanted(p);
  const Vec3d folded{std::abs(p.x), std::abs(p.y), p.z};
  const double seat = box(p, {0.5, 0.5, 0.05});
  const double legs = box(folded - Vec3d{0.44, 0.44, -0.45}, {0.06, 0.06, 0.45});
  const double posts = box(Vec3d{folded.x, p.y, p.z} - Vec3d{0.44, 0.44, 0.5}, {0.06, 0.06, 0.5});
  const double rail = box(p - Vec3d{0, 0.44, 0.94}, {0.5, 0.06, 0.06});
  const double spokes =
      box({std::min(folded.x, std::abs(folded.x - 0.21)), p.y - 0.44, p.z - 0.45}, {0, 0, 0.45}) -
      0.035;
  return std::min({seat, legs, posts, rail, spokes});
}

Solid find_solid(const std::string& name) {
  if (name == "chair") return chair;
  if (name == "sphere") return [](Vec3d p) { return norm(p) - 1; };
  if (name == "torus")
    return [](Vec3d p) { return norm(Vec3d{norm(Vec3d{p.x, p.y, 0}) - 1, p.z, 0}) - 0.35; };
  if (name == "plate") return [](Vec3d p) { return box(slanted(p), {0.8, 0.8, 0.002}); };
  throw UsageError(fmt::format("there are no views of '{}'", name),
                   "name sphere, torus, chair or plate");
}

/// Cameras wind down a sphere by the golden angle.
std::array<Vec3d, 3> camera_axes(int view, int views) {
  const double z = 1 - (2 * view + 1.0) / views;
  const SinCos around = sin_cos(Angle(view) * 0x9e3779b97f4a7c15);
  const Vec3d ahead =
      -Vec3d{around.cos * std::sqrt(1 - z * z), around.sin * std::sqrt(1 - z * z), z};
  const Vec3d right = normalized(cross(ahead, {0, 0, 1}));
  return {right, cross(ahead, right), ahead};
}

/// \return the depth, or 0
double shoot(Solid solid, Vec3d from, Vec3d step, const SynthOptions& options, Random& random) {
  const double length = norm(step);
  const double middle = -dot(from, step) / (length * length);
  const double inside = radius * radius - dot(from + step * middle, from + step * middle);
  if (inside <= 0) return 0;
  const double first = middle - std::sqrt(inside) / length;
  const double last = middle + std::sqrt(inside) / length;
  double depth = first;
  for (double gap = 1; gap > 2e-5 && depth < last; depth += gap / length)
    gap = solid(from + step * depth);
  if (options.outliers > 0 && random.uniform() < options.outliers)
    return first + random.uniform() * (std::min(depth, last) - first);
  if (depth >= last) return 0;
  return depth + options.noise * std::sqrt(-2 * portable_log(1 - random.uniform())) *
                     sin_cos(random.bits()).cos / length;
}

}  // namespace

void write_virtual_scan(const SynthOptions& options, const std::filesystem::path& folder) {
  const Solid solid = find_solid(options.shape);
  if (options.views < 1 || options.views > 5000 || options.pixels < 16 || options.pixels > 4096 ||
      !(options.noise >= 0 && options.noise <= 0.1) ||
      !(options.outliers >= 0 && options.outliers <= 1)) {
    throw UsageError(
        "the views cannot be taken",
        "give 1 to 5000 --views, 16 to 4096 --pixels, --noise up to 0.1 and --outliers up to 1");
  }
  create_folder(folder);
  const int width = options.pixels;
  const int height = width * 3 / 4;
  const Intrinsics camera{1.25 * height, 1.25 * height, (width - 1) / 2.0, (height - 1) / 2.0};
  Random random(options.seed);
  nlohmann::json scans;
  for (int view = 0; view < options.views; ++view) {
    const auto [x, y, z] = camera_axes(view, options.views);
    std::vector<std::uint16_t> pixels;
    for (int v = 0; v < height; ++v) {
      for (int u = 0; u < width; ++u) {
        const Vec3d step =
            x * ((u - camera.cx) / camera.fx) + y * ((v - camera.cy) / camera.fy) + z;
        pixels.push_back(std::uint16_t(
            std::lround(steps_per_unit * shoot(solid, z * -distance, step, options, random))));
      }
    }
    const std::string name = fmt::format("view-{:04}.png", view);
    write_depth_png(folder / name, width, pixels);
    const Vec3d t = options.offset - z * distance;
    scans.push_back(
        {{"file", name},
         {"intrinsics", {camera.fx, camera.fy, camera.cx, camera.cy}},
         {"depth_scale", steps_per_unit},
         {"pose", {x.x, y.x, z.x, t.x, x.y, y.y, z.y, t.y, x.z, y.z, z.z, t.z, 0, 0, 0, 1}}});
  }
  write_text_file(folder / "ashlar-scans.json", nlohmann::json{{"scans", scans}}.dump(1));
}

}  // namespace ashlar
