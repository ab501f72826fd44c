#include "src/methods/graded/plainness.hpp"

#include <algorithm>
#include <boost/container/static_vector.hpp>
#include <cmath>

#include "src/geometry/local_fit.hpp"
#include "src/mesh/core/mesh_piece.hpp"

namespace ashlar::graded {
namespace {

/// As at the corner of a room.
constexpr std::size_t most_plain_faces = 3;
/// The cosine of 110 degrees. A sharper wedge is too thin near its edge for the next level.
constexpr float sharpest_plain_crease = -0.35F;

/// In squared voxels. Nearer neighbours show no curvature; and farther ones are
/// allowed no more than these, or a low step would pass for a curve.
constexpr float least_squared_reach = 2, most_squared_reach = 6;

/// In squared voxels: the neighbours that must surround a place.
constexpr float rim_squared_reach = 3;

/// A bit for each eighth of a turn, in order.
unsigned octant_of(float x, float y) {
  const unsigned half = y < 0 ? 4 : 0;
  if (y < 0) x = -x;
  const bool steep = std::abs(y) > std::abs(x);
  return 1U << (half + (x > 0 ? unsigned(steep) : 3 - unsigned(steep)));
}

/// A surfel, from the centre of the voxel being judged.
struct Neighbour {
  Vec3f position, normal;
};

/// Within a voxel of a rim, a third of the surroundings are empty, which holds two whole octants.
bool surround(std::span<const Neighbour> all, Vec3f middle) {
  Vec3f normal;
  for (const Neighbour& one : all) normal += one.normal;
  const Frame frame(normalized(normal));
  unsigned octants = 0;
  for (const Neighbour& one : all) {
    const float x = dot(one.position - middle, frame.u), y = dot(one.position - middle, frame.v);
    if (x * x + y * y > rim_squared_reach) octants |= octant_of(x, y);
  }
  const unsigned empty = ~(octants | octants << 8U) & 0xffffU;
  return (empty & empty >> 1U) == 0;
}

/// On a surface of curvature k, a neighbour at s lies k s^2 / 2 from the tangent plane, and a chord
/// of the next level k / 2 from the surface. That may take half of the tolerance. The far side of a
/// narrow face is parallel to the near one, and so fails too.
bool lie_on_wide_faces(std::span<const Neighbour> all, const Neighbour& first, float tolerance) {
  boost::container::static_vector<Neighbour, most_plain_faces> faces{first};
  for (const Neighbour& one : all) {
    const auto face = std::ranges::find_if(faces, [&](const Neighbour& known) {
      const float cosine = dot(known.normal, one.normal);
      return cosine >= Surfel::crease_cosine || cosine < sharpest_plain_crease;
    });
    if (face == faces.end()) {
      if (faces.size() >= most_plain_faces) return false;
      faces.push_back(one);
      continue;
    }
    const Vec3f apart = one.position - face->position;
    if (dot(face->normal, one.normal) < 0 ||
        std::abs(dot(apart, face->normal)) >
            tolerance / 2 * std::clamp(dot(apart, apart), least_squared_reach, most_squared_reach))
      return false;
  }
  return true;
}

class PlainnessJudge {
 public:
  PlainnessJudge(const std::vector<Surfel>& surfels, Box box, const Tolerance& tolerance)
      : grid_(surfels, box), tolerance_(tolerance) {}

  /// Of all the children of a surfel's parent.
  [[nodiscard]] bool is_plain(const Surfel& surfel) {
    const float most = tolerance_.at(surfel.noise(), surfel.coarsening);
    if (!surfel.is(Surfel::smooth) || most <= 0) return false;
    const Box family = Box::cube(2).moved((surfel.key.cell() >> 1) * 2);
    const auto neighbour = [&](const Surfel& other) {
      return Neighbour{(other.key.cell() - family.low).as<float>() + other.from_centre(),
                       other.normal()};
    };
    around_.clear();
    bool smooth = true;
    Vec3f middle;
    float members = 0;
    grid_.for_each_in(family.grown(plain_halo), [&](const Surfel& other) {
      smooth = smooth && other.is(Surfel::smooth);
      around_.push_back(neighbour(other));
      if (!family.contains(other.key.cell())) return;
      middle += around_.back().position;
      ++members;
    });
    return smooth && lie_on_wide_faces(around_, neighbour(surfel), most) &&
           surround(around_, middle / members);
  }

 private:
  SurfelGrid grid_;
  Tolerance tolerance_;
  std::vector<Neighbour> around_;
};

}  // namespace

std::vector<Surfel> mark_plain(const std::vector<Surfel>& surfels, const BitGrid& needed, Box core,
                               const Tolerance& tolerance) {
  const Box held = box_of(surfels, core);
  if (held.empty()) return {};
  PlainnessJudge judge(surfels, held.grown(plain_halo + 1), tolerance);
  BitGrid judged(core.coarser(1)), plain(judged.box());
  std::vector<Surfel> marked;
  marked.reserve(surfels.size());
  for_each_in_box(std::span(surfels), core, [&](const Surfel& surfel) {
    marked.push_back(surfel);
    if (!surfel.is(Surfel::accepted | Surfel::proxy) || surfel.coarsening >= most_coarsening ||
        needed[surfel.key.cell()])
      return;
    const Vec3i parent = surfel.key.cell() >> 1;
    if (!judged[parent] && judge.is_plain(surfel)) plain.set(parent);
    judged.set(parent);
    if (plain[parent]) marked.back().flags |= Surfel::plain;
  });
  return marked;
}

}  // namespace ashlar::graded
