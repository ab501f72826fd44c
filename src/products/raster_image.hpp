// Terrain models, orthoimages and elevations. See docs/products.md.
#pragma once

#include "src/products/depths.hpp"

namespace ashlar {

struct RasterOptions {
  double cell = 1;
  bool colour = false;
  /// The direction of the view. With it, what faces away is left out.
  std::optional<Vec3d> towards = {};
  std::optional<Bounds> within = {};
  std::filesystem::path scratch_folder = {};
};

struct RasterResult {
  CellGrid grid;
  DepthOptions view;
  std::uint64_t covered = 0;  ///< Cells.
  std::optional<double> filled_share = {};
  double least = INFINITY, greatest = -INFINITY;  ///< Of the heights or the depths.
};

/// \throws UsageError for too many cells; InputError if the mesh has no colours or covers no cell
RasterResult write_raster(const Soup& mesh, const RasterOptions& options,
                          const std::filesystem::path& output);

}  // namespace ashlar
