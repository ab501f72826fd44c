#include "src/surface/creases.hpp"

#include <algorithm>
#include <array>
#include <boost/container/static_vector.hpp>
#include <cmath>
#include <optional>
#include <utility>

#include "src/surface/surfel.hpp"

namespace ashlar {
namespace {

/// Faces that are within 25 degrees of opposite are the two sides of a wall.
constexpr float most_opposite = -Surfel::crease_cosine;
/// In voxels: a vertex this near lies on the crease already.
constexpr float on_crease = 0.003F;
/// In voxels of the coarser end: a crease that is farther from an edge is not the one it cuts off.
constexpr float farthest_crease = 1.5F;
/// The volume that three normals span. With less, their planes meet in no clear point.
constexpr float least_corner_volume = 0.2F;

/// Between a face and the facet of one of its vertices. A sliver may stand at any lesser angle.
constexpr float folded_cosine = -0.3F;

/// The vertices of an edge or a face, in the order of their names. An edge has its last twice.
using Simplex = std::array<std::uint32_t, 3>;

/// A new vertex, in the voxel of its simplex's first.
struct Feature {
  Simplex of;
  Vec3i position;
  VertexName name = {};
};

class CreaseSplitter {
 public:
  CreaseSplitter(const MeshPatch& patch, std::span<const Vec3f> normals)
      : patch_(patch), normals_(normals) {
    std::vector<Simplex> simplices;
    for (const auto& [a, b, c] : patch.faces) {
      if (!is_creased({a, b, c})) continue;
      int creased = 0;
      for (const auto& [from, to] : {std::pair(a, b), std::pair(b, c), std::pair(c, a)}) {
        if (!differ(from, to)) continue;
        simplices.push_back(edge(from, to));
        ++creased;
      }
      if (creased == 3) simplices.push_back(triangle({a, b, c}));
    }
    std::ranges::sort(simplices);
    simplices.erase(std::unique(simplices.begin(), simplices.end()), simplices.end());
    for (const Simplex& simplex : simplices) {
      const std::optional<Vec3f> found =
          simplex[1] == simplex[2] ? crease(simplex) : corner(simplex);
      if (found)
        features_.push_back(
            {simplex, patch.vertices[simplex[0]].position() + in_subvoxels(simplex[0], *found)});
    }
    drop_folds();
    name_features();
  }

  [[nodiscard]] MeshPiece piece(Box core) const {
    MeshPiece piece{
        {patch_.vertices.begin(), patch_.vertices.begin() + std::ptrdiff_t(patch_.own_vertices)},
        {},
        {}};
    for (const Feature& feature : features_) {
      if (feature.of[0] < patch_.own_vertices) piece.vertices.push_back(vertex_of(feature));
    }
    const auto added = piece.vertices.begin() + std::ptrdiff_t(patch_.own_vertices);
    std::ranges::sort(added, piece.vertices.end(), {}, &MeshVertex::key);
    std::ranges::inplace_merge(piece.vertices, added, {}, &MeshVertex::key);
    Faces faces;
    faces.reserve(patch_.own_faces + 4 * features_.size());
    for (const Face& face : std::span(patch_.faces).first(patch_.own_faces)) {
      if (!is_creased(face)) {
        faces.push_back({patch_.name(face[0]), patch_.name(face[1]), patch_.name(face[2])});
        continue;
      }
      for (const auto& [a, b, c] : split(face))
        faces.push_back({name_of(a), name_of(b), name_of(c)});
    }
    number_faces(faces, core, piece);
    return piece;
  }

 private:
  using Faces = std::vector<std::array<VertexName, 3>>;

  [[nodiscard]] bool differ(std::uint32_t a, std::uint32_t b) const {
    const float cosine = dot(normals_[a], normals_[b]);
    return cosine < Surfel::crease_cosine && cosine > most_opposite && normals_[a] != Vec3f{} &&
           normals_[b] != Vec3f{};
  }
  [[nodiscard]] Simplex triangle(Simplex vertices) const {
    std::ranges::sort(vertices, {}, [&](std::uint32_t i) { return patch_.name(i); });
    return vertices;
  }
  [[nodiscard]] Simplex edge(std::uint32_t a, std::uint32_t b) const {
    return patch_.name(a) < patch_.name(b) ? Simplex{a, b, b} : Simplex{b, a, a};
  }

  // Each level must find the same feature, so lengths are in voxels of the simplex's first vertex.
  [[nodiscard]] Vec3f between(std::uint32_t first, std::uint32_t other) const {
    return (patch_.vertices[other].position() - patch_.vertices[first].position()).as<float>() /
           float(subvoxel << patch_.name(first).up);
  }
  [[nodiscard]] Vec3i in_subvoxels(std::uint32_t first, Vec3f voxels) const {
    return (voxels * (subvoxel / 2.0F)).as<int>() * (2 << patch_.name(first).up);
  }
  [[nodiscard]] float reach_of(const Simplex& simplex) const {
    return farthest_crease * float(1 << (patch_.name(simplex[2]).up - patch_.name(simplex[0]).up));
  }

  /// Where the shortest way over the two faces crosses their crease.
  [[nodiscard]] std::optional<Vec3f> crease(const Simplex& ends) const {
    const Vec3f a = normals_[ends[0]], b = normals_[ends[1]], along = between(ends[0], ends[1]);
    const float cosine = dot(a, b), sine = std::sqrt(1 - cosine * cosine);
    // How far each end lies from the crease: positive if that is convex.
    const float from_a = dot(along, b) / sine, from_b = -dot(along, a) / sine;
    if (from_a * from_b <= 0 || std::min(std::abs(from_a), std::abs(from_b)) < on_crease)
      return std::nullopt;
    const Vec3f foot_of_a = (b - a * cosine) * (from_a / sine);
    const Vec3f foot_of_b = along + (a - b * cosine) * (from_b / sine);
    const Vec3f at = foot_of_a + (foot_of_b - foot_of_a) * (from_a / (from_a + from_b));
    return norm(at - along / 2) <= reach_of(ends) ? std::optional(at) : std::nullopt;
  }

  [[nodiscard]] std::optional<Vec3f> corner(const Simplex& face) const {
    const Vec3f a = normals_[face[0]], b = normals_[face[1]], c = normals_[face[2]];
    const Vec3f to_b = between(face[0], face[1]), to_c = between(face[0], face[2]);
    const float volume = dot(a, cross(b, c));
    if (std::abs(volume) < least_corner_volume || !crease({face[0], face[1], face[1]}) ||
        !crease({face[0], face[2], face[2]}) || !crease({face[1], face[2], face[2]}))
      return std::nullopt;
    const Vec3f at = (cross(c, a) * dot(b, to_b) + cross(a, b) * dot(c, to_c)) / volume;
    return norm(at - (to_b + to_c) / 3) <= reach_of(face) ? std::optional(at) : std::nullopt;
  }

  /// In an order that is the same from every brick and level. Edges come before corners, so that a
  /// voxel that runs out of slots has no corner without its edges.
  void name_features() {
    std::vector<Feature*> order;
    for (Feature& feature : features_) order.push_back(&feature);
    std::ranges::sort(order, {}, [&](const Feature* feature) {
      const auto [a, b, c] = feature->of;
      return std::tuple(patch_.name(a).up, patch_.name(a).cell, patch_.name(c).up, b != c,
                        patch_.name(a).slot, patch_.name(b), patch_.name(c));
    });
    VertexName last{-1, {}};
    for (Feature* feature : order) {
      const VertexName first = patch_.name(feature->of[0]);
      const bool next = first.up == last.up && first.cell == last.cell;
      last = feature->name = {first.up, first.cell, next ? last.slot + 1 : extraction_slots};
    }
    std::erase_if(features_, [](const Feature& f) { return f.name.slot >= crease_slots; });
  }

  [[nodiscard]] const Feature* find(const Simplex& simplex) const {
    const auto found = std::ranges::lower_bound(features_, simplex, {}, &Feature::of);
    return found != features_.end() && found->of == simplex ? &*found : nullptr;
  }

  /// It has the support of its best end, so that a rim runs on along a crease.
  [[nodiscard]] MeshVertex vertex_of(const Feature& feature) const {
    MeshVertex vertex = patch_.vertices[feature.of[0]];
    vertex.key = CellKey(feature.name.cell, feature.name.slot);
    vertex.offset = feature.position - feature.name.cell * subvoxel;
    int support = 0;
    for (const std::uint32_t i : {feature.of[0], feature.of[2]}) {
      support += patch_.vertices[i].support;
      vertex.marks |= patch_.vertices[i].marks & MeshVertex::seam;
    }
    vertex.support = std::uint8_t(support / 2);
    return vertex;
  }

  /// A vertex of the patch, or a feature.
  struct Corner {
    std::uint32_t vertex = 0;
    const Feature* feature = nullptr;
  };
  using Pieces = boost::container::static_vector<std::array<Corner, 3>, 6>;

  [[nodiscard]] Vec3i position_of(const Corner& corner) const {
    return corner.feature != nullptr ? corner.feature->position
                                     : patch_.vertices[corner.vertex].position();
  }
  [[nodiscard]] VertexName name_of(const Corner& corner) const {
    return corner.feature != nullptr ? corner.feature->name : patch_.name(corner.vertex);
  }

  /// Where the normals around a crease disagree, its features would turn a piece over. A face
  /// between levels has no say, since the coarser one does not see its normals.
  void drop_folds() {
    std::vector<bool> folds(features_.size());
    for (const Face& face : patch_.faces) {
      const auto up = [&](int i) { return patch_.name(face[i]).up; };
      if (!is_creased(face) || up(0) != up(1) || up(0) != up(2)) continue;
      for (const auto& piece : split(face)) {
        const Vec3i first = position_of(piece[0]);
        const Vec3f area = cross((position_of(piece[1]) - first).as<float>(),
                                 (position_of(piece[2]) - first).as<float>());
        if (std::ranges::none_of(piece, [&](const Corner& corner) {
              return corner.feature == nullptr &&
                     dot(area, normals_[corner.vertex]) < folded_cosine * norm(area);
            }))
          continue;
        for (const Corner& corner : piece) {
          if (corner.feature != nullptr) folds[corner.feature - features_.data()] = true;
        }
      }
    }
    std::vector<Feature> kept;
    for (std::size_t i = 0; i < folds.size(); ++i) {
      if (!folds[i]) kept.push_back(features_[i]);
    }
    features_ = std::move(kept);
  }

  [[nodiscard]] bool is_creased(const Face& face) const {
    if (((patch_.vertices[face[0]].marks | patch_.vertices[face[1]].marks) & MeshVertex::sharp) ==
        0)
      return false;
    return differ(face[0], face[1]) || differ(face[1], face[2]) || differ(face[2], face[0]);
  }

  [[nodiscard]] Pieces split(Face face) const {
    std::array<const Feature*, 3> splits{};
    for (int i = 0; i < 3; ++i) {
      if (differ(face[i], face[(i + 1) % 3])) splits[i] = find(edge(face[i], face[(i + 1) % 3]));
    }
    const auto count = 3 - std::ranges::count(splits, nullptr);
    while (count % 3 != 0 && (splits[0] == nullptr || splits[2] != nullptr)) {
      std::rotate(face.begin(), face.begin() + 1, face.end());
      std::rotate(splits.begin(), splits.begin() + 1, splits.end());
    }
    const Corner a{face[0]}, b{face[1]}, c{face[2]};
    const Corner ab{0, splits[0]}, bc{0, splits[1]}, ca{0, splits[2]};
    if (count == 0) return {{a, b, c}};
    if (count == 1) return {{a, ab, c}, {ab, b, c}};
    if (count == 2) {
      return is_diagonal_from_first(face, *splits[0], *splits[1])
                 ? Pieces{{ab, b, bc}, {a, ab, bc}, {a, bc, c}}
                 : Pieces{{ab, b, bc}, {a, ab, c}, {ab, bc, c}};
    }
    const Corner m{0, find(triangle(face))};
    if (m.feature == nullptr) return {{a, ab, ca}, {b, bc, ab}, {c, ca, bc}, {ab, bc, ca}};
    return {{a, ab, m}, {ab, b, m}, {b, bc, m}, {bc, c, m}, {c, ca, m}, {ca, a, m}};
  }

  /// Of the quadrilateral between an edge and the crease: the one that folds it the least.
  [[nodiscard]] bool is_diagonal_from_first(const Face& face, const Feature& ab,
                                            const Feature& bc) const {
    const Vec3i a = patch_.vertices[face[0]].position(), c = patch_.vertices[face[2]].position();
    const auto area = [&](Vec3i p, Vec3i q, Vec3i r) {
      return dot(cross((q - p).as<float>(), (r - p).as<float>()), normals_[face[0]]);
    };
    return std::min(area(a, ab.position, bc.position), area(a, bc.position, c)) >
           std::min(area(a, ab.position, c), area(ab.position, bc.position, c));
  }

  const MeshPatch& patch_;
  std::span<const Vec3f> normals_;
  std::vector<Feature> features_;  ///< In the order of their simplices.
};

}  // namespace

MeshPiece split_at_creases(const MeshPatch& patch, std::span<const Vec3f> normals, Box core) {
  return CreaseSplitter(patch, normals).piece(core);
}

}  // namespace ashlar
