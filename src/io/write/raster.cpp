#include "src/io/write/raster.hpp"

#include <fmt/core.h>

#include "src/base/round_number.hpp"
#include "src/io/write/lettering.hpp"
#include "src/io/write/png.hpp"

namespace ashlar {
namespace {

constexpr std::uint32_t ink = 0x202020, paper = 0xffffff, filled_in = 0xf58c32, missed = 0xe0103c;
constexpr unsigned colour_bits = 24;
constexpr int dot_pixels = 2, margin = 10;
/// In pixels of depth. A missed place shows through the mesh that lies so near before it.
constexpr double see_through = 6;

/// Positive floats sort as their bits do.
std::uint64_t as_depth(double nearness) {
  return std::uint64_t{std::bit_cast<std::uint32_t>(float(nearness))} << colour_bits;
}

Vec3d channels_of(std::uint32_t colour) {
  return {double(colour >> 16U), double(colour >> 8U & 255U), double(colour & 255U)};
}

const std::uint8_t* texel_at(const TileMesh& mesh, const Face& face, Vec3d shares,
                             std::span<const std::uint8_t> image, int width) {
  const int height = int(image.size() / 3) / width;
  Vec3d at;
  for (int i = 0; i < 3; ++i)
    at += Vec3d{mesh.places[face[i]][0], mesh.places[face[i]][1], 0} * shares[i];
  return &image[3 * (std::size_t(std::clamp(int(at.y * height), 0, height - 1)) * width +
                     std::clamp(int(at.x * width), 0, width - 1))];
}

}  // namespace

Vec3d Preview::project(std::size_t view, Vec3d position) const {
  const View& from = views_.at(view);
  const Vec3d p = (position - from.centre) * (edge / from.width);
  const Vec3d at{dot(p, from.axes[0]), dot(p, from.axes[1]), dot(p, from.axes[2])};
  constexpr double middle = edge / 2.0, farthest = 64 * edge;
  if (!from.perspective) return {middle + at.x, middle + at.y, std::max(1.0, farthest + at.z)};
  const double nearness = -edge / from.width / at.z;
  const Vec3d seen{middle + at.x * nearness, middle + at.y * nearness, nearness};
  return at.z < 0 && std::abs(seen.x) + std::abs(seen.y) < farthest ? seen : Vec3d{};
}

std::uint64_t& Preview::pixel(std::size_t view, int x, int y) {
  return buffer_[(view / 2 * edge + y) * 2 * edge + view % 2 * edge + x];
}

template <class ColourAt>
void Preview::fill(std::size_t view, const std::array<Vec3d, 3>& corners,
                   const ColourAt& colour_at) {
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
      std::uint64_t& old = pixel(view, x, y);
      const double nearness = a.z + u * (b.z - a.z) + v * (c.z - a.z);
      const Vec3d shares = views_.at(view).perspective
                               ? Vec3d{(1 - u - v) * a.z, u * b.z, v * c.z} / nearness
                               : Vec3d{1 - u - v, u, v};
      old = std::max(old, as_depth(nearness) | colour_at(shares));
    }
  }
}

void Preview::draw(const TileMesh& mesh, bool colours, double far_from_data,
                   std::span<const std::uint8_t> image, int width) {
  std::vector<Vec3d> projected(mesh.vertices.size());
  for (std::size_t view = 0; view < views_.size(); ++view) {
    const View& from = views_.at(view);
    const Vec3d lamp = from.axes[0] * -0.35 + from.axes[1] * -0.45 + from.axes[2] * 0.82;
    for (std::size_t i = 0; i < projected.size(); ++i)
      projected[i] = project(view, mesh.vertices[i].position);
    for (const Face& face : mesh.faces) {
      const auto [a, b, c] = face;
      const std::array corners{projected[a], projected[b], projected[c]};
      const Vec3d low = min(corners[0], min(corners[1], corners[2]));
      const Vec3d high = max(corners[0], max(corners[1], corners[2]));
      if (low.z == 0 || std::max(low.x, low.y) > edge || std::min(high.x, high.y) < 0 ||
          std::floor(low.x) == std::floor(high.x) || std::floor(low.y) == std::floor(high.y))
        continue;
      // With y down, a face that looks this way is wound clockwise.
      if (from.cut_away && cross(corners[1] - corners[0], corners[2] - corners[0]).z > 0) continue;
      const TileVertex& first = mesh.vertices[a];
      const bool filled = first.attributes.distance > std::ldexp(far_from_data, first.level);
      const double light =
          std::abs(dot(lamp, normalized(cross(mesh.vertices[b].position - first.position,
                                              mesh.vertices[c].position - first.position))));
      fill(view, corners, [&](Vec3d shares) {
        const std::uint8_t* own = image.empty() ? first.attributes.colour.data()
                                                : texel_at(mesh, face, shares, image, width);
        // Dark colours are lifted, or they would hide the shape.
        const Vec3d paint = filled ? channels_of(filled_in)
                            : colours
                                ? Vec3i{own[0], own[1], own[2]}.as<double>() * 0.75 + Vec3d::all(63)
                                : Vec3d{232, 224, 208};
        const Vec3i shade = (paint * (colours ? 0.5 + 0.5 * light : 0.2 + 0.8 * light)).as<int>();
        return std::uint32_t(shade.x << 16 | shade.y << 8 | shade.z);
      });
    }
  }
}

void Preview::paint(std::size_t view, int x, int y, int width, int height, std::uint32_t colour) {
  for (int row = std::max(y, 0); row < std::min(y + height, edge); ++row) {
    for (int column = std::max(x, 0); column < std::min(x + width, edge); ++column) {
      std::uint64_t& old = pixel(view, column, row);
      old = std::max<std::uint64_t>(old >> colour_bits, 1) << colour_bits | colour;
    }
  }
}

void Preview::mark_missed(std::span<const Vec3d> places) {
  has_misses_ = !places.empty();
  for (std::size_t view = 0; view < views_.size(); ++view) {
    for (const Vec3d place : places) {
      const Vec3d at = project(view, place);
      if (at.z == 0 || std::min(at.x, at.y) < 0 || std::max(at.x, at.y) >= edge) continue;
      const double nearer =
          views_.at(view).perspective ? at.z * (1 + see_through / 100) : at.z + see_through;
      if (as_depth(nearer) >= pixel(view, int(at.x), int(at.y)))
        paint(view, int(at.x) - 2, int(at.y) - 2, 5, 5, missed);
    }
  }
}

void Preview::write(std::size_t view, int x, int y, const std::string& text, std::uint32_t colour) {
  if (text.empty()) return;
  paint(view, x - dot_pixels, y - dot_pixels, (int(text.size()) * letter_pitch + 1) * dot_pixels,
        (letter_height + 2) * dot_pixels, paper);
  spell(text, [&](int column, int row) {
    paint(view, x + column * dot_pixels, y + row * dot_pixels, dot_pixels, dot_pixels, colour);
  });
}

void Preview::add_captions(const std::string& unit) {
  constexpr int line = (letter_height + 2) * dot_pixels;
  for (std::size_t view = 0; view < views_.size(); ++view) {
    const View& from = views_.at(view);
    write(view, margin, margin, from.caption, ink);
    if (from.perspective) continue;
    const double length = round_number_below(from.width / 4);
    const int bar = int(std::lround(length / from.width * edge));
    paint(view, margin - 2, edge - margin - 6, bar + 4, 8, paper);
    paint(view, margin, edge - margin - 4, bar, 4, ink);
    write(view, margin, edge - margin - 4 - line, fmt::format("{:g} {}", length, unit), ink);
  }
  write(1, edge - 100, margin, "filled in", filled_in);
  if (has_misses_) write(1, edge - 100, margin + line, "missed", missed);
}

void Preview::merge(std::span<const std::uint64_t> other) {
  for (std::size_t i = 0; i < other.size(); ++i) buffer_[i] = std::max(buffer_[i], other[i]);
}

std::string Preview::png() const {
  std::vector<std::uint8_t> rgb;
  rgb.reserve(3 * pixels);
  for (const std::uint64_t value : buffer_) {
    for (const unsigned shift : {16U, 8U, 0U})
      rgb.push_back(value == 0 ? 255 : std::uint8_t(value >> shift));
  }
  return encode_png(rgb, 2 * edge, 2 * edge);
}

}  // namespace ashlar
