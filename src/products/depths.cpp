#include "src/products/depths.hpp"

#include <mutex>

#include "src/base/byte_size.hpp"

namespace ashlar {
namespace {

constexpr std::size_t hit_buffer_bytes = 8 * mebibyte, hits_per_push = 16'384;

DepthPixel pixel_on(const SoupFace& face, const SoupLayout& layout, Vec3d shares, double depth) {
  Vec3d colour, place;
  double filled = 0;
  for (int i = 0; i < 3; ++i) {
    const SoupCorner& corner = face[i];
    colour += Vec3i{corner.colour[0], corner.colour[1], corner.colour[2]}.as<double>() * shares[i];
    place += Vec3d{corner.place[0], corner.place[1], 0} * shares[i];
    filled += corner.filled ? shares[i] : 0;
  }
  if (layout.picture != nullptr) colour = layout.picture->at(place.x, place.y);
  const auto byte = [](double x) { return std::uint8_t(std::lround(x)); };
  return {float(std::clamp(depth, -3e38, 3e38)) + 0.0F,
          {byte(colour.x), byte(colour.y), byte(colour.z)},
          byte(255 * filled)};
}

}  // namespace

std::optional<CellGrid> CellGrid::over(const Bounds& box, double cell) {
  const double left = std::floor(box.low.x / cell), top = std::ceil(box.high.y / cell);
  const double width = std::max(1.0, std::ceil(box.high.x / cell) - left);
  const double height = std::max(1.0, top - std::floor(box.low.y / cell));
  if (!(std::ceil(width / block_edge) * std::ceil(height / block_edge) <= most_blocks &&
        std::abs(left) + std::abs(top) < 0x1p46))
    return std::nullopt;
  return CellGrid{cell, std::int64_t(left), std::int64_t(top), std::int64_t(width),
                  std::int64_t(height)};
}

CellGrid::Block CellGrid::block(std::size_t number) const {
  const std::int64_t column = std::int64_t(number) % blocks_across() * block_edge;
  const std::int64_t row = std::int64_t(number) / blocks_across() * block_edge;
  return {column, row, std::min(block_edge, width - column), std::min(block_edge, height - row)};
}

SpooledDepths::SpooledDepths(const Soup& mesh, const CellGrid& grid, const DepthOptions& options,
                             const std::filesystem::path& folder)
    : hits_(folder, grid.blocks(), hit_buffer_bytes) {
  constexpr std::int64_t edge = CellGrid::block_edge;
  std::mutex mutex;
  mesh.for_each([&](std::span<const SoupFace> faces, const SoupLayout& layout) {
    std::vector<std::pair<std::size_t, Hit>> found;
    const auto push = [&] {
      if (mesh.stop_point) mesh.stop_point();
      const std::lock_guard lock(mutex);
      for (const auto& [block, hit] : found) hits_.push(block, hit);
      found.clear();
    };
    for (const SoupFace& face : faces) {
      TriangleCorners seen = options.projection(face);
      if (options.fronts_only && turn_of(seen) < 0) continue;
      for (Vec3d& p : seen)
        p = {(p.x - grid.x_of(0)) / grid.cell, (grid.y_of(0) - p.y) / grid.cell,
             p.z - options.zero};
      const auto hit = [&](std::int64_t x, std::int64_t y, Vec3d shares) {
        const double depth = dot(shares, {seen[0].z, seen[1].z, seen[2].z});
        if (options.within && !options.within->contains(options.projection.in_world(
                                  {grid.x_of(x), grid.y_of(y), depth + options.zero})))
          return;
        found.emplace_back(
            y / edge * grid.blocks_across() + x / edge,
            Hit{std::uint32_t(y % edge * edge + x % edge), pixel_on(face, layout, shares, depth)});
        if (found.size() == hits_per_push) push();
      };
      for_each_pixel(seen, grid.width, grid.height, hit);
    }
    push();
  });
  hits_.close_all();
}

void SpooledDepths::read(std::size_t block, std::vector<DepthPixel>& pixels) const {
  pixels.assign(CellGrid::block_edge * CellGrid::block_edge, {});
  hits_.for_each(
      block, [&](const Hit& hit) { pixels[hit.pixel] = std::max(pixels[hit.pixel], hit.value); });
}

}  // namespace ashlar
