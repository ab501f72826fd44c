#include "src/io/write/raster.hpp"

#include <png.h>
#include <stdexcept>

namespace ashlar {

Preview::Preview(const Bounds& bounds) : centre_((bounds.low + bounds.high) / 2), buffer_(pixels) {
  const Vec3d y{0, 1, 0};
  const Vec3d z{0, 0, 1};
  for (const auto& [eye, up] :
       {std::pair(Vec3d{0.5, -1, 0.7}, z), std::pair(Vec3d{-0.7, 1, -0.5}, z), std::pair(z, y),
        std::pair(Vec3d{-1, 0.4, -0.8}, y)}) {
    const Vec3d right = normalized(cross(up, eye));
    const Vec3d down = normalized(cross(right, eye));
    const double across =
        std::max(dot(max(right, -right), bounds.size()), dot(max(down, -down), bounds.size()));
    views_.push_back({{right, down, normalized(eye)},
                      0.96 * edge / std::max({across, 0.01 * norm(bounds.size()), 1e-300})});
  }
}

void Preview::fill(std::size_t view, const std::array<Vec3d, 3>& corners, std::uint32_t colour) {
  const auto& [a, b, c] = corners;
  const double area = cross(b - a, c - a).z;
  const Vec3d low = max(min(a, min(b, c)), Vec3d{});
  const Vec3d high = min(max(a, max(b, c)), Vec3d::all(edge - 1));
  for (int y = int(std::ceil(low.y)); y <= high.y && area != 0; ++y) {
    for (int x = int(std::ceil(low.x)); x <= high.x; ++x) {
      const Vec3d p = Vec3d{double(x), double(y), 0} - a;
      const double u = cross(p, c - a).z / area;
      const double v = cross(b - a, p).z / area;
      if (u < -1e-9 || v < -1e-9 || u + v > 1 + 1e-9) continue;
      const auto nearness =
          std::uint64_t(std::max(1.0, 0x1p30 + 4096 * (a.z + u * (b.z - a.z) + v * (c.z - a.z))));
      std::uint64_t& pixel = buffer_[(view / 2 * edge + y) * 2 * edge + view % 2 * edge + x];
      pixel = std::max(pixel, nearness << 24U | colour);
    }
  }
}

void Preview::draw(const TileMesh& mesh, bool colours, double far_from_data) {
  std::vector<Vec3d> projected(mesh.vertices.size());
  for (std::size_t view = 0; view < views_.size(); ++view) {
    const auto& [axes, scale] = views_[view];
    for (std::size_t i = 0; i < projected.size(); ++i) {
      const Vec3d p = (mesh.vertices[i].position - centre_) * scale;
      projected[i] = {edge / 2.0 + dot(p, axes[0]), edge / 2.0 + dot(p, axes[1]), dot(p, axes[2])};
    }
    for (const auto& [a, b, c] : mesh.faces) {
      const std::array corners{projected[a], projected[b], projected[c]};
      const Vec3d low = min(corners[0], min(corners[1], corners[2]));
      const Vec3d high = max(corners[0], max(corners[1], corners[2]));
      if (int(low.x) == int(high.x) || int(low.y) == int(high.y)) continue;
      const Attributes& first = mesh.vertices[a].attributes;
      // Dark colours are lifted, or they would hide the shape.
      Vec3d paint =
          colours
              ? Vec3<int>{first.colour[0], first.colour[1], first.colour[2]}.as<double>() * 0.75 +
                    Vec3d::all(63)
              : Vec3d{232, 224, 208};
      if (first.distance > far_from_data) paint = {245, 140, 50};
      const double light =
          std::abs(dot(normalized(cross(corners[1] - corners[0], corners[2] - corners[0])),
                       {-0.35, -0.45, 0.82}));
      const Vec3i shade = (paint * (colours ? 0.5 + 0.5 * light : 0.2 + 0.8 * light)).as<int>();
      fill(view, corners, shade.x << 16 | shade.y << 8 | shade.z);
    }
  }
}

void Preview::merge(std::span<const std::uint64_t> other) {
  for (std::size_t i = 0; i < other.size(); ++i) buffer_[i] = std::max(buffer_[i], other[i]);
}

std::string Preview::png() const {
  std::vector<std::uint8_t> rgb;
  rgb.reserve(3 * pixels);
  for (const std::uint64_t pixel : buffer_) {
    for (const unsigned shift : {16U, 8U, 0U})
      rgb.push_back(pixel == 0 ? 255 : std::uint8_t(pixel >> shift));
  }
  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  image.width = image.height = 2 * edge;
  image.format = PNG_FORMAT_RGB;
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
  std::string bytes(size, '\0');
  if (png_image_write_to_memory(&image, bytes.data(), &size, 0, rgb.data(), 0, nullptr) == 0)
    throw std::runtime_error(image.message);
  bytes.resize(size);
  return bytes;
}

}  // namespace ashlar
