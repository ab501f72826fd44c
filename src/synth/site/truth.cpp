#include "src/synth/site/truth.hpp"

#include <fmt/core.h>

#include "src/base/file.hpp"
#include "src/synth/ply_records.hpp"
#include "src/synth/site/scene_mesh.hpp"

namespace ashlar::site {
namespace {

/// Visits each triangle as a corner and its two edges from there.
template <class Visit>
void for_building_faces(const Scene& scene, const Visit& visit) {
  scene.for_houses(scene.bounds(), [&](const Block& house) {
    const Piece piece = mesh_house(house);
    for (const Triangle& face : piece.faces) {
      const Vec3d a = piece.vertices[face[0]];
      visit(a, piece.vertices[face[1]] - a, piece.vertices[face[2]] - a);
    }
  });
}

}  // namespace

std::vector<SurfacePoint> Truth::sample_buildings(std::size_t count, std::uint64_t seed) const {
  double total = 0;
  for_building_faces(scene_, [&](Vec3d, Vec3d ab, Vec3d ac) { total += norm(cross(ab, ac)); });
  // One point falls at the middle of each equal share of the running area.
  std::vector<SurfacePoint> points;
  Random random(seed);
  double passed = 0;
  for_building_faces(scene_, [&](Vec3d a, Vec3d ab, Vec3d ac) {
    passed += norm(cross(ab, ac));
    while (double(points.size()) + 0.5 < double(count) * passed / total) {
      const double out = std::sqrt(random.uniform());
      const Vec3d across = ab + (ac - ab) * random.uniform();
      points.push_back({a + across * out + offset_, normalized(cross(ab, ac))});
    }
  });
  return points;
}

void Truth::write_mesh(const std::filesystem::path& path) const {
  // Meshed twice, since the counts come first and a town's mesh does not fit in memory.
  std::uint64_t vertices = 0;
  std::uint64_t faces = 0;
  mesh_scene(scene_, [&](const Piece& piece) {
    vertices += piece.vertices.size();
    faces += piece.faces.size();
  });
  const std::string header = fmt::format(
      "ply\nformat binary_little_endian 1.0\n"
      "comment kind: 0 ground, 1 building, 2 column, 3 statue, 4 plinth\n"
      "element vertex {}\nproperty double x\nproperty double y\nproperty double z\n"
      "element face {}\nproperty list uchar uint vertex_indices\nproperty uchar kind\nend_header\n",
      vertices, faces);
  AtomicFile file(path);
  file.append(header);
  RecordWriter vertex_records(file.file(), header.size());
  RecordWriter face_records(file.file(), header.size() + vertices * sizeof(Vec3d));
  std::uint32_t first = 0;
  mesh_scene(scene_, [&](const Piece& piece) {
    for (const Vec3d vertex : piece.vertices) vertex_records.put(vertex + offset_);
    for (const Triangle& face : piece.faces) {
      face_records.put(std::uint8_t{3});
      for (const std::uint32_t corner : face) face_records.put(first + corner);
      face_records.put(piece.kind);
    }
    first += std::uint32_t(piece.vertices.size());
  });
  vertex_records.flush();
  face_records.flush();
  file.commit();
}

}  // namespace ashlar::site
