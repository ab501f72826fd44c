// A mesh on its way out: a stretch of the whole, held in memory, with all that is known of its
// vertices.
#pragma once

#include <unordered_map>
#include <vector>

#include "src/mesh/core/mesh_piece.hpp"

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
  std::uint16_t unused = 0;

  [[nodiscard]] bool shared() const { return seen < attributes.valence; }
};
static_assert(sizeof(TileVertex) == 56);

struct TileMesh {
  /// Drops the vertices that no face uses.
  void compact();
  [[nodiscard]] Bounds bounds() const;

  std::vector<TileVertex> vertices;
  std::vector<Face> faces;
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
};

}  // namespace ashlar
