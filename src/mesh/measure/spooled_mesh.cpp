#include "src/mesh/measure/spooled_mesh.hpp"

#include <fmt/core.h>

#include <bit>
#include <utility>

#include "src/base/error.hpp"

namespace ashlar {
namespace {

/// A block's corners should fit in memory, since each further helping reads them all again.
int choose_block_bits(std::uint64_t vertices, std::uint64_t faces, const Workspace& workspace) {
  const std::uint64_t valence = 3 * faces / vertices + 1;
  const std::uint64_t fitting = workspace.link_corners / valence;
  return std::countr_zero(
      std::bit_floor(std::clamp<std::uint64_t>(fitting, 1, workspace.block_vertices)));
}

}  // namespace

struct SpooledMesh::Content {
  Content(const std::filesystem::path& path, const MeshSource& read, const Workspace& workspace)
      : vertices(workspace.folder, 1, workspace.buffer_bytes),
        faces(workspace.folder, 1, workspace.buffer_bytes) {
    read(
        path, [this](Vec3d vertex) { vertices.push(0, vertex); },
        [this](const Triangle& face) { faces.push(0, face); });
    vertices.close_all();
    faces.close_all();
    if (faces.size(0) == 0) {
      throw InputError(path, "holds no faces", "name a mesh; `ashlar info` describes points");
    }
  }

  Spill<Vec3d> vertices;
  Spill<Triangle> faces;
};

SpooledMesh::SpooledMesh(const std::filesystem::path& path, const MeshSource& read,
                         const Workspace& workspace)
    : SpooledMesh(path, Content(path, read, workspace), workspace) {}

SpooledMesh::SpooledMesh(std::filesystem::path path, Content content, const Workspace& workspace)
    : path_(std::move(path)),
      vertex_count_(content.vertices.size(0)),
      faces_(std::move(content.faces)),
      block_bits_(choose_block_bits(vertex_count_, face_count(), workspace)),
      corners_(workspace.folder, ((vertex_count_ - 1) >> block_bits_) + 1, workspace.buffer_bytes),
      positions_(workspace.folder, blocks(), workspace.buffer_bytes) {
  file_corners();
  answer_corners(content.vertices);
}

void SpooledMesh::file_corners() {
  for_each_face([this](const Triangle& face) {
    corners_.push(face[0] >> block_bits_, face);
    corners_.push(face[1] >> block_bits_, {face[1], face[2], face[0]});
    corners_.push(face[2] >> block_bits_, {face[2], face[0], face[1]});
  });
  corners_.close_all();
}

void SpooledMesh::answer_corners(const Spill<Vec3d>& vertices) {
  auto reader = vertices.read(0);
  std::vector<Vec3d> held;
  for (std::size_t block = 0; block < blocks(); ++block) {
    const std::uint64_t first = block_start(block);
    held.resize(block_start(block + 1) - first);
    for (Vec3d& vertex : held) vertex = reader.next();
    for_each_corner(block, [&](const Triangle& corner) {
      const Vec3d position = held[corner[0] - first];
      if (!is_finite(position)) {
        throw InputError(path_,
                         fmt::format("a face uses vertex {}, which is not finite", corner[0]),
                         "remove or repair that vertex");
      }
      positions_.push(block, position);
    });
    positions_.close(block);
  }
}

}  // namespace ashlar
