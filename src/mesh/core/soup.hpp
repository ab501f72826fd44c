// A mesh of any size as loose triangles, whichever files or store it comes from.
#pragma once

#include <filesystem>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "src/mesh/core/tile_mesh.hpp"
#include "src/mesh/core/triangle_distance.hpp"

namespace ashlar {

using Rgb = std::array<std::uint8_t, 3>;

struct Picture {
  int width = 0, height = 0;
  std::vector<std::uint8_t> rgb;  ///< Row by row from the top.

  /// Between the four nearest texels. The picture repeats beyond its edges.
  [[nodiscard]] Vec3d at(double u, double v) const;
};

struct SoupCorner {
  Vec3d position;
  TexturePlace place = {};
  Rgb colour = {};
  bool filled = false;
};
using SoupFace = std::array<SoupCorner, 3>;

[[nodiscard]] inline TriangleCorners positions_of(const SoupFace& face) {
  return {face[0].position, face[1].position, face[2].position};
}

/// What the corners of some faces say besides their finite positions.
struct SoupLayout {
  bool colours = false, filled = false;
  const Picture* picture = nullptr;  ///< In which their places lie.
};
using SoupVisitor = std::function<void(std::span<const SoupFace>, const SoupLayout&)>;

/// Gathers faces, and hands them on some thousands at a time.
class SoupBatch {
 public:
  explicit SoupBatch(const SoupVisitor& visit) : visit_(visit) {}

  void add(const SoupFace& face) {
    faces_.push_back(face);
    if (faces_.size() == most_faces) flush();
  }
  /// Call it at the end, and before the layout changes.
  void flush();

  SoupLayout layout;

 private:
  static constexpr std::size_t most_faces = 2048;
  const SoupVisitor& visit_;
  std::vector<SoupFace> faces_;
};

struct Soup {
  std::filesystem::path name;  ///< For messages.
  std::size_t parts = 1;
  /// Several threads may call it at once.
  std::function<void(std::size_t part, const SoupVisitor&)> read;
  std::string crs = {};
  int threads = 1;
  std::function<void()> stop_point = {};  ///< May throw.

  /// `visit` is called from several threads at once, and in no fixed order.
  void for_each(const SoupVisitor& visit) const;
  void for_each_in_order(const SoupVisitor& visit) const;
};

}  // namespace ashlar
