// Exact signed distances from any number of points to a mesh that does not fit in memory.
#pragma once

#include <functional>

#include "src/geometry/bounds_tree.hpp"
#include "src/mesh/measure/face_cells.hpp"

namespace ashlar {

/// A point of a scan, and how it lies to the mesh.
struct Probe {
  Vec3d position;
  std::uint64_t number = 0;  ///< Among all the points.
  std::uint32_t scan = 0;
  Vec3<std::int8_t> normal = {};  ///< Of the nearest face, times 127.
  double distance = 0;            ///< Positive on the side that this face shows.

  friend bool operator<(const Probe& a, const Probe& b) { return a.number < b.number; }
};
using ProbeVisitor = std::function<void(const Probe&)>;
using ProbeWalk = std::function<void(const ProbeVisitor&)>;

class NearestFaces {
 public:
  /// Takes 72 bytes a triangle in the workspace's folder. \pre there is a triangle
  NearestFaces(const TriangleWalk& walk, Workspace workspace);

  /// Gives each point back with its normal and distance, in no particular order.
  void measure(const ProbeWalk& points, const ProbeVisitor& measured) const;

 private:
  struct Search;
  /// Offers a cell's faces to the searches in one of their streams.
  void approach(std::size_t cell, const Spill<Search>& searches,
                const std::function<void(const Search&)>& then) const;

  Workspace workspace_;
  FaceCells places_;
  Spill<TriangleCorners> cells_;
  std::vector<Bounds> boxes_;
};

}  // namespace ashlar
