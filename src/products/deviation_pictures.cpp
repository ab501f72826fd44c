#include "src/products/deviation_pictures.hpp"

#include <mutex>

#include "src/io/write/png.hpp"

namespace ashlar {
namespace {

constexpr int widest_picture = 900, tallest_picture = 680, picture_margin = 6;
/// In pixels. A point counts for the mesh that shows if it lies so near behind that.
constexpr double visible_depth = 4;
/// In pixels. A pixel takes the mean of the points in the least square that has enough of them.
constexpr int widest_mean = 7;
constexpr float ample_points = 4;
/// Of the area that faces up. With less facing down, there is nothing to see from below.
constexpr double least_underside_share = 0.1;

class Canvas {
 public:
  Canvas(std::string caption, Vec3d eye, std::span<const Vec3d> corners)
      : caption_(std::move(caption)), projection_(Projection::facing(eye, corners.front())) {
    Bounds box;
    for (const Vec3d p : corners) box.add(projection_(p));
    pixel_ = std::max({box.size().x / (widest_picture - 2 * picture_margin),
                       box.size().y / (tallest_picture - 2 * picture_margin), 1e-100});
    height_ = int(box.size().y / pixel_) + 2 * picture_margin;
    const Vec3d corner{(box.low.x + box.high.x - widest_picture * pixel_) / 2,
                       box.high.y + picture_margin * pixel_, 0};
    in_pixels_ = {projection_.right / pixel_, -projection_.up / pixel_, projection_.out / pixel_,
                  projection_.in_world(corner)};
    nearest_.resize(std::size_t(widest_picture) * height_);
  }

  void draw(const SoupFace& face) {
    const TriangleCorners t = in_pixels_(face);
    // With y down, a face that looks this way is wound clockwise.
    if (turn_of(t) >= 0) return;
    for_each_pixel(t, widest_picture, height_, [&](std::int64_t x, std::int64_t y, Vec3d shares) {
      const double light = dot(normalized(cross(t[2] - t[0], t[1] - t[0])), {-0.35, -0.45, 0.82});
      const Seen seen{float(dot(shares, {t[0].z, t[1].z, t[2].z})),
                      std::uint8_t(255 * std::clamp(light, 0.0, 1.0)),
                      int(face[0].filled) + int(face[1].filled) + int(face[2].filled) > 1};
      Seen& old = nearest_[y * widest_picture + x];
      old = std::max(old, seen);
    });
  }

  [[nodiscard]] DeviationPicture finish(std::span<const Probe> sample, const Deviations& all) && {
    std::vector<std::pair<float, float>> sums(nearest_.size());
    for (const Probe& probe : sample) {
      const Vec3d normal = probe.normal.as<double>() / 127;
      const Vec3d at = in_pixels_(probe.position - normal * probe.distance) + Vec3d{0.5, 0.5, 0};
      if (std::abs(probe.distance) > all.stray_distance || dot(normal, projection_.out) <= 0 ||
          !(at.x >= 0 && at.x < widest_picture && at.y >= 0 && at.y < height_))
        continue;
      const std::size_t i = std::size_t(at.y) * widest_picture + std::size_t(at.x);
      if (std::abs(at.z - nearest_[i].depth) < visible_depth)
        sums[i] = {sums[i].first + float(probe.distance / all.range), sums[i].second + 1};
    }
    std::vector<std::uint8_t> rgb(3 * nearest_.size(), 255);
    for (std::size_t i = 0; i < nearest_.size(); ++i) {
      if (nearest_[i].depth == -INFINITY) continue;
      const std::optional<double> mean =
          mean_around(int(i % widest_picture), int(i / widest_picture), sums);
      const Rgb colour = nearest_[i].filled ? filled_colour
                         : mean             ? colour_of_deviation(*mean)
                                            : unmeasured_colour;
      for (int k = 0; k < 3; ++k)
        rgb[3 * i + k] =
            std::uint8_t(colour[k] * std::min(1.0, 0.6 + 0.45 * nearest_[i].light / 255));
    }
    nearest_ = std::vector<Seen>();
    return {caption_, encode_png(rgb, widest_picture, height_), widest_picture * pixel_,
            double(widest_picture) / height_};
  }

 private:
  struct Seen {
    float depth = -INFINITY;
    std::uint8_t light = 0;
    bool filled = false;
    // NOLINTNEXTLINE(modernize-use-nullptr): misfires on every defaulted <=>
    friend auto operator<=>(const Seen&, const Seen&) = default;
  };

  [[nodiscard]] std::optional<double> mean_around(
      int x, int y, std::span<const std::pair<float, float>> sums) const {
    const float depth = nearest_[y * widest_picture + x].depth;
    float sum = 0, count = 0;
    for (int ring = 0; ring <= widest_mean && count < ample_points; ++ring) {
      for (int v = std::max(0, y - ring); v <= std::min(height_ - 1, y + ring); ++v) {
        for (int u = x - ring; u <= x + ring; u += std::abs(v - y) == ring ? 1 : 2 * ring) {
          const int i = v * widest_picture + u;
          if (u < 0 || u >= widest_picture || sums[i].second == 0 ||
              std::abs(nearest_[i].depth - depth) > visible_depth + 2 * ring)
            continue;
          sum += sums[i].first;
          count += sums[i].second;
        }
      }
    }
    return count > 0 ? std::optional(sum / count) : std::nullopt;
  }

  std::string caption_;
  Projection projection_;
  double pixel_;
  int height_;
  Projection in_pixels_;  ///< With y down.
  std::vector<Seen> nearest_;
};

}  // namespace

Rgb colour_of_deviation(double share) {
  // Whole steps read better than a ramp, and pack smaller.
  constexpr int steps = 10;
  constexpr Vec3d inside{24, 84, 170}, on_mesh{246, 246, 240}, outside{186, 22, 38};
  const double step = std::round(std::clamp(share, -1.0, 1.0) * steps) / steps;
  const Vec3d colour = on_mesh + ((step < 0 ? inside : outside) - on_mesh) * std::abs(step);
  return {std::uint8_t(colour.x), std::uint8_t(colour.y), std::uint8_t(colour.z)};
}

std::vector<DeviationPicture> draw_deviations(const Soup& mesh, const Extent& extent,
                                              std::span<const Probe> sample,
                                              const Deviations& deviations) {
  // The pictures frame what was measured, which from a corner is less than the mesh's box.
  constexpr std::size_t framing_points = 20'000;
  std::vector<Vec3d> corners;
  for (std::size_t i = 0; i < sample.size(); i += sample.size() / framing_points + 1) {
    if (std::abs(sample[i].distance) <= deviations.stray_distance)
      corners.push_back(sample[i].position);
  }
  if (corners.size() < 2) corners = {extent.bounds.low, extent.bounds.high};
  std::vector<Canvas> canvases;
  canvases.emplace_back("From above, with north up", Vec3d{0, 0, 1}, corners);
  if (extent.back > least_underside_share * extent.front)
    canvases.emplace_back("From below, with north up", Vec3d{0, 0, -1}, corners);
  else
    canvases.emplace_back("From the south-east", Vec3d{1, -0.6, 0.85}, corners);
  canvases.emplace_back("From the south-west", Vec3d{-0.6, -1, 0.85}, corners);
  canvases.emplace_back("From the north-east", Vec3d{0.6, 1, 0.85}, corners);
  std::vector<std::mutex> mutexes(canvases.size());
  mesh.for_each([&](std::span<const SoupFace> faces, const SoupLayout&) {
    for (std::size_t i = 0; i < canvases.size(); ++i) {
      const std::lock_guard lock(mutexes[i]);
      for (const SoupFace& face : faces) canvases[i].draw(face);
    }
  });
  std::vector<DeviationPicture> pictures;
  pictures.reserve(canvases.size());
  for (Canvas& canvas : canvases) pictures.push_back(std::move(canvas).finish(sample, deviations));
  return pictures;
}

}  // namespace ashlar
