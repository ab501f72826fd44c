// Cuts a mesh into charts, each a parallel projection of some faces, and packs them into an image.
#pragma once

#include <vector>

#include "src/mesh/core/tile_mesh.hpp"

namespace ashlar::texture {

/// The most texels of an atlas, and of a chart's side.
inline constexpr std::size_t largest_atlas = 4 << 20;
inline constexpr int longest_chart = 1024;

/// How fine the colours are. A texel of level L is 2^L times the finest.
struct Resolution {
  double finest_texel = 0;
  int levels_below_mesh = 0;  ///< By which the points are finer than the mesh's finest voxel.
  int finest_mesh_level = 0;  ///< Its vertices may have come from any below.
  int least_level = 0;        ///< For a coarser level of detail.

  /// Wherever the mesh is coarser than its finest, so are the points.
  [[nodiscard]] int level_at(const TileVertex& vertex) const {
    return std::max(least_level,
                    vertex.level <= finest_mesh_level ? 0 : vertex.level + levels_below_mesh);
  }
  [[nodiscard]] double texel(int level) const { return std::ldexp(finest_texel, level); }
};

struct Chart {
  std::vector<std::uint32_t> faces;
  Vec3d origin;
  std::array<Vec3d, 3> axes;  ///< Right, down, and out of the surface; of unit length.
  int level = 0;
  double texel = 0;
  /// The texels around it that continue it, so that filtering and mipmaps show no seam.
  int gutter = 0;
  int width = 0, height = 0;  ///< With the gutter.
  int left = 0, top = 0;      ///< In the atlas.

  /// In texels. Texel (i, j) spans [i, i + 1) x [j, j + 1).
  [[nodiscard]] Vec3d project(Vec3d p) const {
    p = (p - origin) / texel;
    return {dot(p, axes[0]), dot(p, axes[1]), dot(p, axes[2])};
  }
  [[nodiscard]] Vec3d place(Vec3d at) const {
    return origin + (axes[0] * at.x + axes[1] * at.y + axes[2] * at.z) * texel;
  }
};

struct Atlas {
  std::vector<Chart> charts;
  int width = 0, height = 0;
};

/// Every face is in one chart. Texels are made coarser if the atlas would be too large.
/// \pre there are at most 100,000 faces, whose smallest charts then still fit
[[nodiscard]] Atlas lay_out(const TileMesh& mesh, Resolution resolution);

}  // namespace ashlar::texture
