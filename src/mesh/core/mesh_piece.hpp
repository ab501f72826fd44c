// The part of a mesh that one brick owns. Every vertex has a global key and one owner, so pieces
// join exactly, with no welding by distance.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "src/points/voxel_sums.hpp"

namespace ashlar {

/// In levels. A face then spans 64 spacings at most: larger ones would save next to nothing, and
/// could not be cropped, tiled or textured well.
inline constexpr int most_coarsening = 3;

/// Positions are integers, so that sums over neighbours do not depend on their order, nor on which
/// brick's corner they are measured from.
struct MeshVertex {
  CellKey key;
  Vec3i offset;  ///< From the corner of its voxel, in subvoxels.
  /// 0 if its voxel holds samples, up to 255 far from them. In a graded mesh, 255 or its
  /// `coarsening`.
  std::uint8_t sample_distance = 0;
  std::uint8_t support = 0;  ///< 255 if points placed it, down to 0 where it only spans a hole.
  std::uint8_t marks = 0;
  std::uint8_t drift = 0;  ///< How far decimation moved its faces, in 255ths of what it may.

  static constexpr std::uint8_t boundary = 1, junction = 2, filled = 4, sharp = 8;
  /// Faces of another level may use it. Its offset is even, and so exact on the level above.
  static constexpr std::uint8_t seam = 16;
  /// On its way to being cut off.
  static constexpr std::uint8_t dropped = 32;
  /// The points around it show no curvature that stands out from their noise.
  static constexpr std::uint8_t flat = 64;
  /// No point lies on the surface here, though some are near.
  static constexpr std::uint8_t aloof = 128;

  /// By how many levels it lies above the one that suits the spacing of its points.
  /// \param level its own
  [[nodiscard]] int coarsening(int level) const {
    return sample_distance > std::min(level, most_coarsening) ? 0 : sample_distance;
  }
  /// Whether it lies off the samples, and was placed mostly by fits that reach beyond the nearby
  /// points. That is for a mesh which does not mark its vertices `filled`.
  [[nodiscard]] bool spans_hole() const {
    return support < 3 * UINT8_MAX / 4 && sample_distance > 0;
  }
  /// From the corner of the brick, in subvoxels.
  [[nodiscard]] Vec3i position() const { return key.cell() * subvoxel + offset; }
};
static_assert(sizeof(MeshVertex) == 20);

/// Counter-clockwise from outside. The voxels of its vertices differ by at most the mesh's reach.
using Face = std::array<std::uint32_t, 3>;

struct MeshPiece {
  std::vector<MeshVertex> vertices;  ///< In key order.
  std::vector<CellKey> ghosts;       ///< Other bricks' vertices; faces number them after the own.
  std::vector<Face> faces;
  /// In a mesh on several levels a face belongs to the finest of its vertices', and may use those
  /// of the next. Their keys count that level's voxels from this brick's corner, and faces number
  /// them last.
  std::vector<CellKey> coarser_ghosts = {};
};

/// A vertex as its own level knows it, from the corner of some brick.
struct VertexName {
  int up = 0;  ///< Levels above the brick's.
  Vec3i cell;
  unsigned slot = 0;
  // NOLINTNEXTLINE(modernize-use-nullptr): misfires on every defaulted <=>
  friend auto operator<=>(const VertexName&, const VertexName&) = default;
};

/// A corner, at 3 a face, whose vertex is another brick's.
struct GhostCorner {
  std::uint32_t corner = 0;
  bool coarser = false;
  CellKey key;
};
/// Gives a piece its ghosts, and those corners their numbers. \pre it has its vertices and faces
void number_ghosts(std::span<const GhostCorner> corners, MeshPiece& piece);

/// Gives a piece its ghosts and faces.
/// \param coarser the corners, at 3 a face and in order, whose keys are of the level above
/// \pre it has its vertices
void number_faces(std::span<const std::array<CellKey, 3>> faces, Box core, MeshPiece& piece,
                  std::span<const std::size_t> coarser = {});
void number_faces(std::span<const std::array<VertexName, 3>> faces, Box core, MeshPiece& piece);

/// Puts the faces in an order that follows from them alone, wherever each came from.
void order_faces(MeshPiece& piece);

/// A piece's vertices, followed by those of its halo, and every face among them.
struct MeshPatch {
  std::vector<MeshVertex> vertices;
  std::size_t own_vertices = 0;
  std::vector<Face> faces;  ///< The piece's own come first, in their order.
  std::size_t own_faces = 0;

  struct Source {
    std::uint32_t piece, face;
  };
  std::vector<Source> sources;  ///< Of each face, in ascending order.

  /// Of the last vertices, which are of other levels. Their keys and offsets are in this level's.
  std::vector<VertexName> foreign = {};

  [[nodiscard]] VertexName name(std::size_t vertex) const {
    const std::size_t first = vertices.size() - foreign.size();
    const CellKey key = vertices[vertex].key;
    return vertex < first ? VertexName{0, key.cell(), key.slot()} : foreign[vertex - first];
  }
};

}  // namespace ashlar
