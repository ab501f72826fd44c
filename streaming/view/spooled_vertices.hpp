// The vertices of a mesh file, with their colours and fields, held on disk.
#pragma once

#include <filesystem>
#include <vector>

#include "src/base/file.hpp"
#include "src/io/read/scan_reader.hpp"
#include "src/mesh/core/tile_mesh.hpp"

namespace ashlar {

/// What the vertices of a mesh file carry besides position, normal and colour. They are named as
/// the reader of scans names them, so that `distance` is `scan_distance`.
[[nodiscard]] PointFields fields_of_mesh(const std::filesystem::path& mesh);

/// They wait in scratch files. A run of faces uses few stretches of them.
class SpooledVertices {
 public:
  /// \param fields those to read; one that the file lacks has no values \throws InputError
  SpooledVertices(const std::filesystem::path& mesh, const PointFields& fields);

  [[nodiscard]] bool has_colours() const { return tally_.counts != ColourTally().counts; }
  /// \param faces whose corners number the vertices of the file
  [[nodiscard]] TileMesh mesh_of(std::vector<Face> faces) const;

 private:
  struct Vertex {
    Vec3d position;
    Colour colour;
    std::uint32_t unused = 0;
  };
  void flush(std::vector<Vertex>& block, const PointBatch& batch);

  File file_, values_;
  std::size_t field_count_;
  std::uint64_t count_ = 0;
  ColourTally tally_;
};

}  // namespace ashlar
