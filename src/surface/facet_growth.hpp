// Region growing: a facet spreads from a seed for as long as its own noise explains how far the
// points lie from it. So it runs right up to a crease, and never across one.
// See docs/developers/surface-model.md. Lengths are in voxels.
#pragma once

#include <vector>

#include "src/geometry/local_fit.hpp"
#include "src/surface/sample_block.hpp"

namespace ashlar {

/// A plane, or a quadric over a plane where the points show that it is bent.
struct Facet {
  Vec3f centre;
  Frame frame{{0, 0, 1}};
  Quadric height = {};
  float noise = 0;  ///< The standard deviation of its points.
  /// One that is not lies on other levels' voxels. It only keeps their points from the others.
  bool oriented = false;

  struct Foot {
    float distance;  ///< Of the point, positive outside.
    Vec3f slope;     ///< The normal in the frame, with a z of 1.
  };
  [[nodiscard]] Foot foot(Vec3f point) const {
    const Vec3f p = frame.to_local(point - centre);
    const auto& c = height.c;
    const Vec3f slope{-(c[1] + 2 * c[3] * p.x + c[4] * p.y), -(c[2] + c[4] * p.x + 2 * c[5] * p.y),
                      1};
    return {height.residual(p) / norm(slope), slope};
  }
  [[nodiscard]] Vec3f normal(const Foot& at) const {
    return normalized(frame.u * at.slope.x + frame.v * at.slope.y + frame.n);
  }
};

struct FacetOptions {
  float rounding = 0;  ///< The step to which the file rounded its coordinates.
  /// Whether facets count that bend away gently all round. From the air they are roofs, and on a
  /// machine part pieces of its curved faces.
  bool keeps_patches = false;
  float scan_noise = 0;  ///< The median standard deviation of all the points.
};

struct GrownFacets {
  static constexpr int none = -1;
  std::vector<Facet> facets;
  std::vector<int> of_sample;
};

[[nodiscard]] GrownFacets grow_facets(const SampleBlock& block, const FacetOptions& options);

}  // namespace ashlar
