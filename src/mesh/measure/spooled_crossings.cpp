#include "src/mesh/measure/spooled_crossings.hpp"

#include <algorithm>
#include <utility>
#include <vector>

#include "src/mesh/core/crossing_finder.hpp"
#include "src/mesh/measure/face_cells.hpp"

namespace ashlar {
namespace {

Bounds bounds_of(const TriangleCorners& t) {
  return {min(t[0], min(t[1], t[2])), max(t[0], max(t[1], t[2]))};
}

/// Some faces, as a mesh of their own.
class Helping {
 public:
  explicit Helping(const std::vector<NumberedTriangle>& triangles) : faces(triangles.size()) {
    std::vector<std::pair<std::uint32_t, std::uint32_t>> corners;
    corners.reserve(3 * triangles.size());
    for (const NumberedTriangle& triangle : triangles) {
      bounds.add(bounds_of(triangle.corners));
      for (const std::uint32_t vertex : triangle.vertices)
        corners.emplace_back(vertex, corners.size());
    }
    std::sort(corners.begin(), corners.end());
    for (const auto& [vertex, corner] : corners) {
      if (names_.empty() || names_.back() != vertex) {
        names_.push_back(vertex);
        positions.push_back(triangles[corner / 3].corners[corner % 3]);
      }
      faces[corner / 3][corner % 3] = names_.size() - 1;
    }
  }

  /// With the numbers that its vertices have here, and others for those that are not here.
  [[nodiscard]] NumberedTriangle renumbered(NumberedTriangle triangle) const {
    for (std::size_t i = 0; i < 3; ++i) {
      const auto found = std::ranges::lower_bound(names_, triangle.vertices[i]);
      const bool here = found != names_.end() && *found == triangle.vertices[i];
      triangle.vertices[i] = here ? found - names_.begin() : names_.size() + i;
    }
    return triangle;
  }

  std::vector<Vec3d> positions;
  std::vector<Triangle> faces;
  Bounds bounds;

 private:
  std::vector<std::uint32_t> names_;
};

class Counter {
 public:
  Counter(const SpooledMesh& mesh, const Workspace& workspace)
      : most_(workspace.tree_triangles / 2),
        cells_(file_in_cells(mesh, workspace, most_)),
        bounds_(cells_.streams()) {
    for (std::size_t cell = 0; cell < cells_.streams(); ++cell) {
      cells_.for_each(cell,
                      [&](const NumberedTriangle& t) { bounds_[cell].add(bounds_of(t.corners)); });
    }
  }

  [[nodiscard]] std::uint64_t count() const {
    std::uint64_t sum = 0;
    std::vector<NumberedTriangle> held;
    for (std::size_t cell = 0; cell < cells_.streams(); ++cell) {
      std::uint64_t first = 0;
      for (auto reader = cells_.read(cell); !reader.done(); first += held.size()) {
        for (held.clear(); !reader.done() && held.size() < most_;) held.push_back(reader.next());
        sum += count_in(Helping(held), cell, first);
      }
    }
    return sum;
  }

 private:
  /// \param own_cell, first where the helping was taken from
  [[nodiscard]] std::uint64_t count_in(const Helping& helping, std::size_t own_cell,
                                       std::uint64_t first) const {
    const CrossingFinder finder(helping.positions, helping.faces);
    std::vector<bool> crossing = finder.crossing();
    for (std::size_t cell = 0; cell < cells_.streams(); ++cell) {
      if (!bounds_[cell].overlaps(helping.bounds)) continue;
      std::uint64_t number = 0;
      cells_.for_each(cell, [&](const NumberedTriangle& other) {
        const bool held = cell == own_cell && number++ - first < helping.faces.size();
        if (held || !helping.bounds.overlaps(bounds_of(other.corners)) || !has_area(other.corners))
          return;
        finder.for_each_crossing(helping.renumbered(other),
                                 [&](std::uint32_t face) { crossing[face] = true; });
      });
    }
    return std::count(crossing.begin(), crossing.end(), true);
  }

  std::size_t most_;
  Spill<NumberedTriangle> cells_;
  std::vector<Bounds> bounds_;
};

}  // namespace

std::uint64_t count_crossing_faces(const SpooledMesh& mesh, const Workspace& workspace) {
  return Counter(mesh, workspace).count();
}

}  // namespace ashlar
