#include "src/mesh/fit/crease_fit.hpp"

#include <boost/container/static_vector.hpp>

#include <algorithm>

#include "src/geometry/moments.hpp"

namespace ashlar {
namespace {

/// Planes whose normals are closer than 37 degrees belong to one curved face.
constexpr float most_alike = 0.8F;
/// Centroids. Three lie in a plane whatever they sample, so a face needs a few more.
constexpr int least_centroids = 5;
/// See `LeastAxis`. Points along a line leave the plane free to rotate about it.
constexpr float least_planarity = 0.7F;
/// A cosine, 66 degrees. The vertex's normal meets a steeper face too far away to move along.
constexpr float least_facing = 0.4F;
/// In units of `snap`. A corner has only one vertex to catch, where a line has a row of them.
constexpr float corner_snap = 1.5F;

/// In radii. The crease is sought through the middle of the points, then this far to either side.
constexpr float crease_shift = 0.35F;
/// The quadric's lesser bend, per radius. Along an edge it is straight; at a corner it is not.
constexpr float least_corner_bend = 0.15F;
/// The tangent of 30 degrees, which parts the first guess at a corner into equal sectors.
constexpr float sector_slope = 0.58F;

// Ratios of mean squared distances. More planes always fit a little better, so they must gain more.
/// Two planes over the quadric, below which no third is sought.
constexpr float clear_edge_misfit = 0.25F;
/// Three planes over two.
constexpr float most_corner_misfit = 0.7F;
/// The planes over the quadric.
constexpr float most_crease_misfit = 0.8F;

/// In squared radii. The fits are compared near the vertex, where the quadric was made.
constexpr float judged_reach = 0.6F;

float judged(Vec3f p) { return std::max(0.0F, judged_reach - dot(p, p)); }

float misfit_of(const Quadric& smooth, std::span<const Vec3f> points,
                std::span<const float> weights) {
  const auto& c = smooth.c;
  float squares = 0;
  float total = 0;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Vec3f p = points[i];
    const Vec3f gradient{c[1] + 2 * c[3] * p.x + c[4] * p.y, c[2] + c[4] * p.x + 2 * c[5] * p.y, 1};
    const float weight = weights[i] * judged(p);
    squares += weight * smooth.residual(p) * smooth.residual(p) / dot(gradient, gradient);
    total += weight;
  }
  return squares / total;
}

struct Plane {
  Vec3f centre, normal;
  [[nodiscard]] float height(Vec3f p) const { return dot(p - centre, normal); }
};
using Planes = boost::container::static_vector<Plane, 3>;

class PlaneFit {
 public:
  void add(Vec3f p, float weight) {
    ++count_;
    moments_.add(p, weight);
  }

  /// Its normal has either sign.
  [[nodiscard]] std::optional<Plane> plane() const {
    if (count_ < least_centroids || !(moments_.weight() > 0)) return std::nullopt;
    const auto [normal, planarity] = least_axis(moments_.covariance());
    if (!(planarity > least_planarity)) return std::nullopt;
    return Plane{moments_.centre().as<float>(), normal.as<float>()};
  }

 private:
  int count_ = 0;
  Moments moments_;
};

/// The point nearest to the origin that lies on both planes.
Vec3f on_line(const Plane& a, const Plane& b) {
  const Vec3f along = cross(a.normal, b.normal);
  return (cross(b.normal, along) * dot(a.centre, a.normal) +
          cross(along, a.normal) * dot(b.centre, b.normal)) /
         dot(along, along);
}

/// Whether `p` lies on that side of their line where `a` has its points, by the plane that halves
/// their angle.
struct Divide {
  Divide(const Plane& a, const Plane& b) : on(on_line(a, b)) {
    const Vec3f along = normalized(cross(a.normal, b.normal));
    const auto away = [&](const Plane& plane) {
      return normalized(plane.centre - on - along * dot(plane.centre - on, along));
    };
    towards = away(a) - away(b);
  }
  [[nodiscard]] bool first(Vec3f p) const { return dot(p - on, towards) >= 0; }
  Vec3f on, towards;
};

class Faces {
 public:
  explicit Faces(const Planes& planes) : planes_(planes) {
    for (std::size_t i = 0; i < (planes.size() == 2 ? 1 : 3); ++i)
      divides_.emplace_back(planes[i], planes[(i + 1) % planes.size()]);
  }
  [[nodiscard]] int of(Vec3f p) const {
    if (divides_.size() == 1) return divides_[0].first(p) ? 0 : 1;
    return divides_[0].first(p) ? (divides_[2].first(p) ? 2 : 0) : (divides_[1].first(p) ? 1 : 2);
  }
  [[nodiscard]] float height(Vec3f p) const { return planes_[of(p)].height(p); }

  [[nodiscard]] Vec3f place(float snap) const {
    // Along the vertex's normal, where that meets a face squarely. Dropping onto the nearest plane
    // would draw the vertices away from the line, on both sides.
    int own = of({});
    Vec3f foot = planes_[own].normal * -planes_[own].height({});
    float nearest = 1;
    for (int i = 0; i < int(planes_.size()); ++i) {
      if (std::abs(planes_[i].normal.z) < least_facing) continue;
      const Vec3f met{0, 0, -planes_[i].height({}) / planes_[i].normal.z};
      if (of(met) != i || std::abs(met.z) >= nearest) continue;
      nearest = std::abs(met.z);
      foot = met;
      own = i;
    }
    const Plane& plane = planes_[own];
    Vec3f best = foot;
    float least = snap;
    for (int other = 0; other < int(planes_.size()); ++other) {
      if (other == own) continue;
      const Vec3f on = on_line(plane, planes_[other]);
      // Outside a convex edge the foot can lie past the line, where the face has ended.
      const float gap =
          dot(foot - on, plane.centre - on) < 0 && of(foot) != own ? 0 : norm(on - foot);
      if (gap >= least) continue;
      least = gap;
      best = on;
    }
    if (planes_.size() == 2) return best;
    const Vec3f along = cross(planes_[0].normal, planes_[1].normal);
    const Vec3f corner = divides_[0].on - along * (planes_[2].height(divides_[0].on) /
                                                   dot(along, planes_[2].normal));
    return norm(corner - foot) < corner_snap * snap ? corner : best;
  }

 private:
  Planes planes_;
  boost::container::static_vector<Divide, 3> divides_;
};

template <class FaceOf>
std::optional<Faces> fit_faces(std::span<const Vec3f> points, std::span<const float> weights,
                               int count, FaceOf face_of) {
  std::array<PlaneFit, 3> sums;
  for (std::size_t i = 0; i < points.size(); ++i)
    sums[face_of(points[i])].add(points[i], weights[i]);
  Planes planes;
  for (int i = 0; i < count; ++i) {
    const std::optional<Plane> plane = sums[i].plane();
    if (!plane || std::ranges::any_of(planes, [&](const Plane& other) {
          return std::abs(dot(other.normal, plane->normal)) > most_alike;
        }))
      return std::nullopt;
    planes.push_back(*plane);
  }
  return Faces(planes);
}

template <class FaceOf>
std::optional<CreaseFit> settle(std::span<const Vec3f> points, std::span<const float> weights,
                                int count, float snap, FaceOf first_guess) {
  std::optional<Faces> faces = fit_faces(points, weights, count, first_guess);
  for (int round = 0; faces && round < 2; ++round)
    faces = fit_faces(points, weights, count, [last = *faces](Vec3f p) { return last.of(p); });
  if (!faces) return std::nullopt;
  float squares = 0;
  float total = 0;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const float height = faces->height(points[i]);
    const float weight = weights[i] * judged(points[i]);
    squares += weight * height * height;
    total += weight;
  }
  return CreaseFit{faces->place(snap), squares / total};
}

}  // namespace

std::optional<CreaseFit> fit_crease(std::span<const Vec3f> points, std::span<const float> weights,
                                    const Quadric& smooth, float snap) {
  // An edge runs across the direction in which the quadric bends most.
  const auto& c = smooth.c;
  const float half = (c[3] - c[5]) / 2;
  const float split = std::copysign(std::sqrt(half * half + c[4] * c[4] / 4), c[3] + c[5]);
  const Vec3f across = normalized(half * split > 0 ? Vec3f{half + split, c[4] / 2, 0}
                                                   : Vec3f{c[4] / 2, split - half, 0});
  Vec3f middle;
  float total = 0;
  for (std::size_t i = 0; i < points.size(); ++i) {
    middle += points[i] * weights[i];
    total += weights[i];
  }
  middle = middle / total;
  const float slope = c[1] * across.x + c[2] * across.y;
  const Vec3f along_chord = across + Vec3f{0, 0, slope};
  std::optional<CreaseFit> best;
  for (const float shift : {0.0F, -crease_shift, crease_shift}) {
    best = settle(points, weights, 2, snap,
                  [&](Vec3f p) { return int(dot(p - middle, along_chord) > shift); });
    if (best) break;
  }
  const float smooth_misfit = misfit_of(smooth, points, weights);
  const bool cornered = std::abs((c[3] + c[5]) / 2 - split) > least_corner_bend &&
                        !(best && best->misfit < clear_edge_misfit * smooth_misfit);
  for (const float sign : {1.0F, -1.0F}) {
    if (!cornered) break;
    const auto fit = settle(points, weights, 3, snap, [&](Vec3f p) {
      const float s = dot(p - middle, across) * sign;
      const float t = cross(across, p - middle).z;
      return s > sector_slope * std::abs(t) ? 0 : t > 0 ? 1 : 2;
    });
    if (fit && (!best || fit->misfit < most_corner_misfit * best->misfit)) best = fit;
  }
  return best && best->misfit < most_crease_misfit * smooth_misfit ? best : std::nullopt;
}

}  // namespace ashlar
