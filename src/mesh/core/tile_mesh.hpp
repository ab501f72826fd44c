// A mesh on its way out: a stretch of the whole, held in memory, with all that is known of its
// vertices.
#pragma once

#include <string>
#include <unordered_map>
#include <vector>

#include "src/base/hash.hpp"
#include "src/mesh/core/mesh_piece.hpp"
#include "src/points/point_field.hpp"

namespace ashlar {

struct Attributes {
  Vec3f normal;
  float distance = 0;  ///< To the nearest data, in world units.
  std::array<std::uint8_t, 3> colour{};
  std::uint8_t valence = 0;  ///< Its faces in the whole mesh.
};

struct TileVertex {
  Vec3d position;
  std::uint64_t id = 0;  ///< Its place in the whole mesh.
  Attributes attributes;
  std::uint8_t seen = 0;  ///< How many of its faces this mesh has, or stands for.
  std::uint8_t filled = 0;
  std::uint8_t level = 0;  ///< That suits the spacing of its points.
  std::uint8_t unused = 0;

  [[nodiscard]] bool shared() const { return seen < attributes.valence; }
};
static_assert(sizeof(TileVertex) == 56);

inline constexpr unsigned stored_id_bits = 40;
/// Of the vertex of the whole mesh that it is, or that it lies beside if a cut has made it.
[[nodiscard]] inline std::uint64_t stored_id(const TileVertex& vertex) {
  return vertex.id & ((std::uint64_t{1} << stored_id_bits) - 1);
}

/// From the image's top left corner, in its widths and heights.
using TexturePlace = std::array<float, 2>;

struct TileMesh {
  /// Drops the vertices that no face uses.
  void compact();
  [[nodiscard]] Bounds bounds() const;

  std::vector<TileVertex> vertices;
  std::vector<Face> faces;
  // These are added last, as it is written.
  std::vector<double> values = {};        ///< Of the layout's fields, vertex by vertex.
  std::vector<TexturePlace> places = {};  ///< One a vertex.
  std::string image = {};                 ///< As JPEG.
};

/// Joins meshes by the ids of the vertices that they share.
class Welder {
 public:
  void add(std::span<const TileVertex> vertices, std::span<const Face> faces);
  TileMesh mesh;

 private:
  std::unordered_map<std::uint64_t, std::uint32_t> shared_;
};

/// What a file holds of each vertex.
struct VertexLayout {
  bool doubles = false;
  bool attributes = false;  ///< The normal and the distance.
  bool colours = false;
  bool filled = false;
  bool textured = false;  ///< Its colours are in images instead.
  PointFields fields = {};
  bool distance = true;  ///< Whether a GLB file has that, and `filled`, among its attributes.

  [[nodiscard]] Fingerprint fingerprint() const;
};

}  // namespace ashlar
