#include "src/mesh/edit/coarsen.hpp"

#include <meshoptimizer.h>

#include "src/mesh/core/triangle_tree.hpp"

namespace ashlar {
namespace {

constexpr std::size_t sample_size = 2000;

std::vector<Face> simplified(const TileMesh& mesh, std::size_t target) {
  const Bounds bounds = mesh.bounds();
  const double scale = 1 / std::max(max_component(bounds.size()), 1e-300);
  std::vector<Vec3f> positions;
  positions.reserve(mesh.vertices.size() * 9 / 8);
  for (const TileVertex& vertex : mesh.vertices)
    positions.push_back(((vertex.position - bounds.low) * scale).as<float>());
  // This version can lock only every border, the scan's own ragged edge included. But it never
  // moves a vertex where two borders meet, so a loose triangle pins one.
  std::vector<Face> faces = mesh.faces;
  for (std::uint32_t i = 0; i < mesh.vertices.size(); ++i) {
    if (!mesh.vertices[i].shared()) continue;
    faces.push_back({i, std::uint32_t(positions.size()), std::uint32_t(positions.size() + 1)});
    for (const Vec3f away : {Vec3f{0.013F, 0.007F, 0.003F}, Vec3f{0.005F, 0.011F, 0.017F}})
      positions.push_back(positions[i] + away);
  }
  const std::size_t pins = faces.size() - mesh.faces.size();
  std::vector<Face> result(faces.size());
  std::size_t indices =
      meshopt_simplify(result[0].data(), faces[0].data(), 3 * faces.size(), &positions[0].x,
                       positions.size(), sizeof(Vec3f), 3 * (target + pins), 0.05F, 0, nullptr);
  // Foliage is too tangled for edge collapses. A mesh with no neighbours may lose its topology.
  if (pins == 0 && indices > 6 * target)
    indices =
        meshopt_simplifySloppy(result[0].data(), faces[0].data(), 3 * faces.size(), &positions[0].x,
                               positions.size(), sizeof(Vec3f), 3 * target, 1, nullptr);
  result.resize(indices / 3);
  std::erase_if(result,
                [&](const Face& face) { return std::ranges::max(face) >= mesh.vertices.size(); });
  return result;
}

}  // namespace

double coarsen(TileMesh& mesh, std::size_t target_faces) {
  if (mesh.faces.size() <= target_faces) return 0;
  std::vector<Face> faces = simplified(mesh, target_faces);
  if (faces.empty()) return 0;
  std::vector<Vec3d> sample;
  for (std::size_t i = 0; i < mesh.vertices.size(); i += mesh.vertices.size() / sample_size + 1)
    sample.push_back(mesh.vertices[i].position);
  mesh.faces = std::move(faces);
  mesh.compact();
  std::vector<TriangleCorners> triangles;
  triangles.reserve(mesh.faces.size());
  for (const auto& [a, b, c] : mesh.faces)
    triangles.push_back(
        {mesh.vertices[a].position, mesh.vertices[b].position, mesh.vertices[c].position});
  const TriangleTree tree(triangles);
  double farthest = 0;
  for (const Vec3d p : sample) farthest = std::max(farthest, tree.nearest_squared(p));
  return std::sqrt(farthest);
}

}  // namespace ashlar
