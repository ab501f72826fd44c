// Gives tiles of a mesh their atlases, from the stored colours. See docs/export.md.
#pragma once

#include "src/mesh/texture/baking.hpp"
#include "streaming/ingest/pyramid.hpp"
#include "streaming/model/mesh_layer.hpp"
#include "streaming/model/options.hpp"
#include "streaming/model/survey.hpp"

namespace ashlar {

/// It may be shared among tasks.
class Texturing {
 public:
  /// Of the copies of the mesh that `apply` makes.
  static constexpr std::size_t bytes_per_face = 120;

  /// \param sums on the mesh's lattice, with those colours
  /// \param options whose `simplify` is the distance that `faces` led to
  Texturing(Engine& engine, const StoredMesh& mesh, const StoredPoints& points,
            const Survey& survey, const Summing& painting, const Pyramid& sums,
            const ExportOptions& options);

  /// For the stages that call `apply`.
  void declare(Stage& stage) const;
  /// What `apply` takes besides those copies. It goes through the index, so ask once.
  [[nodiscard]] std::size_t memory_bytes() const;
  /// About the share of a tile's atlas that a piece fills.
  [[nodiscard]] double share_of_atlas(const Entry& piece) const;
  [[nodiscard]] double texel(int detail) const { return resolution_.texel(detail); }

  /// The mesh with its image, and its vertices split between charts.
  /// \param world where its vertices lie, if it has been moved from there
  /// \param detail how many times the texels are doubled \param error of that level of detail
  [[nodiscard]] TileMesh apply(const TileMesh& mesh, std::span<const Vec3d> world = {},
                               int detail = 0, double error = 0) const;

  /// The same, with its image as it was painted, and that image's width.
  struct Painted {
    TileMesh mesh;
    std::vector<std::uint8_t> rgb;
    int width = 0;
  };
  [[nodiscard]] Painted painted(const TileMesh& mesh) const;

 private:
  /// The atlas, three bytes a texel. \param reach how far the mesh may lie from the points
  [[nodiscard]] std::vector<std::uint8_t> paint(const TileMesh& mesh, const texture::Atlas& atlas,
                                                const texture::Resolution& resolution,
                                                double reach) const;

  texture::Resolution resolution_;
  Pyramid colours_;
  double reach_;
  bool small_;
  double widening_ = 1;  ///< Of the texels, for a file that is to be small.
};

}  // namespace ashlar
