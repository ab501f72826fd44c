#include "src/mesh/edit/coarsen.hpp"

#include <meshoptimizer.h>

#include <algorithm>
#include <optional>
#include "src/mesh/core/triangle_tree.hpp"
#include "src/mesh/edit/untangle_tile.hpp"

namespace ashlar {
namespace {

constexpr std::size_t sample_size = 2000;
/// Each spares more vertices around the faces that came to cross.
constexpr int most_attempts = 4;
/// Of the root of a face's mean area: how far a vertex may go at a time to get out of a crossing.
constexpr double longest_step = 0.5;

TriangleCorners corners_of(const TileMesh& mesh, const Face& face) {
  return {mesh.vertices[face[0]].position, mesh.vertices[face[1]].position,
          mesh.vertices[face[2]].position};
}

/// Where meshoptimizer flattens a knob or a handle, it leaves two faces back to back.
void remove_fins(std::vector<Face>& faces) {
  const auto corners = [](Face face) {
    std::ranges::sort(face);
    return face;
  };
  std::vector<Face> sorted(faces.size());
  std::ranges::transform(faces, sorted.begin(), corners);
  std::ranges::sort(sorted);
  std::vector<Face> fins;
  for (std::size_t i = 1; i < sorted.size(); ++i) {
    if (sorted[i] == sorted[i - 1]) fins.push_back(sorted[i]);
  }
  std::erase_if(faces,
                [&](const Face& face) { return std::ranges::binary_search(fins, corners(face)); });
}

std::vector<Face> simplified(const TileMesh& mesh, std::size_t target,
                             const std::vector<bool>& spared) {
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
    if (!mesh.vertices[i].shared() && !spared[i]) continue;
    faces.push_back({i, std::uint32_t(positions.size()), std::uint32_t(positions.size() + 1)});
    for (const Vec3f away : {Vec3f{0.013F, 0.007F, 0.003F}, Vec3f{0.005F, 0.011F, 0.017F}})
      positions.push_back(positions[i] + away);
  }
  const std::size_t pins = faces.size() - mesh.faces.size();
  std::vector<Face> result(faces.size());
  const std::size_t indices =
      meshopt_simplify(result[0].data(), faces[0].data(), 3 * faces.size(), &positions[0].x,
                       positions.size(), sizeof(Vec3f), 3 * (target + pins), 0.05F, 0, nullptr);

  result.resize(indices / 3);
  std::erase_if(result,
                [&](const Face& face) { return std::ranges::max(face) >= mesh.vertices.size(); });
  remove_fins(result);
  return result;
}

/// Marks the vertices of `fine` that lie around some faces of `coarse`.
void spare_around(const TileMesh& fine, const TileMesh& coarse,
                  std::span<const std::uint32_t> faces, std::vector<bool>& spared) {
  std::vector<TriangleCorners> triangles;
  double longest = 0;
  for (const std::uint32_t face : faces) {
    const auto& [a, b, c] = triangles.emplace_back(corners_of(coarse, coarse.faces[face]));
    longest += std::max({norm(b - a), norm(c - b), norm(a - c)}) / double(faces.size());
  }
  const TriangleTree tree(triangles);
  const double bar = longest * longest / 16;
  for (std::size_t i = 0; i < spared.size(); ++i)
    spared[i] = spared[i] || tree.nearest_squared(fine.vertices[i].position, bar) < bar;
}

/// Nothing if no face would be left.
std::optional<TileMesh> simplified_apart(const TileMesh& mesh, std::size_t target,
                                         const Rounding& rounding) {
  double area = 0;
  for (const Face& face : mesh.faces) {
    const auto [a, b, c] = corners_of(mesh, face);
    area += norm(cross(b - a, c - a)) / 2;
  }
  std::vector<bool> spared(mesh.vertices.size());
  for (int attempt = 1;; ++attempt) {
    TileMesh coarse{mesh.vertices, simplified(mesh, target, spared)};
    if (coarse.faces.empty()) return std::nullopt;
    coarse.compact();
    const std::vector<std::uint32_t> flawed =
        untangle_tile(coarse, longest_step * std::sqrt(area / double(target)), rounding);
    if (!flawed.empty() && attempt < most_attempts) {
      spare_around(mesh, coarse, flawed, spared);
      continue;
    }
    // A pinhole that is seen only from afar does less harm than a level that is no lighter.
    for (const std::uint32_t face : flawed) coarse.faces[face] = {};
    std::erase(coarse.faces, Face{});
    coarse.compact();
    return coarse.faces.empty() ? std::nullopt : std::optional(std::move(coarse));
  }
}

/// \return the farthest that a sample of the old vertices lies from the new mesh
double replace(TileMesh& mesh, std::optional<TileMesh> coarse) {
  if (!coarse || coarse->faces.empty()) return 0;
  std::vector<Vec3d> sample;
  for (std::size_t i = 0; i < mesh.vertices.size(); i += mesh.vertices.size() / sample_size + 1)
    sample.push_back(mesh.vertices[i].position);
  mesh = std::move(*coarse);
  std::vector<TriangleCorners> triangles;
  triangles.reserve(mesh.faces.size());
  for (const Face& face : mesh.faces) triangles.push_back(corners_of(mesh, face));
  const TriangleTree tree(triangles);
  double farthest = 0;
  for (const Vec3d p : sample) farthest = std::max(farthest, tree.nearest_squared(p));
  return std::sqrt(farthest);
}

}  // namespace

double coarsen(TileMesh& mesh, std::size_t target_faces, const Rounding& rounding) {
  return mesh.faces.size() <= target_faces
             ? 0
             : replace(mesh, simplified_apart(mesh, target_faces, rounding));
}

double coarsen_roughly(TileMesh& mesh, std::size_t target_faces) {
  if (mesh.faces.size() <= target_faces) return 0;
  TileMesh coarse{mesh.vertices,
                  simplified(mesh, target_faces, std::vector<bool>(mesh.vertices.size()))};
  coarse.compact();
  return replace(mesh, std::move(coarse));
}

}  // namespace ashlar
