// Shaded pictures of a mesh that is never held whole.
#pragma once

#include <string>

#include "src/io/write/views.hpp"
#include "src/mesh/core/tile_mesh.hpp"

namespace ashlar {

/// Four views, two by two.
class Preview {
 public:
  static constexpr int edge = 600;
  static constexpr std::size_t pixels = std::size_t{4} * edge * edge;

  explicit Preview(Views views) : views_(std::move(views)), buffer_(pixels) {}

  /// \param far_from_data beyond this distance the surface is tinted
  /// \param image three bytes a texel, if the mesh has places in one
  void draw(const TileMesh& mesh, bool colours, double far_from_data,
            std::span<const std::uint8_t> image = {}, int width = 0);
  /// The order in which meshes are drawn, or pictures merged, changes nothing.
  void merge(std::span<const std::uint64_t> other);
  [[nodiscard]] std::span<const std::uint64_t> buffer() const { return buffer_; }

  /// Once all is drawn: dots on scanned surface that has no mesh, and then the words and scale
  /// bars.
  void mark_missed(std::span<const Vec3d> places);
  /// \param unit of the data; empty if it is unknown
  void add_captions(const std::string& unit);
  [[nodiscard]] std::string png() const;

 private:
  /// In pixels, with z as a nearness that is linear across the picture; 0 behind the eye.
  [[nodiscard]] Vec3d project(std::size_t view, Vec3d position) const;
  [[nodiscard]] std::uint64_t& pixel(std::size_t view, int x, int y);
  /// \param colour_at gets the shares of the corners in a pixel
  template <class ColourAt>
  void fill(std::size_t view, const std::array<Vec3d, 3>& corners, const ColourAt& colour_at);
  void paint(std::size_t view, int x, int y, int width, int height, std::uint32_t colour);
  void write(std::size_t view, int x, int y, const std::string& text, std::uint32_t colour);

  Views views_;
  std::vector<std::uint64_t> buffer_;  ///< Nearness above colour; 0 where nothing is.
  bool has_misses_ = false;
};

}  // namespace ashlar
