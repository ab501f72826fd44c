#include "src/io/read/check_distances.hpp"

#include <limits>

#include "src/base/error.hpp"
#include "src/mesh/measure/face_cells.hpp"
#include "src/mesh/measure/reservoir.hpp"

namespace ashlar {
namespace {

/// Brings neighbours together, so that one search finds in the cache what the last one loaded.
void order_by_place(std::span<Vec3d> points, int axis = 0) {
  if (points.size() <= 64) return;
  const std::size_t half = points.size() / 2;
  std::nth_element(points.begin(), points.begin() + std::ptrdiff_t(half), points.end(),
                   [axis](const Vec3d& a, const Vec3d& b) { return a[axis] < b[axis]; });
  order_by_place(points.first(half), (axis + 1) % 3);
  order_by_place(points.subspan(half), (axis + 1) % 3);
}

}  // namespace

std::vector<Vec3d> sample_scans(std::span<const ScanSource> scans, std::size_t most) {
  Reservoir<Vec3d> reservoir(most);
  PointBatch batch;
  for (const ScanSource& scan : scans) {
    for (const auto reader = open_scan(scan); reader->read(batch, 16'384);) {
      for (const Vec3d position : batch.positions) reservoir.offer(position);
    }
  }
  std::vector<Vec3d> sample = std::move(reservoir).take();
  if (sample.empty()) {
    throw InputError("the scans to measure against hold no finite points",
                     "name the scans that the mesh was made from");
  }
  return sample;
}

std::vector<double> distances_to_mesh(std::vector<Vec3d> points, const SpooledMesh& mesh,
                                      const Workspace& workspace) {
  order_by_place(points);
  std::vector<double> nearest(points.size(), std::numeric_limits<double>::infinity());
  const auto approach = [&](const TriangleTree& tree) {
    for (std::size_t i = 0; i < points.size(); ++i) {
      nearest[i] = tree.nearest_squared(points[i], nearest[i]);
    }
  };

  // A sample of the triangles bounds every distance from above. Each compact cell of the mesh is
  // then too far from most points to need more than a look at its box.
  const FaceCells places(mesh, workspace, workspace.tree_triangles);
  approach(places.guide());

  const Spill<NumberedTriangle> cells = places.file(mesh, workspace);
  std::vector<TriangleCorners> held;
  held.reserve(workspace.tree_triangles);
  for (std::size_t cell = 0; cell < cells.streams(); ++cell) {
    for (auto reader = cells.read(cell); !reader.done(); held.clear()) {
      while (!reader.done() && held.size() < workspace.tree_triangles)
        held.push_back(reader.next().corners);
      approach(TriangleTree(held));
    }
  }
  for (double& distance : nearest) distance = std::sqrt(distance);
  return nearest;
}

}  // namespace ashlar
