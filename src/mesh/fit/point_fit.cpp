#include "src/mesh/fit/point_fit.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "src/geometry/local_fit.hpp"
#include "src/grid/morton.hpp"
#include "src/mesh/fit/crease_fit.hpp"
#include "src/mesh/fit/quadric_batch.hpp"

namespace ashlar {
namespace {

/// A fit spans at most this many voxels of the level that it reads, which bounds its cost.
constexpr float most_cells = 6;

/// How far a triangle lies below a paraboloid through its corners, per unit of curvature: an eighth
/// of the squared edge, which is about 1.45 voxels squared.
constexpr float triangle_sag = 0.18F;

/// Each face of a crease has only its share of the ball, and needs a few voxels to show its slope.
float crease_radius(const FitOptions& options) {
  return std::max({1.2F * options.radius, 4.2F, 11 * options.noise});
}

float radius_of(const FitOptions& options, int attempt) {
  return std::ldexp(options.radius, attempt);
}

/// The farthest that an attempt moves a vertex, and that it looks along the normal.
float depth_of(const FitOptions& options, int attempt) {
  const float radius = radius_of(options, attempt);
  return std::min(radius, std::max(1.5F + options.slack + 2 * options.noise, radius / 2));
}

float ramp(float value, float none, float full) {
  return std::clamp((value - none) / (full - none), 0.0F, 1.0F);
}

struct Placement {
  Vec3f move;
  float confidence = 0;
  bool sharp = false;
};

QuadricOptions quadric_options(const FitOptions& options, int attempt) {
  const float radius = radius_of(options, attempt);
  // A heap of coincident points must not outweigh the surface around it.
  return {radius, depth_of(options, attempt) / radius,
          std::max(4.5F * options.noise / radius, 0.3F),
          16 + 16 * std::ldexp(options.points_per_voxel, 2 * options.level(attempt)),
          float(options.trust)};
}

class Fitter {
 public:
  Fitter(const CentroidGrid& centroids, const FitOptions& options, int attempt)
      : centroids_(centroids),
        options_(quadric_options(options, attempt)),
        noise_(options.noise),
        crease_radius_(crease_radius(options)),
        adapts_(attempt == 0),
        cell_(std::ldexp(1.0F, options.level(attempt))) {}

  Placement place(const QuadricFit& fit, Vec3i position, Vec3f normal, float span) {
    if (fit.centroids < 3) return {};
    const auto& c = fit.surface.c;
    // A steep fit means that the vertex faces along the points, as it does on a knife edge; and
    // there the points fill the depth that is looked through, instead of lying on the fit. Points
    // that all lie to one side would make it an extrapolation.
    const float confidence = ramp(std::sqrt(c[1] * c[1] + c[2] * c[2]), 1.5F, 0.8F) *
                             ramp(fit.kept, 0.55F, 0.75F) * ramp(fit.weight, 1.5F, 4) *
                             ramp(fit.lopsided, 0.5F, 0.3F) *
                             ramp(std::abs(c[0]), 1.25F * options_.depth, options_.depth);
    const float radius = options_.radius;
    // What the noise alone would leave: a centroid averages the part that lies within its voxel.
    const float variance = noise_ * noise_ + 1e-9F;
    const float within = 1 / (1 / variance + 12 / (cell_ * cell_));
    const float expected = variance - within + within / fit.points + 0.001F;
    const float bend =
        (std::abs(c[3] + c[5]) + std::sqrt((c[3] - c[5]) * (c[3] - c[5]) + c[4] * c[4])) / 2;
    const float bulge = fit.bulge * radius;
    const float chance = 3 * std::sqrt(variance * 0.5F / (fit.inner + 1e-6F)) + 0.02F;
    const bool misfits =
        adapts_ && fit.weight > 4 && fit.centroids >= 12 &&
        (std::abs(bulge) > chance || bend > 0.35F || fit.misfit * radius * radius > 2 * expected);
    if (misfits) {
      if (const std::optional<Vec3f> move = place_at_crease(fit, position, normal, expected)) {
        return {*move, 1, true};
      }
    }
    // Detail too fine for the quadric is given back, as far as it stands out from the noise.
    const float detail = adapts_ && fit.inner > 1
                             ? std::copysign(std::max(0.0F, std::abs(bulge) - chance * .7F), bulge)
                             : 0;
    // Flat triangles between points of a curved surface all lie on its hollow side, as do the
    // centroids. Lifting the vertex by that much centres the triangles on the surface.
    const float sag = std::clamp(
        (cell_ * cell_ / 12 + (span > 0 ? span * span / 8 : triangle_sag)) * (c[3] + c[5]) / radius,
        -0.1F, 0.1F);
    return {confidence > 0 ? normal * (c[0] * radius + detail - sag) : Vec3f{}, confidence};
  }

 private:
  /// \param expected the mean squared residual that noise explains, in voxels
  std::optional<Vec3f> place_at_crease(const QuadricFit& smooth, Vec3i position, Vec3f normal,
                                       float expected) {
    const Frame frame(normal);
    const float radius = crease_radius_;
    const float widening = radius / options_.radius;
    points_.clear();
    weights_.clear();
    centroids_.for_each_near(position, radius, [&](const VoxelSum& voxel, Vec3f offset) {
      if (dot(voxel.outward.as<float>(), normal) * options_.trust < -0.5F * 127) return;
      const Vec3f p = frame.to_local(offset / radius);
      points_.push_back(p);
      weights_.push_back(std::min(float(voxel.count), options_.most_points) * (1 - dot(p, p)));
    });
    Quadric wide = smooth.surface;
    wide.c[0] /= widening;
    for (int i = 3; i < 6; ++i) wide.c[i] *= widening;
    const std::optional<CreaseFit> crease = fit_crease(points_, weights_, wide, 1 / radius);
    if (!crease || !(crease->misfit * radius * radius < 3 * expected) ||
        !(norm(crease->move) * widening < options_.depth + 0.5F / options_.radius))
      return std::nullopt;
    return (frame.u * crease->move.x + frame.v * crease->move.y + frame.n * crease->move.z) *
           radius;
  }

  const CentroidGrid& centroids_;
  QuadricOptions options_;
  float noise_;
  float crease_radius_;
  bool adapts_;
  float cell_;
  std::vector<Vec3f> points_;
  std::vector<float> weights_;
};

/// In Morton order of their blocks of 4^3 voxels, so that neighbours are fitted together.
void sort_by_place(std::vector<std::uint32_t>& numbers, std::span<const MeshVertex> vertices) {
  MortonSort(numbers.size()).sort(numbers, [&](std::size_t i) {
    const Vec3i block = vertices[numbers[i]].key.cell() >> 2;
    constexpr int last = MortonSort::edge - 1;
    return Vec3i{block.x & last, block.y & last, block.z & last};
  });
}

}  // namespace

FitOptions FitOptions::for_sampling(double spacing, double noise, double best_radius) {
  // Enough centroids, and enough points, for six unknowns; and wider than the noise is deep.
  const double radius = std::max({1.7, 2.8 * spacing, 5 * noise, best_radius});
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
  float reach =
      float(3 + stray) + (attempt == 0 ? crease_radius(*this) : radius_of(*this, attempt));
  for (int earlier = 0; earlier < attempt; ++earlier)
    reach += 1.25F * depth_of(*this, earlier) + 0.1F;
  return int(std::ceil(reach));
}

bool PointFit::attempt(int number, const CentroidGrid& centroids) {
  std::vector<std::uint32_t> due;
  for (std::uint32_t i = 0; i < vertices_.size(); ++i) {
    if (unplaced_[i] > 0 && normals_[i] != Vec3f{}) due.push_back(i);
  }
  sort_by_place(due, vertices_);
  QuadricBatch batch(centroids, quadric_options(options_, number));
  Fitter fitter(centroids, options_, number);
  // A wider fit knows less about this very spot, so it leaves more to the smoothing that follows.
  const float most_support = 255.0F / float(1 + number);
  const int spread = int((3 + radius_of(options_, number)) * subvoxel);
  bool unfinished = false;
  for (std::size_t begin = 0, count = 0; begin < due.size(); begin += count) {
    std::array<Vec3i, QuadricBatch::size> positions;
    std::array<Vec3f, QuadricBatch::size> normals;
    positions.fill(vertices_[due[begin]].position());
    normals.fill(normals_[due[begin]]);
    for (count = 1; count < positions.size() && begin + count < due.size(); ++count) {
      const Vec3i next = vertices_[due[begin + count]].position();
      if (max_component(max(next - positions[0], positions[0] - next)) > spread) break;
      positions[count] = next;
      normals[count] = normals_[due[begin + count]];
    }
    const std::array<QuadricFit, QuadricBatch::size> fits = batch.fit(positions, normals);
    for (std::size_t lane = 0; lane < count; ++lane) {
      const std::uint32_t i = due[begin + lane];
      const Placement placement =
          fitter.place(fits[lane], positions[lane], normals[lane], spans_.empty() ? 0 : spans_[i]);
      if (const float share = placement.confidence * unplaced_[i]; share > 0) {
        vertices_[i].offset += (placement.move * (share * subvoxel)).as<int>();
        vertices_[i].support += int(share * most_support);
        vertices_[i].marks |= placement.sharp ? MeshVertex::sharp : 0;
        unplaced_[i] -= share;
      }
      unfinished = unfinished || unplaced_[i] > 0;
    }
  }
  return unfinished;
}

}  // namespace ashlar
