#include "src/surface/blend.hpp"

#include <algorithm>
#include <bit>
#include <boost/container/static_vector.hpp>
#include <cassert>
#include <cmath>
#include <numbers>

#include "src/base/vectorised.hpp"
#include "src/geometry/vector_lanes.hpp"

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
/// Added to a weight that may be zero, before dividing by it.
constexpr float no_weight = 1e-12F;

/// From the octet's centre.
constexpr EightVectors voxel_centres{{-0.5F, 0.5F, -0.5F, 0.5F, -0.5F, 0.5F, -0.5F, 0.5F},
                                     {-0.5F, -0.5F, 0.5F, 0.5F, -0.5F, -0.5F, 0.5F, 0.5F},
                                     {-0.5F, -0.5F, -0.5F, -0.5F, 0.5F, 0.5F, 0.5F, 0.5F}};

// These have no branch.
[[gnu::always_inline]] inline Lanes positive_part(const Lanes& x) {
  return (x + magnitudes_of(x)) / 2;
}
[[gnu::always_inline]] inline Lanes within_unit(const Lanes& x) {
  return (magnitudes_of(x) - magnitudes_of(x - 1) + 1) / 2;
}
float positive_part(float x) { return (x + std::abs(x)) / 2; }
float within_unit(float x) { return (std::abs(x) - std::abs(x - 1) + 1) / 2; }
[[gnu::always_inline]] inline VectorLanes unit_or_zero(const VectorLanes& v) {
  return v * (1 / roots_of(dot(v, v) + no_weight * no_weight));
}

[[gnu::always_inline]] inline VectorLanes lanes_of(const EightVectors& vectors) {
  return {load_lanes(vectors.x.data()), load_lanes(vectors.y.data()), load_lanes(vectors.z.data())};
}
[[gnu::always_inline]] inline Eight eight_of(const Lanes& lanes) {
  Eight values;
  store_lanes(values.data(), lanes);
  return values;
}

Splat::Position position_of(const Surfel& surfel) {
  const Vec3f at = surfel.key.cell().as<float>() + surfel.from_centre();
  return Splat::Position{at.x, at.y, at.z};
}

/// A surfel, seen from the octet's centre.
struct Nearby {
  Eight weights;
  const Splat* splat;
  Vec3f position;
  bool grouped;

  [[nodiscard]] Vec3f normal() const { return splat->normal; }
};

/// A list of those, which grows without a branch, since either answer is as likely.
class Selection {
 public:
  void add_if(bool wanted, Nearby* near) {
    items_[size_] = near;
    size_ += int(wanted);
  }
  void clear() { size_ = 0; }
  [[nodiscard]] std::span<Nearby* const> all() const { return {items_.data(), size_}; }

 private:
  std::array<Nearby*, most_blended + 1> items_;
  std::size_t size_ = 0;
};

/// The weighted sums of some surfels.
struct SurfelSum {
  Lanes weight{}, offset{};
  VectorLanes normal{}, position{};

  [[gnu::always_inline]] void add(const Nearby& near) {
    const Lanes weights = load_lanes(near.weights.data());
    weight += weights;
    offset += weights * dot(near.position, near.normal());
    normal.add(near.normal(), weights);
    position.add(near.position, weights);
  }
};

/// One face, as each voxel sees it.
struct HalfSpace {
  HalfSpace(const SurfelSum& sum, const VectorLanes& centres) : weight(eight_of(sum.weight)) {
    const Lanes scale = 1 / (sum.weight + no_weight);
    const VectorLanes unit = unit_or_zero(sum.normal), mean = sum.position * scale;
    // The centroid lies as far inside a curved surface as the tangent planes pass outside it.
    const Lanes outer = (dot(sum.normal, centres) - sum.offset) * scale,
                inner = dot(centres - mean, unit);
    distance = eight_of(outer + curvature_correction * (inner - outer) / 2);
    normal = {eight_of(unit.x), eight_of(unit.y), eight_of(unit.z)};
    centroid = {eight_of(mean.x), eight_of(mean.y), eight_of(mean.z)};
    overrun = eight_of(norm(centres - mean - unit * inner));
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
[[gnu::always_inline]] inline Lanes facing_share(const Lanes& cosine) {
  const Lanes half = (1 + cosine) * (1 + cosine) / 4;
  return half * half;
}

class OctetBlender {
 public:
  /// \param centres within the octet, from its middle
  OctetBlender(std::span<const Splat* const> splats, Vec3i first, const EightVectors& centres,
               float spread)
      : centres_(lanes_of(centres)) {
    assert(splats.size() <= most_blended);
    find_near(splats, first, spread);
    weigh();
    while (faces_.size() < most_faces && group_nearest_face()) {
    }
  }

  [[nodiscard]] Blend blend() && {
    Blend blend = sums_;
    const Eight all = blend.weight;
    Eight smooth{};
    for (const HalfSpace& face : faces_) for_eight([&](int i) { smooth[i] += face.weight[i]; });
    for_eight([&](int i) { blend.noise[i] /= all[i] + no_weight; });
    if (grouped_ < shaping_.all().size()) blend_all(blend);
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
  /// \param spread the most that the centres lie from the middle along any axis
  void find_near(std::span<const Splat* const> splats, Vec3i first, float spread) {
    using Four = Splat::Position;
    const Four middle{float(first.x) + 0.5F, float(first.y) + 0.5F, float(first.z) + 0.5F};
    std::size_t count = 0;
    for (const Splat* splat : splats) {
      const Four at = splat->position - middle, beyond = (at < 0 ? -at : at) - spread;
      const Four gap = beyond > 0 ? beyond : Four{}, squares = gap * gap;
      near_[count].splat = splat;
      near_[count].position = {at[0], at[1], at[2]};
      count += int(squares[0] + squares[1] + squares[2] < blend_radius * blend_radius);
    }
    near_count_ = count;
  }

  void weigh() {
    const VectorLanes centres = centres_;
    Lanes support{}, measured{}, weight{}, noise{};
    std::uint8_t coarsening = 0;
    for (Nearby& near : std::span(near_).first(near_count_)) {
      const Splat& splat = *near.splat;
      const VectorLanes apart = centres - near.position;
      const Lanes rest = positive_part(1 - dot(apart, apart) * (1 / (blend_radius * blend_radius)));
      const Lanes kernel = rest * rest * (rest * rest), weights = kernel * splat.weight;
      const Lanes beside =
          kernel * within_unit(2 - magnitudes_of(dot(apart, splat.normal)) * (1 / supported_depth));
      support += beside * splat.support;
      measured += kernel * splat.measured;
      weight += weights;
      noise += weights * splat.noise;
      coarsening = std::max(coarsening, splat.coarsening);
      store_lanes(near.weights.data(), weights);
      near.grouped = false;
      shaping_.add_if(splat.weight > 0, &near);
      waiting_.add_if((int(splat.weight > 0) & int(splat.smooth)) != 0, &near);
    }
    sums_ = {.weight = eight_of(weight),
             .support = eight_of(support),
             .measured = eight_of(measured),
             .normal = {},
             .noise = eight_of(noise),
             .coarsening = coarsening};
  }

  /// \return whether there was one left
  bool group_nearest_face() {
    const std::span<Nearby* const> waiting = waiting_.all();
    if (waiting.empty()) return false;
    // Squares order as their bits do, so the least of these names the first of the nearest.
    std::uint64_t nearest = UINT64_MAX;
    for (std::uint32_t i = 0; i < waiting.size(); ++i) {
      const auto squared =
          std::bit_cast<std::uint32_t>(dot(waiting[i]->position, waiting[i]->position));
      nearest = std::min(nearest, std::uint64_t{squared} << 32U | i);
    }
    const Vec3f origin = waiting[std::uint32_t(nearest)]->position,
                normal = waiting[std::uint32_t(nearest)]->normal();
    const auto height_of = [&](const Nearby* near) {
      return dot(near->position - origin, near->normal() + normal) / 2;
    };
    Selection members;
    for (Nearby* near : waiting)
      members.add_if(dot(near->normal(), normal) >= Surfel::crease_cosine, near);
    // Parallel faces are blended into a ramp, unless a riser stands between them.
    const auto is_step = [&](const Nearby* near) {
      return std::abs(height_of(near)) > least_riser;
    };
    const auto steepness = [&](const Nearby* near) { return std::abs(height_of(near)); };
    const bool stepped =
        std::ranges::any_of(members.all(), is_step) &&
        has_riser(origin, normal, height_of(std::ranges::max(members.all(), {}, steepness)));
    SurfelSum face;
    for (Nearby* near : members.all()) {
      if (stepped && steepness(near) > least_riser / 2) continue;
      near->grouped = true;
      face.add(*near);
    }
    faces_.emplace_back(face, centres_);
    waiting_.clear();
    for (Nearby* near : waiting) waiting_.add_if(!near->grouped, near);
    grouped_ += waiting.size() - waiting_.all().size();
    return true;
  }

  /// \param step from the tread through `origin` to the other
  [[nodiscard]] bool has_riser(Vec3f origin, Vec3f normal, float step) const {
    return std::ranges::any_of(shaping_.all(), [&](const Nearby* near) {
      const float share = dot(near->position - origin, normal) / step;
      return near->splat->smooth && share > riser_margin && share < 1 - riser_margin &&
             std::abs(dot(near->normal(), normal)) < Surfel::crease_cosine;
    });
  }

  /// Of the faces and of the surfels that lie on none, without creases.
  void blend_all(Blend& blend) const {
    VectorLanes facing{};
    Selection loose;
    for (Nearby* near : shaping_.all()) {
      facing.add(near->normal(), load_lanes(near->weights.data()));
      loose.add_if(!near->grouped, near);
    }
    facing = unit_or_zero(facing);
    Lanes weights{}, sums{};
    for (const Nearby* near : loose.all()) {
      const Lanes weight =
          load_lanes(near->weights.data()) * facing_share(dot(facing, near->normal()));
      weights += weight;
      sums += weight * dot(centres_ - near->position, near->normal());
    }
    for (const HalfSpace& face : faces_) {
      const Lanes weight =
          load_lanes(face.weight.data()) * facing_share(dot(facing, lanes_of(face.normal)));
      weights += weight;
      sums += weight * load_lanes(face.distance.data());
    }
    blend.weight = eight_of(weights);
    blend.distance = eight_of(sums / (weights + no_weight));
  }

  VectorLanes centres_;
  union {  // Left uncleared, since few are used.
    std::array<Nearby, most_blended + 1> near_;
  };
  std::size_t near_count_ = 0, grouped_ = 0;
  Selection shaping_;  ///< Those that have weight.
  Selection waiting_;  ///< Those on facets that are in no face yet.
  HalfSpaces faces_;
  Blend sums_;
};

}  // namespace

Splat::Splat(const Surfel& surfel)
    : position(position_of(surfel)),
      cell(surfel.key.cell()),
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
      measured(surfel.is(Surfel::guessed) ? 0 : support),
      noise(surfel.noise()),
      smooth(surfel.is(Surfel::smooth)),
      coarsening(surfel.coarsening) {}

Blend blend_octet(std::span<const Splat* const> splats, Vec3i first) {
  return vectorised([&] { return OctetBlender(splats, first, voxel_centres, 0.5F).blend(); });
}

Blend blend_at(std::span<const Splat* const> splats, Vec3i first, const EightVectors& places) {
  return vectorised([&] { return OctetBlender(splats, first, places, 1).blend(); });
}

}  // namespace ashlar
