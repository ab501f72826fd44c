#include "src/surface/point_fit.hpp"

#include <algorithm>
#include <numeric>
#include <optional>
#include <utility>

#include "src/geometry/local_fit.hpp"

namespace ashlar {
namespace {

/// A fit spans at most this many voxels of the level that it reads, which bounds its cost.
constexpr float most_cells = 6;

/// How far a triangle lies below a paraboloid through its corners, per unit of curvature: an eighth
/// of the squared edge, which is about 1.45 voxels squared.
constexpr float triangle_sag = 0.18F;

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
  float height = 0;
  float confidence = 0;
};

class Fitter {
 public:
  Fitter(const CentroidGrid& centroids, const FitOptions& options, int attempt)
      : centroids_(centroids),
        trust_(float(options.trust)),
        radius_(radius_of(options, attempt)),
        depth_(depth_of(options, attempt) / radius_),
        tolerance_(std::max(4.5F * options.noise / radius_, 0.3F)),
        sag_(std::ldexp(1.0F / 12, 2 * options.level(attempt))),
        // A heap of coincident points must not outweigh the surface around it.
        most_points_(16 + 16 * std::ldexp(options.points_per_voxel, 2 * options.level(attempt))) {}

  Placement place(Vec3i position, Vec3f normal, float span) {
    collect(position, Frame(normal));
    if (points_.size() < 3) return {};
    Quadric surface;
    float within_depth = 0;
    for (const float scale : {depth_, tolerance_}) {
      for (std::size_t i = 0; i < points_.size(); ++i) {
        const float residual = surface.residual(points_[i]) / scale;
        weights_[i] = nearness_[i] * biweight(residual * residual);
      }
      const std::optional<Quadric> fit = fit_quadric(points_, weights_, usual_stiffness);
      if (!fit) return {};
      if (within_depth == 0) within_depth = std::accumulate(weights_.begin(), weights_.end(), 0.0F);
      surface = *fit;
    }
    float total = 0;
    Vec3f moment;
    for (std::size_t i = 0; i < points_.size(); ++i) {
      const float weight = std::min(weights_[i], 4.0F);
      total += weight;
      moment += points_[i] * weight;
    }
    // Points that all lie to one side would make the fit an extrapolation.
    const float lopsided = std::sqrt(moment.x * moment.x + moment.y * moment.y) / total;
    // A steep fit means that the vertex faces along the points, as it does on a knife edge.
    const float slope = std::sqrt(surface.c[1] * surface.c[1] + surface.c[2] * surface.c[2]);
    // And there the points fill the depth that is looked through, instead of lying on the fit.
    const float kept = std::accumulate(weights_.begin(), weights_.end(), 0.0F) / within_depth;
    const float confidence = ramp(slope, 1.5F, 0.8F) * ramp(kept, 0.55F, 0.75F) *
                             ramp(total, 1.5F, 4) * ramp(lopsided, 0.5F, 0.3F) *
                             ramp(std::abs(surface.c[0]), 1.25F * depth_, depth_);
    // Flat triangles between points of a curved surface all lie on its hollow side, as do the
    // centroids. Lifting the vertex by that much centres the triangles on the surface.
    const float sag = std::clamp((sag_ + (span > 0 ? span * span / 8 : triangle_sag)) *
                                     (surface.c[3] + surface.c[5]) / radius_,
                                 -0.1F, 0.1F);
    return {surface.c[0] * radius_ - sag, confidence};
  }

 private:
  void collect(Vec3i position, const Frame& frame) {
    points_.clear();
    nearness_.clear();
    const Vec3f facing = frame.n * trust_;
    const float scale = 1 / radius_;
    centroids_.for_each_near(position, radius_, [&](const VoxelSum& voxel, Vec3f offset) {
      if (dot(voxel.outward.as<float>(), facing) < -0.2F * 127) return;
      const Vec3f p = frame.to_local(offset * scale);
      points_.push_back(p);
      nearness_.push_back(std::min(float(voxel.count), most_points_) *
                          biweight(p.x * p.x + p.y * p.y));
    });
    weights_.resize(points_.size());
  }

  const CentroidGrid& centroids_;
  float trust_;
  float radius_;
  float depth_;  ///< In radii, as is all that follows.
  float tolerance_;
  float sag_;
  float most_points_;
  std::vector<Vec3f> points_;
  std::vector<float> nearness_;
  std::vector<float> weights_;
};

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
  float reach = float(3 + stray) + radius_of(*this, attempt);
  for (int earlier = 0; earlier < attempt; ++earlier)
    reach += 1.25F * depth_of(*this, earlier) + 0.1F;
  return int(std::ceil(reach));
}

CentroidGrid::CentroidGrid(std::span<const VoxelSum> voxels, Box box, int level, Vec3i corner)
    : level_(level),
      corner_(corner),
      first_({box.low, box.high + Vec3i::unit(0)}),
      voxels_(voxels.size()),
      positions_(voxels.size()) {
  for (const VoxelSum& voxel : voxels) first_[voxel.key.cell()] = 1;
  int passed = 0;
  for (int i = 0; i < first_.size(); ++i) passed += std::exchange(first_.data()[i], passed);
  for (const VoxelSum& voxel : voxels) {
    const int number = first_[voxel.key.cell()];
    voxels_[number] = voxel;
    positions_[number] = (voxel.key.cell() * subvoxel + voxel.centroid.as<int>()) * (1 << level);
  }
}

bool PointFit::attempt(int number, const CentroidGrid& centroids) {
  Fitter fitter(centroids, options_, number);
  // A wider fit knows less about this very spot, so it leaves more to the smoothing that follows.
  const float most_support = 255.0F / float(1 + number);
  bool unfinished = false;
  for (std::size_t i = 0; i < vertices_.size(); ++i) {
    if (unplaced_[i] == 0 || normals_[i] == Vec3f{}) continue;
    MeshVertex& vertex = vertices_[i];
    const Placement placement =
        fitter.place(vertex.position(), normals_[i], spans_.empty() ? 0 : spans_[i]);
    const float share = placement.confidence * unplaced_[i];
    if (share > 0) {
      vertex.offset += (normals_[i] * (placement.height * share * subvoxel)).as<int>();
      vertex.support += int(share * most_support);
      unplaced_[i] -= share;
    }
    unfinished = unfinished || unplaced_[i] > 0;
  }
  return unfinished;
}

}  // namespace ashlar
