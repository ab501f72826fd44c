#include "src/io/read/check_mesh.hpp"

#include <malloc.h>

#include <cstdlib>
#include <utility>

#include "src/io/read/mesh_reader.hpp"
#include "src/mesh/measure/edge_topology.hpp"
#include "src/mesh/measure/links.hpp"
#include "src/mesh/measure/spanning_forest.hpp"
#include "src/mesh/measure/spooled_crossings.hpp"
#include "src/mesh/measure/spooled_mesh.hpp"
#include "src/mesh/measure/welding.hpp"

namespace ashlar {
namespace {

/// The allocator would otherwise keep one pass's arrays resident beside the next one's.
void return_freed_memory() {
#ifdef __GLIBC__
  ::malloc_trim(0);
#endif
}

std::filesystem::path temporary_folder() {
  const char* const named = std::getenv("TMPDIR");
  return named != nullptr && *named != '\0' ? named : "/tmp";
}

void add_topology(const SpooledMesh& mesh, const Workspace& workspace, MeshReport& report) {
  const LinkTotals links = total_links(mesh, workspace);
  return_freed_memory();
  report.components = links.surface_vertices - count_forest_edges(mesh, workspace);

  return_freed_memory();
  const EdgeTopology edges = find_edge_topology(mesh, links, workspace);
  report.boundary_loops = edges.boundary_loops;
  report.orientable = edges.orientable;

  report.vertices = mesh.vertex_count();
  report.unreferenced_vertices = links.unreferenced_vertices;
  report.faces = mesh.face_count();
  report.degenerate_faces = links.degenerate_faces;
  report.edges = links.edges;
  report.boundary_edges = links.boundary_edges;
  report.non_manifold_edges = links.non_manifold_edges;
  report.misoriented_edges = links.misoriented_edges;
  report.non_manifold_vertices = links.non_manifold_vertices;
  report.closed = links.boundary_edges == 0;
  report.manifold = links.non_manifold_vertices == 0 && links.degenerate_faces == 0;
  report.oriented = links.misoriented_edges == 0;
  report.watertight = report.closed && report.manifold && report.oriented;
  report.euler_characteristic =
      std::int64_t(links.surface_vertices + report.faces - links.degenerate_faces) -
      std::int64_t(links.edges);
  if (report.watertight) {
    report.genus = std::int64_t(report.components) - report.euler_characteristic / 2;
  }
}

void add_measures(const SpooledMesh& mesh, MeshReport& report) {
  // Cones from the world's origin would cancel to nothing but rounding at survey coordinates.
  std::optional<Vec3d> apex;
  mesh.for_each_triangle([&](const NumberedTriangle& face) {
    const TriangleCorners& t = face.corners;
    if (!apex) apex = t[0];
    const Vec3d normal = cross(t[1] - t[0], t[2] - t[0]);
    report.zero_area_faces += std::uint64_t(!has_area(t));
    report.area += norm(normal);
    report.volume += dot(t[0] - *apex, normal);
  });
  report.area /= 2;
  report.volume /= 6;
}

MeshReport check_source(const std::filesystem::path& name, const MeshSource& source,
                        const Workspace& workspace) {
  const SpooledMesh spooled(name, source, workspace);
  return_freed_memory();
  MeshReport report;
  add_topology(spooled, workspace, report);
  return_freed_memory();
  add_measures(spooled, report);
  report.crossing_faces = count_crossing_faces(spooled, workspace);
  return_freed_memory();
  return report;
}

}  // namespace

MeshReport check_mesh(const std::filesystem::path& mesh, const CheckOptions& options) {
  const std::filesystem::path folder =
      options.scratch_folder.empty() ? temporary_folder() : options.scratch_folder;
  return check_mesh(mesh, plan_workspace(options.memory_bytes, folder));
}

MeshReport check_mesh(const std::filesystem::path& mesh, const Workspace& workspace) {
  return check_source(mesh, has_loose_corners(mesh) ? welded(read_mesh, workspace) : read_mesh,
                      workspace);
}

MeshReport check_mesh(const Soup& mesh, const Workspace& workspace) {
  const auto loose = [&](const auto&, const auto& on_vertex, const auto&) {
    mesh.for_each_in_order([&](std::span<const SoupFace> faces, const SoupLayout&) {
      for (const SoupFace& face : faces) {
        for (const SoupCorner& corner : face) on_vertex(corner.position);
      }
    });
  };
  return check_source(mesh.name, welded(loose, workspace), workspace);
}

}  // namespace ashlar
