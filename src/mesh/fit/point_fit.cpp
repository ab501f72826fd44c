#include "src/mesh/fit/point_fit.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "src/geometry/local_fit.hpp"
#include "src/mesh/fit/quadric_batch.hpp"
#include "src/points/ball_batch.hpp"

namespace ashlar {
namespace {

/// A fit spans at most this many voxels of the level that it reads, which bounds its cost.
constexpr float most_cells = 6;

/// How far a triangle lies below a paraboloid through its corners, per unit of curvature: an eighth
/// of the squared edge, which is about 1.45 voxels squared.
constexpr float triangle_sag = 0.18F;
/// In voxels. A curvature that asks for more comes from a crease or from noise.
constexpr float most_sag = 0.1F;

/// A factor of confidence, from 0 at `none` to 1 at `full`. A step would show in the surface.
struct Ramp {
  float none, full;
  float operator()(float value) const {
    return std::clamp((value - none) / (full - none), 0.0F, 1.0F);
  }
};
/// Rise over run. A steep fit means that the vertex faces along the points, as on a knife edge.
constexpr Ramp by_slope{1.5F, 0.8F};
/// A share of the weight. Points that fill the depth that is looked through do not lie on the fit.
constexpr Ramp by_kept{0.55F, 0.75F};
/// In points. One or two may be strays.
constexpr Ramp by_weight{1.5F, 4};
/// In radii. Points that all lie to one side make the fit an extrapolation. A half disc has 0.3.
constexpr Ramp by_lopsidedness{0.5F, 0.3F};
/// In depths. A fit that passes farther from the vertex rests on points that were barely seen.
constexpr float farthest_move = 1.25F;

/// The second fit keeps the points within this many deviations of the noise from the first, and at
/// least those within this many radii, which a quadric may miss on a clean but curved surface.
constexpr float tolerance_deviations = 4.5F;
constexpr float least_tolerance = 0.3F;
/// Times the usual points of a voxel. A heap of coincident ones must not outweigh the surface.
constexpr float heap_factor = 16;

/// A bulge is real beyond this many of its standard errors, and this many voxels more, so that
/// points without noise do not make every ripple count.
constexpr float bulge_errors = 3;
constexpr float least_bulge = 0.02F;
/// Of that bar: what is taken off a bulge before it is given back as detail.
constexpr float detail_shrinkage = 0.7F;
/// In standard deviations of the mean of a fit's points: by so much noise bends its rim.
constexpr float chance_bend = 8;

float radius_of(const FitOptions& options, int attempt) {
  return std::ldexp(options.radius, attempt);
}

/// The farthest that an attempt moves a vertex, and that it looks along the normal.
float depth_of(const FitOptions& options, int attempt) {
  const float radius = radius_of(options, attempt);
  // A rough mesh lies a voxel or so from the middle of the points, and more if they are noisy.
  constexpr float voxels = 1.5F, deviations = 2;
  return std::min(radius,
                  std::max(voxels + options.slack + deviations * options.noise, radius / 2));
}

struct Placement {
  Vec3f move;
  float confidence = 0;
  bool flat = false;
};

QuadricOptions quadric_options(const FitOptions& options, int attempt) {
  const float radius = radius_of(options, attempt);
  return {
      radius, depth_of(options, attempt) / radius,
      std::max(tolerance_deviations * options.noise / radius, least_tolerance),
      heap_factor + heap_factor * std::ldexp(options.points_per_voxel, 2 * options.level(attempt)),
      float(options.trust)};
}

class Fitter {
 public:
  Fitter(const FitOptions& options, int attempt)
      : options_(quadric_options(options, attempt)),
        noise_(options.noise),
        adapts_(attempt == 0),
        cell_(std::ldexp(1.0F, options.level(attempt))) {}

  [[nodiscard]] Placement place(const QuadricFit& fit, Vec3f normal, float span) const {
    if (fit.centroids < 3) return {};
    const auto& c = fit.surface.c;
    const float confidence = by_slope(std::sqrt(c[1] * c[1] + c[2] * c[2])) * by_kept(fit.kept) *
                             by_weight(fit.weight) * by_lopsidedness(fit.lopsided) *
                             Ramp{farthest_move * options_.depth, options_.depth}(std::abs(c[0]));
    const float radius = options_.radius;
    const float bulge = fit.bulge * radius;
    const float chance =
        bulge_errors * noise_ * std::sqrt(0.5F / (fit.inner + 1e-6F)) + least_bulge;
    const bool flat = adapts_ && confidence > 0 &&
                      fit.surface.curvature() / 2 * radius <
                          chance_bend * noise_ / std::sqrt(fit.weight) + least_bulge;
    // Detail too fine for the quadric is given back, as far as it stands out from the noise.
    const float detail =
        adapts_ && fit.inner > 1
            ? std::copysign(std::max(0.0F, std::abs(bulge) - chance * detail_shrinkage), bulge)
            : 0;
    // Flat triangles between points of a curved surface all lie on its hollow side, as do the
    // centroids. Lifting the vertex by that much centres the triangles on the surface.
    const float sag = std::clamp(
        (cell_ * cell_ / 12 + (span > 0 ? span * span / 8 : triangle_sag)) * (c[3] + c[5]) / radius,
        -most_sag, most_sag);
    return {confidence > 0 ? normal * (c[0] * radius + detail - (flat ? 0 : sag)) : Vec3f{},
            confidence, flat};
  }

 private:
  QuadricOptions options_;
  float noise_;
  bool adapts_;
  float cell_;
};

}  // namespace

FitOptions FitOptions::for_sampling(double spacing, double noise, double best_radius) {
  // A cross-validation finds too narrow a radius where a point's own scan shares its error, and it
  // is the narrow fits that suffer from that.
  const double widened = std::min(1.2 * best_radius, 3.8 * spacing);
  // Enough centroids, and enough points, for six unknowns; and wider than the noise is deep.
  const double radius = std::max({1.7, 2.8 * spacing, 5 * noise, best_radius, widened});
  // Wider, and a halo's coordinates would overflow.
  return {float(std::min(radius, 256.0)), float(noise), float(1 / (spacing * spacing))};
}

int FitOptions::level(int attempt) const {
  int level = attempt;
  while (std::ldexp(radius_of(*this, attempt), -level) > most_cells) ++level;
  return level;
}

int FitOptions::halo(int attempt) const {
  // A smoothed vertex is within 2 voxels of its own, and each earlier attempt may have moved it.
  float reach = float(3 + stray) + radius_of(*this, attempt);
  for (int earlier = 0; earlier < attempt; ++earlier)
    reach += farthest_move * depth_of(*this, earlier) + most_sag;
  return int(std::ceil(reach));
}

bool PointFit::attempt(int number, const CentroidGrid& centroids) {
  std::vector<std::uint32_t> due;
  for (std::uint32_t i = 0; i < vertices_.size(); ++i) {
    if (unplaced_[i] > 0 && normals_[i] != Vec3f{}) due.push_back(i);
  }
  QuadricBatch quadrics(centroids, quadric_options(options_, number));
  const Fitter fitter(options_, number);
  // A wider fit knows less about this very spot, so it leaves more to the smoothing that follows.
  const float most_support = 255.0F / float(1 + number);
  bool unfinished = false;
  const auto position_of = [&](std::uint32_t i) { return vertices_[i].position(); };
  for_each_batch(
      std::move(due), position_of, 3 + radius_of(options_, number), [&](const Batch& batch) {
        const PerLane<Vec3i>& positions = batch.positions;
        PerLane<Vec3f> normals;
        normals.fill(normals_[batch.items[0]]);
        for_each_bit(batch.lanes, [&](int lane) { normals[lane] = normals_[batch.items[lane]]; });
        const PerLane<QuadricFit> fits = quadrics.fit(positions, normals);
        for (int lane = 0; lane < std::popcount(batch.lanes); ++lane) {
          const std::uint32_t i = batch.items[lane];
          const Placement placement =
              fitter.place(fits[lane], normals[lane], spans_.empty() ? 0 : spans_[i]);
          if (const float share = placement.confidence * unplaced_[i]; share > 0) {
            vertices_[i].offset += (placement.move * (share * subvoxel)).as<int>();
            vertices_[i].support += int(share * most_support);
            vertices_[i].marks |= placement.flat ? MeshVertex::flat : 0;
            unplaced_[i] -= share;
          }
          unfinished = unfinished || unplaced_[i] > 0;
        }
      });
  return unfinished;
}

}  // namespace ashlar
