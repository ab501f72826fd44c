// A mesh in scratch files, arranged so that no pass over it jumps about, whatever its vertex order.
#pragma once

#include <cstdint>
#include <filesystem>
#include <vector>

#include "src/mesh/core/mesh_source.hpp"
#include "src/mesh/core/triangle_crossing.hpp"
#include "src/mesh/core/triangle_tree.hpp"
#include "src/mesh/measure/spill.hpp"
#include "src/mesh/measure/workspace.hpp"

namespace ashlar {

[[nodiscard]] inline bool repeats_a_vertex(const Triangle& face) {
  return face[0] == face[1] || face[1] == face[2] || face[2] == face[0];
}

/// The vertices are cut into blocks of consecutive indices, and each corner of each face is filed,
/// in face order, under its vertex's block. One block at a time, every corner is then answered with
/// its position. Going through the faces again meets the answers of each block in order.
class SpooledMesh {
 public:
  /// \throws InputError if the file is unreadable, has no faces, or one uses a non-finite vertex
  SpooledMesh(const std::filesystem::path& path, const MeshSource& read,
              const Workspace& workspace);

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] std::uint64_t vertex_count() const { return vertex_count_; }
  [[nodiscard]] std::uint64_t face_count() const { return faces_.size(0); }
  [[nodiscard]] std::size_t blocks() const { return corners_.streams(); }
  /// \pre block <= blocks()
  [[nodiscard]] std::uint64_t block_start(std::size_t block) const {
    return std::min(std::uint64_t{block} << block_bits_, vertex_count_);
  }

  /// Visits each face as a Triangle, in file order.
  template <class Visit>
  void for_each_face(const Visit& visit) const {
    faces_.for_each(0, visit);
  }

  /// Visits each corner at a vertex of the block, as its face rotated to start there.
  template <class Visit>
  void for_each_corner(std::size_t block, const Visit& visit) const {
    corners_.for_each(block, visit);
  }

  /// Visits each face as a NumberedTriangle, in file order.
  template <class Visit>
  void for_each_triangle(const Visit& visit) const {
    std::vector<Spill<Vec3d>::Reader> answers;
    answers.reserve(blocks());
    for (std::size_t block = 0; block < blocks(); ++block)
      answers.push_back(positions_.read(block));
    for_each_face([&](const Triangle& face) {
      TriangleCorners corners;
      for (int i = 0; i < 3; ++i) corners[i] = answers[face[i] >> block_bits_].next();
      visit(NumberedTriangle{corners, face});
    });
  }

 private:
  struct Content;
  SpooledMesh(std::filesystem::path path, Content content, const Workspace& workspace);
  void file_corners();
  void answer_corners(const Spill<Vec3d>& vertices);

  std::filesystem::path path_;
  std::uint64_t vertex_count_;
  Spill<Triangle> faces_;
  int block_bits_;
  Spill<Triangle> corners_;
  Spill<Vec3d> positions_;
};

}  // namespace ashlar
