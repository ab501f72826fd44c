#include "src/mesh/edit/splice.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <iterator>

namespace ashlar {
namespace {

using NamedFace = std::array<VertexName, 3>;

std::vector<NamedFace> named_faces(const PieceView& piece) {
  std::vector<NamedFace> faces;
  faces.reserve(piece.faces.size());
  for (const auto& [a, b, c] : piece.faces)
    faces.push_back({piece.name(a), piece.name(b), piece.name(c)});
  return faces;
}

template <class T>
bool same_bytes(const T& a, const T& b) {
  return std::ranges::equal(std::as_bytes(std::span(&a, 1)), std::as_bytes(std::span(&b, 1)));
}

bool has_vertex(const SplicedPiece& piece, const SplicedPiece& other, std::size_t number) {
  const MeshVertex& vertex = other.view.vertices[number];
  const auto found =
      std::ranges::lower_bound(piece.view.vertices, vertex.key, {}, &MeshVertex::key);
  return found != piece.view.vertices.end() && same_bytes(*found, vertex) &&
         (other.attributes.empty() ||
          same_bytes(piece.attributes[found - piece.view.vertices.begin()],
                     other.attributes[number]));
}

}  // namespace

double Footprints::distance(const Bounds& box) const {
  double least = INFINITY;
  for (const Bounds& one : boxes) {
    Vec3d apart = max(one.low - box.high, box.low - one.high);
    apart[upward] = 0;
    least = std::min(least, max_component(apart));
  }
  return least;
}

double Splice::distance_to(const VertexName& name) const {
  const Vec3d middle =
      (corner_.as<double>() + (name.cell.as<double>() + Vec3d::all(0.5)) * double(1 << name.up)) *
      voxel_;
  return changes_.distance({middle, middle});
}

std::uint64_t Splice::differing_rings(double margin) const {
  std::uint64_t differing = 0;
  const auto mark = [&](double from, double to) {
    for (double ring = std::floor(from / margin * rings);
         ring < rings && ring <= to / margin * rings; ++ring)
      differing |= std::uint64_t{1} << unsigned(ring);
  };
  for (const auto& [own, other] : {std::pair(older_, newer_), std::pair(newer_, older_)}) {
    for (std::size_t i = 0; i < own.view.vertices.size(); ++i) {
      if (has_vertex(other, own, i)) continue;
      const double distance = distance_to(own.view.name(i));
      mark(distance, distance);
    }
  }
  std::vector<NamedFace> older = named_faces(older_.view), newer = named_faces(newer_.view), lone;
  if (older == newer) return differing;
  std::ranges::sort(older);
  std::ranges::sort(newer);
  std::ranges::set_symmetric_difference(older, newer, std::back_inserter(lone));
  for (const auto& [a, b, c] : lone) {
    const auto [nearest, farthest] = std::minmax({distance_to(a), distance_to(b), distance_to(c)});
    mark(nearest, farthest);
  }
  return differing;
}

Splice::Joined Splice::join(double distance, Box core) const {
  std::vector<std::pair<MeshVertex, const Attributes*>> vertices;
  std::vector<NamedFace> faces;
  for (const SplicedPiece* side : {&older_, &newer_}) {
    const auto taken = [&](const VertexName& name) {
      return (distance_to(name) < distance) == (side == &newer_);
    };
    for (std::size_t i = 0; i < side->view.vertices.size(); ++i) {
      if (taken(side->view.name(i)))
        vertices.emplace_back(side->view.vertices[i],
                              side->attributes.empty() ? nullptr : &side->attributes[i]);
    }
    for (const NamedFace& face : named_faces(side->view)) {
      if (taken(face[0])) faces.push_back(face);
    }
  }
  std::ranges::sort(vertices, {}, [](const auto& one) { return one.first.key; });
  Joined joined;
  for (const auto& [vertex, attributes] : vertices) {
    joined.piece.vertices.push_back(vertex);
    if (attributes != nullptr) joined.attributes.push_back(*attributes);
  }
  number_faces(faces, core, joined.piece);
  order_faces(joined.piece);
  return joined;
}

QuietRings find_quiet_rings(std::uint64_t differing) {
  QuietRings longest, run;
  for (int ring = 0; ring < Splice::rings; ++ring) {
    run = (differing >> unsigned(ring) & 1U) != 0 ? QuietRings{ring + 1, 0}
                                                  : QuietRings{run.first, run.count + 1};
    if (run.count > longest.count) longest = run;
  }
  return longest;
}

}  // namespace ashlar
