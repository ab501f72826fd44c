// A block of a stored mesh with all that could touch it, of whatever level.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "src/mesh/core/rounding.hpp"
#include "streaming/engine/owners.hpp"
#include "streaming/model/mesh_layer.hpp"

namespace ashlar {

/// Where in its layer a vertex or a face is stored.
struct PieceItem {
  std::uint64_t piece = 0;
  std::uint64_t index = 0;
  // NOLINTNEXTLINE(modernize-use-nullptr): misfires on every defaulted <=>
  friend auto operator<=>(const PieceItem&, const PieceItem&) = default;
};

/// Which faces it takes does not depend on the mesh's bricks, though their order does.
class Surroundings {
 public:
  Surroundings(const StoredMesh& mesh, const Window& block, const Rounding& rounding);

  /// In voxels: how far apart the nearest vertices of two faces that cross may belong.
  [[nodiscard]] static int halo(const StoredMesh& mesh);
  /// One for each level that it reads.
  [[nodiscard]] static std::vector<Window> windows(const StoredMesh& mesh, const Window& block);
  /// \param more_per_face what the caller adds
  [[nodiscard]] static std::size_t memory(const StoredMesh& mesh, const Window& block,
                                          std::size_t more_per_face);

  struct Source {
    std::uint32_t piece = 0, index = 0;  ///< The first numbers `pieces`.
    CellKey key;                         ///< As the piece knows it.
  };
  struct Piece {
    std::size_t number = 0;
    Brick brick;
    std::vector<std::uint32_t> vertices = {};  ///< The numbers here of its own.
  };

  /// From the block's origin. \pre the vertex is of the block's level
  [[nodiscard]] Vec3i cell_of(std::uint32_t vertex) const;
  /// Where the vertex would be written, if it had this offset.
  [[nodiscard]] Vec3d position_with(std::uint32_t vertex, Vec3i offset) const;
  /// Gives a stored vertex another offset, if it is here.
  void move(PieceItem vertex, Vec3i offset);

  /// The halo allows for the longest faces, and most of it is far from the block's.
  /// \param margin in voxels
  void keep_faces_near_own(double margin);

  std::vector<Vec3d> positions;  ///< As they would be written.
  std::vector<Source> sources;
  std::vector<bool> own;  ///< Whether the vertex is the block's.
  std::vector<Face> faces;
  std::vector<std::array<std::uint32_t, 2>> face_sources;  ///< As the first two of a `Source`.
  std::vector<Piece> pieces;

 private:
  std::uint32_t enlist_piece(std::size_t number, const Brick& brick, std::size_t vertices);
  std::uint32_t enlist(std::uint32_t piece, Array<MeshVertex> vertices, std::size_t index);
  void add_faces(const Entry& entry, Box wanted, Owners<MeshLayer>& owners);

  const StoredMesh& mesh_;
  Window block_;
  Rounding rounding_;
  std::map<std::size_t, std::uint32_t> piece_numbers_;
};

}  // namespace ashlar
