#include "src/mesh/edit/orientation.hpp"

#include <algorithm>
#include <map>
#include <optional>

#include "src/base/adjacency.hpp"
#include "src/grid/parts.hpp"

namespace ashlar {
namespace {

/// Areas are counted in this many parts of a voxel's face, so that sums of their products fit 64
/// bits.
constexpr int area_parts = 256;
constexpr int subvoxels_per_area_part = subvoxel / area_parts * subvoxel;

class FacesAt : public Adjacency<> {
 public:
  explicit FacesAt(const MeshPatch& patch)
      : Adjacency(faces_at_vertices(patch.vertices.size(), patch.faces)), patch_(patch) {}

  struct Neighbour {
    std::uint32_t face;
    bool opposed;
  };
  /// Across the edge from a corner to the next, if just one other face has it.
  [[nodiscard]] std::optional<Neighbour> across(std::uint32_t face, int corner) const {
    const std::uint32_t from = patch_.faces[face][corner];
    const std::uint32_t to = patch_.faces[face][(corner + 1) % 3];
    std::optional<Neighbour> found;
    for (const std::uint32_t other : (*this)[from]) {
      const auto [a, b, c] = patch_.faces[other];
      if (other == face || (a != to && b != to && c != to)) continue;
      if (found) return std::nullopt;
      found = {other, (a == from ? b : b == from ? c : a) == to};
    }
    return found;
  }

 private:
  const MeshPatch& patch_;
};

/// Doubled, in `area_parts`, and oriented as its part is.
Vec3l area_of(const MeshPatch& patch, std::size_t face, FaceOrientation orientation) {
  const auto at = [&](int i) {
    return patch.vertices[patch.faces[face][i]].position().as<std::int64_t>();
  };
  return cross(at(1) - at(0), at(2) - at(0)) /
         (orientation % 2 == 0 ? subvoxels_per_area_part : -subvoxels_per_area_part);
}

/// The sums are linear in each part, so they do not depend on how bricks cut a surface into parts.
void correlate(const MeshPatch& patch, const FacesAt& faces_at,
               std::span<const FaceOrientation> orientations, std::uint32_t vertex,
               OrientationLinks& links) {
  std::vector<std::uint32_t> near;
  for (const std::uint32_t face : faces_at[vertex]) {
    for (const std::uint32_t corner : patch.faces[face])
      near.insert(near.end(), faces_at[corner].begin(), faces_at[corner].end());
  }
  std::sort(near.begin(), near.end());
  near.erase(std::unique(near.begin(), near.end()), near.end());
  std::map<std::uint32_t, std::pair<Vec3l, std::int64_t>> sums;
  for (const std::uint32_t face : near) {
    const Vec3l area = area_of(patch, face, orientations[face]);
    sums[orientations[face] / 2].first += area;
    sums[orientations[face] / 2].second += std::int64_t(norm(area.as<double>()));
  }
  for (auto a = sums.begin(); a != sums.end(); ++a) {
    for (auto b = std::next(a); b != sums.end(); ++b) {
      OrientationLink& link = links.between(a->first, b->first);
      link.junction_agreement += dot(a->second.first, b->second.first);
      link.junction_weight += a->second.second * b->second.second;
    }
  }
}

}  // namespace

std::vector<FaceOrientation> label_orientations(const MeshPatch& patch) {
  const FacesAt faces_at(patch);
  const auto on_points = [&](std::uint32_t face) {
    return std::ranges::all_of(
        patch.faces[face], [&](std::uint32_t v) { return patch.vertices[v].sample_distance == 0; });
  };
  constexpr FaceOrientation none = UINT32_MAX;
  std::vector<FaceOrientation> orientations(patch.own_faces, none);
  std::vector<std::uint32_t> queue;
  for (std::uint32_t seed = 0, parts = 0; seed < orientations.size(); ++seed) {
    if (orientations[seed] != none) continue;
    orientations[seed] = 2 * parts++;
    queue.assign(1, seed);
    const bool kind = on_points(seed);
    for (std::size_t next = 0; next < queue.size(); ++next) {
      for (int corner = 0; corner < 3; ++corner) {
        const auto other = faces_at.across(queue[next], corner);
        if (!other || other->face >= orientations.size() || orientations[other->face] != none ||
            on_points(other->face) != kind)
          continue;
        orientations[other->face] = orientations[queue[next]] ^ unsigned(other->opposed);
        queue.push_back(other->face);
      }
    }
  }
  return orientations;
}

std::vector<OrientationLink> link_orientations(const MeshPatch& patch,
                                               std::span<const FaceOrientation> orientations) {
  const FacesAt faces_at(patch);
  OrientationLinks links;
  for (std::uint32_t face = 0; face < patch.own_faces; ++face) {
    for (int corner = 0; corner < 3; ++corner) {
      const auto other = faces_at.across(face, corner);
      if (!other || orientations[face] / 2 == orientations[other->face] / 2) continue;
      OrientationLink& link = links.between(orientations[face] / 2, orientations[other->face] / 2);
      ++link.edges;
      link.edge_agreement +=
          (orientations[face] + orientations[other->face] + unsigned(other->opposed)) % 2 == 0 ? 1
                                                                                               : -1;
    }
  }
  for (std::uint32_t vertex = 0; vertex < patch.own_vertices; ++vertex) {
    if ((patch.vertices[vertex].marks & MeshVertex::junction) != 0)
      correlate(patch, faces_at, orientations, vertex, links);
  }
  return links.all();
}

std::vector<OrientationVotes> vote_orientations(const MeshPatch& patch,
                                                std::span<const FaceOrientation> orientations,
                                                Vec3d corner, std::span<const VoxelSum> voxels) {
  const bool directed = std::ranges::any_of(
      voxels, [](const VoxelSum& voxel) { return voxel.outward != Direction{}; });
  std::vector<OrientationVotes> votes;
  for (std::size_t face = 0; face < orientations.size(); ++face) {
    votes.resize(std::max<std::size_t>(votes.size(), orientations[face] / 2 + 1));
    const auto vertex = [&](int i) -> const MeshVertex& {
      return patch.vertices[patch.faces[face][i]];
    };
    const Vec3d area = area_of(patch, face, orientations[face]).as<double>() / area_parts;
    const Vec3d at = corner + vertex(0).position().as<double>() / subvoxel;
    const double size = norm(area);
    OrientationVotes vote{area, size, dot(area, at), at * size};
    const CellKey cell(min(vertex(0).key.cell(), min(vertex(1).key.cell(), vertex(2).key.cell())));
    if (const VoxelSum* voxel = directed ? find_key(voxels, cell) : nullptr; voxel != nullptr) {
      vote.seen_from_front = dot(area, voxel->outward.as<double>());
      vote.seen = std::abs(vote.seen_from_front);
    }
    votes[orientations[face] / 2].add(vote, 1);
  }
  return votes;
}

}  // namespace ashlar
