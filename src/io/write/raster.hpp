// Shaded pictures of a mesh that is never held whole.
#pragma once

#include <string>

#include "src/mesh/core/tile_mesh.hpp"

namespace ashlar {

/// Four orthographic views: from above, from two corners with z up, and from one with y up.
class Preview {
 public:
  static constexpr int edge = 600;
  static constexpr std::size_t pixels = std::size_t{4} * edge * edge;

  explicit Preview(const Bounds& bounds);

  /// \param far_from_data beyond this distance the surface is tinted
  void draw(const TileMesh& mesh, bool colours, double far_from_data);
  /// The order in which meshes are drawn, or pictures merged, changes nothing.
  void merge(std::span<const std::uint64_t> other);
  [[nodiscard]] std::span<const std::uint64_t> buffer() const { return buffer_; }
  [[nodiscard]] std::string png() const;

 private:
  struct View {
    std::array<Vec3d, 3> axes;  ///< Right, down, and towards the eye.
    double scale;
  };
  void fill(std::size_t view, const std::array<Vec3d, 3>& corners, std::uint32_t colour);

  Vec3d centre_;
  std::vector<View> views_;
  std::vector<std::uint64_t> buffer_;  ///< Nearness above colour; 0 where nothing is.
};

}  // namespace ashlar
