// Robust quadrics through the centroids around several vertices at once, one in each lane. A
// centroid out of a vertex's reach adds exactly zero, so its fit does not depend on its companions.
#pragma once

#include <span>
#include <vector>

#include "src/base/lanes.hpp"
#include "src/geometry/local_fit.hpp"
#include "src/geometry/quadric_equations.hpp"
#include "src/points/centroid_grid.hpp"

namespace ashlar {

struct QuadricOptions {
  float radius = 0;       ///< In voxels. All other lengths are in radii.
  float depth = 0;        ///< How far the first fit looks along the normal.
  float tolerance = 0;    ///< How far from that the second looks.
  float most_points = 0;  ///< That one centroid counts for.
  float trust = 0;        ///< See `FitOptions`.
};

struct QuadricFit {
  Quadric surface;
  float centroids = 0;  ///< Within reach.
  float weight = 0;     ///< With no centroid counting for more than 4.
  float lopsided = 0;   ///< How far the middle of that weight lies to the side.
  float kept = 0;       ///< The share of the first fit's weight that the second has.
  float misfit = 0;     ///< The mean squared residual of all centroids.
  float points = 0;     ///< In the average centroid.
  float bulge = 0;      ///< The mean residual close to the vertex.
  float inner = 0;      ///< The weight of that mean.
};

class QuadricBatch {
 public:
  static constexpr std::size_t size = lane_count;

  QuadricBatch(const CentroidGrid& centroids, const QuadricOptions& options)
      : centroids_(centroids), options_(options) {}

  /// \param positions in subvoxels; the closer together, the faster
  [[nodiscard]] std::array<QuadricFit, size> fit(const std::array<Vec3i, size>& positions,
                                                 const std::array<Vec3f, size>& normals);

 private:
  const CentroidGrid& centroids_;
  QuadricOptions options_;
  std::vector<PointLanes> points_;
};

}  // namespace ashlar
