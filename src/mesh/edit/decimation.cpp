#include "src/mesh/edit/decimation.hpp"

#include "src/geometry/local_fit.hpp"
#include "src/mesh/edit/edit_journal.hpp"

namespace ashlar {
namespace {

constexpr float never = 1e30F;
/// An equilateral triangle has 1.
constexpr float fair_shape = 0.25F;

float flat_cross(Vec3f a, Vec3f b) { return a.x * b.y - a.y * b.x; }

/// Seen from above; negative if it is flipped.
float shape_of(Vec3f a, Vec3f b, Vec3f c) {
  return 3.4641F * flat_cross(b - a, c - a) /
         (dot(b - a, b - a) + dot(c - b, c - b) + dot(a - c, a - c) + 1e-20F);
}

/// The height between the spoke from the origin to `end` and a chord, where they cross; else 0.
float gap_at_crossing(Vec3f end, Vec3f from, Vec3f to) {
  const float before = flat_cross(end, from);
  const float after = flat_cross(end, to);
  if (before * after > 0 || before == after) return 0;
  const Vec3f at = from + (to - from) * (before / (before - after));
  const float along = (at.x * end.x + at.y * end.y) / (end.x * end.x + end.y * end.y);
  return along >= -1e-4F && along <= 1 ? std::abs(at.z - along * end.z) : 0;
}

/// A fan as heights over its mean plane, with its vertex at the origin.
struct Star {
  /// \param rims whether an open fan will do. Its vertex is then taken to lie on the rim's chord.
  Star(const BlockMesh& mesh, std::uint32_t vertex, bool rims = false)
      : centre(vertex), fan(mesh.fan(vertex)) {
    Vec3f origin = mesh.positions[vertex];
    if (rims && fan.ring.empty()) fan = mesh.rim_fan(vertex);
    size = fan.ring.size();
    if (open()) {
      const Vec3f from = mesh.positions[fan.ring.front()];
      const Vec3f chord = mesh.positions[fan.ring.back()] - from;
      origin = from + chord * std::clamp(dot(origin - from, chord) / (dot(chord, chord) + 1e-20F),
                                         0.0F, 1.0F);
      off_chord = norm(origin - mesh.positions[vertex]);
    }
    for (std::size_t i = 0; i < size; ++i) points[i] = mesh.positions[fan.ring[i]] - origin;
    if (size > 0) points[size] = points[0];
    for (std::size_t i = 0; i < size; ++i) area += cross(points[i], points[i + 1]) / 2;
    const Vec3f normal = normalized(area);
    if (normal == Vec3f{}) size = 0;
    if (size == 0) return;
    const Frame frame(normal);
    for (std::size_t i = 0; i < size; ++i) points[i] = points[i + size] = frame.to_local(points[i]);
    for (std::size_t i = 0; i < fan.faces.size(); ++i)
      worst = std::min(worst, shape_of({}, points[i], points[i + 1]));
  }
  [[nodiscard]] bool open() const { return fan.faces.size() < fan.ring.size(); }
  /// \pre i < 2 * size, as for `points`
  [[nodiscard]] std::uint32_t vertex(std::size_t i) const {
    return fan.ring[i < size ? i : i - size];
  }
  [[nodiscard]] std::uint32_t face(std::size_t i) const {
    return fan.faces[i < size ? i : i - size];
  }

  std::uint32_t centre;
  BlockMesh::Fan fan;
  std::size_t size = 0;
  float off_chord = 0;
  // A union, so that it is not cleared first: that would take as long as filling what is used.
  union {
    std::array<Vec3f, 2 * BlockMesh::Fan::most> points;
  };
  Vec3f area;
  float worst = 1;
};

/// Squared distances to planes, each weighted by its face's area.
class ErrorQuadric {
 public:
  void add(Vec3d area, Vec3d point) {
    const Vec3d n = normalized(area);
    const double d = -dot(n, point);
    for (int i = 0; i < 3; ++i) rows_[i] += area * n[i];
    linear_ += area * d;
    constant_ += norm(area) * d * d;
  }
  void add(const ErrorQuadric& other) {
    for (int i = 0; i < 3; ++i) rows_[i] += other.rows_[i];
    linear_ += other.linear_;
    constant_ += other.constant_;
  }
  void add_error(double error) { constant_ += weight() * error * error; }
  [[nodiscard]] double weight() const { return rows_[0].x + rows_[1].y + rows_[2].z + 1e-12; }
  double operator()(Vec3d p) const {
    return std::max(
        0.0, dot(p, Vec3d{dot(rows_[0], p), dot(rows_[1], p), dot(rows_[2], p)} + linear_ * 2) +
                 constant_);
  }

 private:
  std::array<Vec3d, 3> rows_;
  Vec3d linear_;
  double constant_ = 0;
};

class Decimator {
 public:
  Decimator(BlockMesh& mesh, const DecimationOptions& options, bool resumed)
      : mesh_(mesh),
        options_(options),
        drift_(mesh.faces.size()),
        owed_(mesh.vertices.size()),
        cheapest_(mesh.vertices.size()),
        cheapest_flip_(mesh.vertices.size()),
        journal_(mesh, drift_) {
    if (options.on_average) {
      quadrics_.resize(mesh.vertices.size());
      for (const auto& [a, b, c] : mesh.faces) {
        ErrorQuadric plane;
        plane.add(cross(position(b) - position(a), position(c) - position(a)), position(a));
        for (const std::uint32_t corner : {a, b, c}) quadrics_[corner].add(plane);
      }
      for (std::size_t i = 0; resumed && i < quadrics_.size(); ++i)
        quadrics_[i].add_error(double(mesh.vertices[i].drift) * options.error / 255);
      errors_.resize(quadrics_.size());
      for (std::uint32_t i = 0; i < errors_.size(); ++i) errors_[i] = quadrics_[i](position(i));
    }
    for (std::size_t i = 0; resumed && i < drift_.size(); ++i) {
      for (const std::uint32_t corner : mesh.faces[i])
        drift_[i] = std::max(drift_[i], float(mesh.vertices[corner].drift) * options.error / 255);
    }
  }

  void run() {
    const float most = options_.share * options_.error;
    for (const float share : {0.1F, 0.25F, 0.4F, 0.55F, 0.7F, 0.85F, 1.0F, 1.0F, 1.0F}) {
      for (std::uint32_t i = 0; i < cheapest_.size(); ++i) {
        if (cheapest_[i] <= share * most) try_collapse(i, share * most);
      }
      if (share != 0.25F) continue;
      for (std::uint32_t i = 0; i < cheapest_.size(); ++i) try_flip(i, most / 2);
    }
    for (std::uint32_t i = 0; i < cheapest_.size(); ++i) try_flip(i, most);
    journal_.undo_crossings();
    for (MeshVertex& vertex : mesh_.vertices) vertex.drift = 0;
    for (std::size_t i = 0; i < drift_.size(); ++i) {
      if (mesh_.faces[i] == Face{} || drift_[i] == 0) continue;
      const auto drift =
          std::uint8_t(std::min(255.0F, std::ceil(255 * drift_[i] / options_.error)));
      for (const std::uint32_t corner : mesh_.faces[i])
        mesh_.vertices[corner].drift = std::max(mesh_.vertices[corner].drift, drift);
    }
    for (std::uint32_t i = 0; options_.on_average && i < owed_.size(); ++i) {
      if (owed_[i] == 0 || mesh_.valence(i) == 0) continue;
      if (const Star star(mesh_, i); star.size > 0)
        mesh_.move(i, normalized(star.area) * std::clamp(3 * owed_[i] / norm(star.area),
                                                         -options_.error, options_.error));
    }
  }

 private:
  [[nodiscard]] Vec3d position(std::uint32_t vertex) const {
    return mesh_.positions[vertex].as<double>();
  }

  [[nodiscard]] bool may_join(std::uint32_t a, std::uint32_t b) const {
    const Vec3i apart = mesh_.vertices[a].key.cell() - mesh_.vertices[b].key.cell();
    return max_component(max(apart, -apart)) <= options_.reach && mesh_.may_join(a, b);
  }

  /// Of a collapse of the first vertex onto the second.
  [[nodiscard]] float mean_error(std::uint32_t vertex, std::uint32_t onto) const {
    const ErrorQuadric& own = quadrics_[vertex];
    const ErrorQuadric& other = quadrics_[onto];
    const Vec3d at = position(onto);
    return float(std::sqrt((own(at) + errors_[onto]) / (own.weight() + other.weight())));
  }

  /// No collapse of the vertex costs less. It is far quicker to find than the cheapest one.
  [[nodiscard]] float least_step(std::uint32_t vertex) const {
    float least = never;
    const float longest = 1.001F * options_.longest_collapse;
    for (const std::uint32_t face : mesh_.faces_at(vertex)) {
      const auto [a, b, c] = mesh_.faces[face];
      const std::uint32_t next = a == vertex ? b : b == vertex ? c : a;
      const Vec3f edge = mesh_.positions[next] - mesh_.positions[vertex];
      if (dot(edge, edge) > longest * longest) continue;
      least = std::min(least, options_.on_average ? mean_error(vertex, next) : 0);
    }
    return least;
  }

  /// How far a collapse onto neighbour t moves the surface, or at least `bar`.
  [[nodiscard]] float step_of(const Star& star, std::size_t t, float bar) const {
    const Vec3f* p = &star.points[t];
    const float length = norm(p[0]);
    if (length > options_.longest_collapse) return never;
    float worst = 1;
    for (std::size_t i = 1; i + 1 < star.size; ++i)
      worst = std::min(worst, shape_of(p[0], p[i], p[i + 1]));
    if (worst < std::min(fair_shape, star.worst)) return never;
    if (options_.on_average) return mean_error(star.centre, star.vertex(t));
    // With a face flipped there is no mapping, but no point moves farther than the vertex does.
    if (star.worst <= 0) return length;
    float step = 0;
    for (std::size_t i = 1; i + 1 < star.size && step < bar; ++i) {
      const Vec3f shares{flat_cross(p[i], p[i + 1]), flat_cross(p[i + 1], p[0]),
                         flat_cross(p[0], p[i])};
      if (shares.y >= 0 && shares.z >= 0)
        step = std::max(step, std::abs(dot(shares, {p[0].z, p[i].z, p[i + 1].z})) /
                                  (shares.x + shares.y + shares.z));
      for (std::size_t j = 1; i > 1 && j < star.size; ++j)
        step = j == i ? step : std::max(step, gap_at_crossing(p[j], p[0], p[i]));
    }
    return std::min(step, length);
  }

  [[nodiscard]] bool keeps_topology(const Star& star, std::size_t t) const {
    // A rim stays one, and its chord must be no edge yet.
    if (star.open() &&
        ((t != 0 && t + 1 != star.size) || !may_join(star.fan.ring.front(), star.fan.ring.back())))
      return false;
    for (std::size_t i = 2; i + 1 < star.size; ++i) {
      if (!may_join(star.vertex(t), star.vertex(t + i))) return false;
    }
    // Only an own vertex can carry the drift to the next pass. A tetrahedron cannot shrink.
    return mesh_.owns(star.vertex(t)) &&
           (star.open() || star.size > 3 || mesh_.valence(star.vertex(t)) > 3);
  }

  void try_collapse(std::uint32_t vertex, float limit) {
    if (const float least = options_.rims ? 0 : least_step(vertex); least > limit) {
      cheapest_[vertex] = least;
      return;
    }
    const Star star(mesh_, vertex, options_.rims);
    float before = 0;
    for (const std::uint32_t face : star.fan.faces)
      before = options_.on_average ? 0 : std::max(before, drift_[face]);
    before += star.off_chord;
    float best = never;
    std::size_t t = 0;
    for (std::size_t i = 0; i < star.size; ++i) {
      if (options_.on_average && mean_error(vertex, star.vertex(i)) >= best) continue;
      const float step = step_of(star, i, best);
      if (step >= best || !keeps_topology(star, i)) continue;
      best = step;
      t = i;
    }
    cheapest_[vertex] = before + best;
    if (before + best > limit) return;
    cheapest_[vertex] = never;
    if (options_.on_average) {
      quadrics_[star.vertex(t)].add(quadrics_[vertex]);
      errors_[star.vertex(t)] = quadrics_[star.vertex(t)](position(star.vertex(t)));
    }
    journal_.record({star.fan.faces.data(), star.fan.faces.size()});
    for (const std::size_t gone : {t, (t + star.size - 1) % star.size}) {
      if (gone < star.fan.faces.size()) mesh_.remove_face(star.face(gone));
    }
    for (std::size_t i = t + 1; i + 1 < t + star.size; ++i) {
      mesh_.set_face(star.face(i), {star.vertex(t), star.vertex(i), star.vertex(i + 1)});
      drift_[star.face(i)] = before + best;
      owed_[vertex] -= dot(star.points[t], cross(star.points[i], star.points[i + 1])) / 6;
    }
    for (const std::uint32_t other : star.fan.ring) {
      cheapest_flip_[other] = 0;
      owed_[other] += owed_[vertex] / float(star.size);
      // Its turn comes again in the next sweep, so that collapses spread evenly.
      cheapest_[other] = std::min(
          cheapest_[other],
          other > vertex
              ? std::nextafter(std::min(limit, 0.99F * options_.share * options_.error), never)
              : 0);
    }
  }

  void try_flip(std::uint32_t vertex, float limit) {
    if (cheapest_flip_[vertex] > limit || mesh_.valence(vertex) <= 3) return;
    cheapest_flip_[vertex] = never;
    const Star star(mesh_, vertex);
    for (std::size_t i = 0; star.worst < 0.6F && i < star.size && star.size > 3; ++i) {
      const Vec3f* p = &star.points[i];
      const float was = std::min(shape_of({}, p[0], p[1]), shape_of({}, p[1], p[2]));
      if (was <= 0 || std::min(shape_of({}, p[0], p[2]), shape_of(p[0], p[1], p[2])) < was + 0.05F)
        continue;
      const float drift = std::max(drift_[star.face(i)], drift_[star.face(i + 1)]) +
                          gap_at_crossing(p[1], p[0], p[2]);
      cheapest_flip_[vertex] = std::min(cheapest_flip_[vertex], drift);
      if (drift > limit || !may_join(star.vertex(i), star.vertex(i + 2))) continue;
      journal_.record(std::array{star.face(i), star.face(i + 1)}, {vertex, star.vertex(i + 1)});
      mesh_.set_face(star.face(i), {vertex, star.vertex(i), star.vertex(i + 2)});
      mesh_.set_face(star.face(i + 1), {star.vertex(i), star.vertex(i + 1), star.vertex(i + 2)});
      drift_[star.face(i)] = drift_[star.face(i + 1)] = drift;
      for (const std::uint32_t corner :
           {vertex, star.vertex(i), star.vertex(i + 1), star.vertex(i + 2)}) {
        owed_[corner] -= dot(p[0], cross(p[1], p[2])) / 24;
        cheapest_[corner] = cheapest_flip_[corner] = 0;
      }
      return;
    }
  }

  BlockMesh& mesh_;
  DecimationOptions options_;
  std::vector<float> drift_;  ///< Of each face, from the surface that it replaces.
  std::vector<ErrorQuadric> quadrics_;
  std::vector<double> errors_;        ///< Of each quadric, at its own vertex.
  std::vector<float> owed_;           ///< Volume, for each vertex.
  std::vector<float> cheapest_;       ///< No vertex is worth a look until the limit reaches this.
  std::vector<float> cheapest_flip_;  ///< Likewise.
  EditJournal journal_;
};

}  // namespace

void decimate(BlockMesh& mesh, const DecimationOptions& options, bool resumed) {
  Decimator(mesh, options, resumed).run();
}

}  // namespace ashlar
