#include "src/surface/blend.hpp"

#include <algorithm>
#include <boost/container/static_vector.hpp>
#include <cmath>
#include <numbers>

#include "src/base/vectorised.hpp"

namespace ashlar {
namespace {

/// It bridges scan lines two voxels apart, and blurs by three quarters of one.
constexpr float blend_radius = 2.6F;
/// What (1 - r^2 / radius^2)^4 sums to over a plane.
constexpr float plane_weight = std::numbers::pi_v<float> * blend_radius * blend_radius / 5;
/// See `Surfel::thickness`. A plane through a fold, as at the lip of a thin wall, may lie any way
/// round, and then raises a knob. So it counts for less than those beside it.
constexpr float sure_thickness = 0.25F, doubtful_thickness = 0.4F, least_trust = 0.1F;
/// Tangent planes lie outside a convex surface, and chords inside it. With this share of the first
/// error taken away, the two cancel.
constexpr float curvature_correction = 0.6F;
/// Of the heaviest face's weight. A face with less is too far off to bound the solid here.
constexpr float least_face_share = 0.005F;
/// A voxel whose foot on one face lies this much farther from that face's surfels than its foot on
/// another does, is beyond the end of the first.
constexpr float most_overrun = 1.3F;
/// In voxels to a voxel: how quickly a face then gives way.
constexpr float overrun_handicap = 4;
/// Of the weight, that on facets: from the first they begin to decide, from the second alone.
constexpr float first_crisp_share = 0.3F, full_crisp_share = 0.7F;
/// The lowest step that gets creases.
constexpr float least_riser = 0.9F;
/// Of a step's height: a riser has surfels this far from both its treads.
constexpr float riser_margin = 0.15F;
/// A surfel supports the voxels this near its plane, and none that are twice as far off.
constexpr float supported_depth = 0.8F;
/// As a box has.
constexpr std::size_t most_faces = 6;
constexpr std::size_t reached_edge = 2 + 2 * std::size_t{blend_reach};
/// Added to a weight that may be zero, before dividing by it.
constexpr float no_weight = 1e-12F;

/// From the octet's centre.
constexpr EightVectors voxel_centres{{-0.5F, 0.5F, -0.5F, 0.5F, -0.5F, 0.5F, -0.5F, 0.5F},
                                     {-0.5F, -0.5F, 0.5F, 0.5F, -0.5F, -0.5F, 0.5F, 0.5F},
                                     {-0.5F, -0.5F, -0.5F, -0.5F, 0.5F, 0.5F, 0.5F, 0.5F}};

// These three have no branch.
float positive_part(float x) { return (x + std::abs(x)) / 2; }
float within_unit(float x) { return (std::abs(x) - std::abs(x - 1) + 1) / 2; }
Vec3f unit_or_zero(Vec3f v) { return v * (1 / std::sqrt(dot(v, v) + no_weight * no_weight)); }

/// A surfel, seen from the octet's centre.
struct Nearby {
  Eight weights;
  Vec3f position, normal;
  bool smooth, grouped;
};

/// The weighted sums of some surfels.
struct SurfelSum {
  Eight weight{}, offset{};
  EightVectors normal, position;

  void add(const Nearby near) {
    const float height = dot(near.position, near.normal);
    for_eight([&](int i) {
      weight[i] += near.weights[i];
      offset[i] += near.weights[i] * height;
      normal.set(i, normal[i] + near.normal * near.weights[i]);
      position.set(i, position[i] + near.position * near.weights[i]);
    });
  }
  /// The weighted sum of the distances from their planes.
  [[nodiscard]] float distances(int i, Vec3f at) const { return dot(normal[i], at) - offset[i]; }
};

/// One face, as each voxel sees it.
struct HalfSpace {
  HalfSpace(const SurfelSum sum, const EightVectors centres) : weight(sum.weight) {
    for_eight([&](int i) {
      const float scale = 1 / (sum.weight[i] + no_weight);
      normal.set(i, unit_or_zero(sum.normal[i]));
      centroid.set(i, sum.position[i] * scale);
      // The centroid lies as far inside a curved surface as the tangent planes pass outside it.
      const float outer = sum.distances(i, centres[i]) * scale,
                  inner = dot(centres[i] - centroid[i], normal[i]);
      distance[i] = outer + curvature_correction * (inner - outer) / 2;
      overrun[i] = norm(centres[i] - centroid[i] - normal[i] * inner);
    });
  }

  Eight weight, distance{};
  EightVectors normal, centroid;
  Eight overrun{};   ///< From the voxel's foot on it to the centroid.
  Eight handicap{};  ///< Takes it out of play where it does not reach.
};
using HalfSpaces = boost::container::static_vector<HalfSpace, most_faces>;

/// The face that decides a voxel's distance.
struct Bound {
  Eight distance;
  EightVectors normal;

  void take_if(bool taken, int i, float other_distance, Vec3f other_normal) {
    const Vec3f own = normal[i];
    distance[i] = taken ? other_distance : distance[i];
    normal.set(i, {taken ? other_normal.x : own.x, taken ? other_normal.y : own.y,
                   taken ? other_normal.z : own.z});
  }
};

void weigh_handicaps(HalfSpaces& faces) {
  Eight heaviest = faces[0].weight, overrun = faces[0].overrun;
  for (const HalfSpace& face : faces) {
    for_eight([&](int i) {
      overrun[i] = face.weight[i] > heaviest[i] ? face.overrun[i] : overrun[i];
      heaviest[i] = std::max(heaviest[i], face.weight[i]);
    });
  }
  for (HalfSpace& face : faces) {
    for_eight([&](int i) {
      face.handicap[i] =
          positive_part(least_face_share * heaviest[i] / (face.weight[i] + no_weight) - 1) +
          overrun_handicap * positive_part(face.overrun[i] - overrun[i] - most_overrun);
    });
  }
}

/// Each face bounds a convex piece, together with the faces that meet it in a convex crease. The
/// solid is the union of the pieces.
Bound bound_solid(HalfSpaces& faces) {
  if (faces.size() == 1) return {faces[0].distance, faces[0].normal};
  weigh_handicaps(faces);
  Bound solid{};
  solid.distance.fill(INFINITY);
  for (const HalfSpace& face : faces) {
    Bound piece{{}, face.normal};
    for_eight([&](int i) { piece.distance[i] = face.distance[i] + face.handicap[i]; });
    for (const HalfSpace& other : faces) {
      if (&other == &face) continue;
      for_eight([&](int i) {
        const Vec3f across = other.centroid[i] - face.centroid[i];
        const float own = dot(across, face.normal[i]), theirs = dot(across, other.normal[i]);
        const float distance = other.distance[i] - other.handicap[i];
        // The two treads of a step do not meet.
        const int treads = int(dot(face.normal[i], other.normal[i]) >= Surfel::crease_cosine) &
                           int(std::abs(own + theirs) > least_riser);
        piece.take_if((int(own < theirs) & ~treads & int(distance > piece.distance[i])) != 0, i,
                      distance, other.normal[i]);
      });
    }
    for_eight([&](int i) {
      solid.take_if(piece.distance[i] < solid.distance[i], i, piece.distance[i], piece.normal[i]);
    });
  }
  return solid;
}

/// Leaves a face at right angles a sixteenth of its weight, and the opposite one none. Blended
/// evenly, two faces would bulge at their crease, and make their wall thicker.
float facing_share(float cosine) {
  const float half = (1 + cosine) * (1 + cosine) / 4;
  return half * half;
}

class OctetBlender {
 public:
  /// \param centres within the octet, from its middle
  OctetBlender(std::span<const Splat* const> splats, Vec3i first, const EightVectors& centres,
               float spread)
      : centres_(centres), spread_(spread) {
    for (const Splat* splat : splats) add(*splat, first);
    while (faces_.size() < most_faces && group_nearest_face()) {
    }
  }

  [[nodiscard]] Blend blend() && {
    Blend blend = sums_;
    const Eight all = blend.weight;
    Eight smooth{};
    for (const HalfSpace& face : faces_) for_eight([&](int i) { smooth[i] += face.weight[i]; });
    for_eight([&](int i) { blend.noise[i] /= all[i] + no_weight; });
    if (!std::ranges::all_of(near_, &Nearby::grouped)) blend_all(blend);
    if (faces_.empty()) return blend;
    const Bound bound = bound_solid(faces_);
    for_eight([&](int i) {
      blend.crispness[i] = within_unit((smooth[i] / (all[i] + no_weight) - first_crisp_share) /
                                       (full_crisp_share - first_crisp_share));
      blend.distance[i] += blend.crispness[i] * (bound.distance[i] - blend.distance[i]);
    });
    blend.normal = bound.normal;
    blend.creased = faces_.size() > 1;
    return blend;
  }

 private:
  void add(const Splat splat, Vec3i first) {
    const Vec3f at = (splat.cell - first).as<float>() - Vec3f::all(0.5F) + splat.from_centre;
    const Vec3f gap{positive_part(std::abs(at.x) - spread_),
                    positive_part(std::abs(at.y) - spread_),
                    positive_part(std::abs(at.z) - spread_)};
    if (dot(gap, gap) >= blend_radius * blend_radius) return;
    const float measured = splat.guessed ? 0 : splat.support;
    Eight weights;
    for_eight([&](int i) {
      const Vec3f apart = centres_[i] - at;
      const float rest = positive_part(1 - dot(apart, apart) * (1 / (blend_radius * blend_radius)));
      const float kernel = rest * rest * (rest * rest);
      weights[i] = kernel * splat.weight;
      const float beside =
          kernel * within_unit(2 - std::abs(dot(apart, splat.normal)) * (1 / supported_depth));
      sums_.support[i] += beside * splat.support;
      sums_.measured[i] += kernel * measured;
      sums_.weight[i] += weights[i];
      sums_.noise[i] += weights[i] * splat.noise;
    });
    sums_.coarsening = std::max(sums_.coarsening, splat.coarsening);
    if (splat.weight > 0) near_.push_back({weights, at, splat.normal, splat.smooth, false});
  }

  /// \return whether there was one left
  bool group_nearest_face() {
    const Nearby* nearest = nullptr;
    float least = INFINITY;
    for (const Nearby& near : near_) {
      const float squared = dot(near.position, near.position);
      if (near.grouped || !near.smooth || squared >= least) continue;
      nearest = &near;
      least = squared;
    }
    if (nearest == nullptr) return false;
    const Vec3f origin = nearest->position, normal = nearest->normal;
    const auto height_of = [&](const Nearby& near) {
      return dot(near.position - origin, near.normal + normal) / 2;
    };
    members_.clear();
    float step = 0;
    for (Nearby& near : near_) {
      if (near.grouped || !near.smooth || dot(near.normal, normal) < Surfel::crease_cosine)
        continue;
      members_.push_back(&near);
      if (const float height = height_of(near); std::abs(height) > std::abs(step)) step = height;
    }
    // Parallel faces are blended into a ramp, unless a riser stands between them.
    const bool stepped =
        std::abs(step) > least_riser && std::ranges::any_of(near_, [&](const Nearby& near) {
          const float share = dot(near.position - origin, normal) / step;
          return near.smooth && share > riser_margin && share < 1 - riser_margin &&
                 std::abs(dot(near.normal, normal)) < Surfel::crease_cosine;
        });
    SurfelSum face;
    for (Nearby* near : members_) {
      if (stepped && std::abs(height_of(*near)) > least_riser / 2) continue;
      near->grouped = true;
      face.add(*near);
    }
    faces_.emplace_back(face, centres_);
    return true;
  }

  /// Of the faces and of the surfels that lie on none, without creases.
  void blend_all(Blend& blend) const {
    EightVectors facing;
    for (const Nearby& near : near_)
      for_eight([&](int i) { facing.set(i, facing[i] + near.normal * near.weights[i]); });
    for_eight([&](int i) { facing.set(i, unit_or_zero(facing[i])); });
    Eight weights{}, sums{};
    const auto add = [&](int i, float weight, Vec3f normal, float distance) {
      weight *= facing_share(dot(facing[i], normal));
      weights[i] += weight;
      sums[i] += weight * distance;
    };
    for (const Nearby& near : near_) {
      if (!near.grouped)
        for_eight([&](int i) {
          add(i, near.weights[i], near.normal, dot(centres_[i] - near.position, near.normal));
        });
    }
    for (const HalfSpace& face : faces_)
      for_eight([&](int i) { add(i, face.weight[i], face.normal[i], face.distance[i]); });
    blend.weight = weights;
    for_eight([&](int i) { blend.distance[i] = sums[i] / (weights[i] + no_weight); });
  }

  template <class T>
  using ForEachReached =
      boost::container::static_vector<T, reached_edge * reached_edge * reached_edge>;
  EightVectors centres_;
  float spread_;  ///< The most of those along any axis.
  ForEachReached<Nearby> near_;
  ForEachReached<Nearby*> members_;
  HalfSpaces faces_;
  Blend sums_;
};

}  // namespace

Splat::Splat(const Surfel& surfel)
    : cell(surfel.key.cell()),
      from_centre(surfel.from_centre()),
      normal(surfel.normal()),
      weight(surfel.is(Surfel::shapeless)
                 ? 0
                 : float(surfel.area) / (plane_weight * Surfel::area_unit) *
                       std::clamp((doubtful_thickness - float(surfel.thickness) / 255) /
                                      (doubtful_thickness - sure_thickness),
                                  least_trust, 1.0F)),
      support(float(surfel.is(Surfel::shape_only)                 ? 0
                    : surfel.is(Surfel::accepted | Surfel::proxy) ? surfel.area
                                                                  : surfel.scanned_area) /
              (plane_weight * Surfel::area_unit)),
      noise(surfel.noise()),
      smooth(surfel.is(Surfel::smooth)),
      guessed(surfel.is(Surfel::guessed)),
      coarsening(surfel.coarsening) {}

Blend blend_octet(std::span<const Splat* const> splats, Vec3i first) {
  return vectorised([&] { return OctetBlender(splats, first, voxel_centres, 0.5F).blend(); });
}

Blend blend_at(std::span<const Splat* const> splats, Vec3i first, const EightVectors& places) {
  return vectorised([&] { return OctetBlender(splats, first, places, 1).blend(); });
}

}  // namespace ashlar
