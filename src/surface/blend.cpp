#include "src/surface/blend.hpp"

#include <algorithm>
#include <array>
#include <boost/container/static_vector.hpp>
#include <cassert>
#include <cmath>
#include <numbers>

#include "src/base/vectorised.hpp"
#include "src/geometry/nearest.hpp"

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
constexpr VectorLanes voxel_centres{{-0.5F, 0.5F, -0.5F, 0.5F, -0.5F, 0.5F, -0.5F, 0.5F},
                                    {-0.5F, -0.5F, 0.5F, 0.5F, -0.5F, -0.5F, 0.5F, 0.5F},
                                    {-0.5F, -0.5F, -0.5F, -0.5F, 0.5F, 0.5F, 0.5F, 0.5F}};

// These have no branch.
[[gnu::always_inline]] inline Lanes positive_part(const Lanes& x) {
  return (x + magnitudes_of(x)) / 2;
}
[[gnu::always_inline]] inline Lanes within_unit(const Lanes& x) {
  return (magnitudes_of(x) - magnitudes_of(x - 1) + 1) / 2;
}
[[gnu::always_inline]] inline VectorLanes unit_or_zero(const VectorLanes& v) {
  return v * (1 / roots_of(dot(v, v) + no_weight * no_weight));
}

Splat::Position position_of(const Surfel& surfel) {
  const Vec3f at = surfel.from_origin();
  return Splat::Position{at.x, at.y, at.z};
}

/// A surfel, seen from the octet's centre.
struct Nearby {
  Lanes weights;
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
    weight += near.weights;
    offset += near.weights * dot(near.position, near.normal());
    normal.add(near.normal(), near.weights);
    position.add(near.position, near.weights);
  }
};

/// One face, as each voxel sees it.
struct HalfSpace {
  HalfSpace(const SurfelSum& sum, const VectorLanes& centres)
      : weight(sum.weight), normal(unit_or_zero(sum.normal)) {
    const Lanes scale = 1 / (sum.weight + no_weight);
    centroid = sum.position * scale;
    // The centroid lies as far inside a curved surface as the tangent planes pass outside it.
    const Lanes outer = (dot(sum.normal, centres) - sum.offset) * scale,
                inner = dot(centres - centroid, normal);
    distance = outer + curvature_correction * (inner - outer) / 2;
    overrun = norm(centres - centroid - normal * inner);
  }

  Lanes weight, distance{};
  VectorLanes normal, centroid{};
  Lanes overrun{};   ///< From the voxel's foot on it to the centroid.
  Lanes handicap{};  ///< Takes it out of play where it does not reach.
};
using HalfSpaces = boost::container::static_vector<HalfSpace, most_faces>;

/// The face that decides a voxel's distance.
struct Bound {
  Lanes distance;
  VectorLanes normal;

  [[gnu::always_inline]] void take_where(const IntLanes& mask, const Bound& other) {
    distance = either(mask, other.distance, distance);
    normal = either(mask, other.normal, normal);
  }
};

void weigh_handicaps(HalfSpaces& faces) {
  Lanes heaviest = faces[0].weight, overrun = faces[0].overrun;
  for (const HalfSpace& face : faces) {
    overrun = either(below(heaviest, face.weight), face.overrun, overrun);
    heaviest = at_least(heaviest, face.weight);
  }
  for (HalfSpace& face : faces) {
    face.handicap = positive_part(least_face_share * heaviest / (face.weight + no_weight) - 1) +
                    overrun_handicap * positive_part(face.overrun - overrun - most_overrun);
  }
}

/// Each face bounds a convex piece, together with the faces that meet it in a convex crease. The
/// solid is the union of the pieces.
Bound bound_solid(HalfSpaces& faces) {
  if (faces.size() == 1) return {faces[0].distance, faces[0].normal};
  weigh_handicaps(faces);
  Bound solid{Lanes{} + INFINITY, VectorLanes{}};
  for (const HalfSpace& face : faces) {
    Bound piece{face.distance + face.handicap, face.normal};
    for (const HalfSpace& other : faces) {
      if (&other == &face) continue;
      const VectorLanes across = other.centroid - face.centroid;
      const Lanes own = dot(across, face.normal), theirs = dot(across, other.normal);
      const Bound cut{other.distance - other.handicap, other.normal};
      // The two treads of a step do not meet.
      const IntLanes treads = ~below(dot(face.normal, other.normal), Surfel::crease_cosine) &
                              below(least_riser, magnitudes_of(own + theirs));
      piece.take_where(below(own, theirs) & ~treads & below(piece.distance, cut.distance), cut);
    }
    solid.take_where(below(piece.distance, solid.distance), piece);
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
  OctetBlender(std::span<const Splat* const> splats, Vec3i first, const VectorLanes& centres,
               float spread)
      : centres_(centres) {
    assert(splats.size() <= most_blended);
    find_near(splats, first, spread);
    weigh();
    while (faces_.size() < most_faces && group_nearest_face()) {
    }
  }

  [[nodiscard]] Blend blend() && {
    Blend blend = sums_;
    const Lanes all = blend.weight + no_weight;
    Lanes smooth{};
    for (const HalfSpace& face : faces_) smooth += face.weight;
    blend.noise /= all;
    if (grouped_ < shaping_.all().size()) blend_all(blend);
    if (faces_.empty()) return blend;
    const Bound bound = bound_solid(faces_);
    blend.crispness =
        within_unit((smooth / all - first_crisp_share) / (full_crisp_share - first_crisp_share));
    blend.distance += blend.crispness * (bound.distance - blend.distance);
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
      near.weights = weights;
      near.grouped = false;
      shaping_.add_if(splat.weight > 0, &near);
      waiting_.add_if((int(splat.weight > 0) & int(splat.smooth)) != 0, &near);
    }
    sums_ = {.weight = weight,
             .support = support,
             .measured = measured,
             .normal = VectorLanes{},
             .noise = noise,
             .coarsening = coarsening};
  }

  /// \return whether there was one left
  bool group_nearest_face() {
    const std::span<Nearby* const> waiting = waiting_.all();
    if (waiting.empty()) return false;
    Nearest nearest;
    for (std::uint32_t i = 0; i < waiting.size(); ++i)
      nearest.offer(i, dot(waiting[i]->position, waiting[i]->position));
    const Vec3f origin = waiting[nearest.number()]->position,
                normal = waiting[nearest.number()]->normal();
    const auto height_of = [&](const Nearby* near) {
      return dot(near->position - origin, near->normal() + normal) / 2;
    };
    Selection members;
    for (Nearby* near : waiting)
      members.add_if(dot(near->normal(), normal) >= Surfel::crease_cosine, near);
    // Parallel faces are blended into a ramp, unless a riser stands between them.
    const auto steepness = [&](const Nearby* near) { return std::abs(height_of(near)); };
    const auto is_step = [&](const Nearby* near) { return steepness(near) > least_riser; };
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
      facing.add(near->normal(), near->weights);
      loose.add_if(!near->grouped, near);
    }
    facing = unit_or_zero(facing);
    Lanes weights{}, sums{};
    for (const Nearby* near : loose.all()) {
      const Lanes weight = near->weights * facing_share(dot(facing, near->normal()));
      weights += weight;
      sums += weight * dot(centres_ - near->position, near->normal());
    }
    for (const HalfSpace& face : faces_) {
      const Lanes weight = face.weight * facing_share(dot(facing, face.normal));
      weights += weight;
      sums += weight * face.distance;
    }
    blend.weight = weights;
    blend.distance = sums / (weights + no_weight);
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

Blend blend_at(std::span<const Splat* const> splats, Vec3i first, const VectorLanes& places) {
  return vectorised([&] { return OctetBlender(splats, first, places, 1).blend(); });
}

}  // namespace ashlar
