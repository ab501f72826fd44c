#include "src/products/raster_image.hpp"

#include <fmt/core.h>

#include <bit>

#include "src/base/error.hpp"
#include "src/base/round_number.hpp"
#include "src/io/write/geotiff.hpp"

namespace ashlar {
namespace {

/// Of what faces away. With less facing the viewer, the mesh is seen from behind, and is shown so.
constexpr double least_front_share = 0.1;
/// In the data's unit. Beyond it a float's steps pass a thousandth.
constexpr double farthest_float_depth = 8192;

CellGrid grid_for(const Bounds& box, double cell) {
  if (const std::optional<CellGrid> grid = CellGrid::over(box, cell)) return *grid;
  double enough = round_number_above(cell);
  while (enough < 1e300 && !CellGrid::over(box, enough)) enough = round_number_above(1.5 * enough);
  throw UsageError(
      fmt::format("--cell {:g} would give {:.3g} by {:.3g} pixels, and 17 billion are the most",
                  cell, box.size().x / cell, box.size().y / cell),
      fmt::format("give --cell {:g} or more, or --bounds", enough));
}

std::uint32_t as_sample(const DepthPixel& pixel, bool colour) {
  if (!colour) return std::bit_cast<std::uint32_t>(pixel.empty() ? NAN : pixel.depth);
  const auto [red, green, blue] = pixel.colour;
  return std::bit_cast<std::uint32_t>(
      std::array{red, green, blue, std::uint8_t(pixel.empty() ? 0 : 255)});
}

}  // namespace

RasterResult write_raster(const Soup& mesh, const RasterOptions& options,
                          const std::filesystem::path& output) {
  DepthOptions view{.within = options.within};
  if (options.towards) view.projection = Projection::facing(-*options.towards);
  const Extent extent = measure_extent(mesh, view.projection, options.within);
  if (options.colour && !extent.coloured)
    throw InputError(mesh.name, "the mesh has no colours",
                     "leave out --colour, or name a mesh that was made from coloured scans");
  view.fronts_only = options.towards && extent.front >= least_front_share * extent.back;
  if (!view.projection.is_plan() && std::abs(extent.bounds.low.z) > farthest_float_depth)
    view.zero = std::floor(extent.bounds.low.z);
  const CellGrid grid = grid_for(extent.bounds, options.cell);
  const SpooledDepths depths(mesh, grid, view, options.scratch_folder);

  GeoTiff file(output, {std::uint32_t(grid.width), std::uint32_t(grid.height),
                        double(grid.left) * grid.cell, double(grid.top) * grid.cell, grid.cell,
                        options.colour, view.projection.is_plan() ? mesh.crs : ""});
  RasterResult result{grid, view};
  constexpr std::int64_t edge = GeoTiff::tile_edge;
  std::uint64_t filled = 0;
  std::vector<DepthPixel> pixels;
  std::vector<std::uint32_t> tile(edge * edge);
  for (std::size_t number = 0; number < grid.blocks(); ++number) {
    if (mesh.stop_point) mesh.stop_point();
    depths.read(number, pixels);
    for (const DepthPixel& pixel : pixels) {
      if (pixel.empty()) continue;
      ++result.covered;
      filled += pixel.filled;
      result.least = std::min<double>(result.least, pixel.depth);
      result.greatest = std::max<double>(result.greatest, pixel.depth);
    }
    const CellGrid::Block block = grid.block(number);
    for (std::int64_t y = 0; y < block.height; y += edge) {
      for (std::int64_t x = 0; x < block.width; x += edge) {
        for (std::int64_t i = 0; i < edge * edge; ++i)
          tile[i] = as_sample(pixels[(y + i / edge) * CellGrid::block_edge + x + i % edge],
                              options.colour);
        file.write_tile(block.column + x, block.row + y, tile);
      }
    }
  }
  if (result.covered == 0)
    throw InputError(mesh.name, "the mesh covers the centre of no cell",
                     "give a smaller --cell, or look at it from another side with --towards");
  if (extent.marks_filled) result.filled_share = double(filled) / 255 / double(result.covered);
  file.commit();
  return result;
}

}  // namespace ashlar
