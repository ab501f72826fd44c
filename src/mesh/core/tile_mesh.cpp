#include "src/mesh/core/tile_mesh.hpp"

namespace ashlar {

void TileMesh::compact() {
  constexpr std::uint32_t unused = UINT32_MAX;
  std::vector<std::uint32_t> number(vertices.size(), unused);
  std::vector<TileVertex> kept;
  kept.reserve(std::min(vertices.size(), 3 * faces.size()));
  for (Face& face : faces) {
    for (std::uint32_t& corner : face) {
      if (number[corner] == unused) {
        number[corner] = kept.size();
        kept.push_back(vertices[corner]);
      }
      corner = number[corner];
    }
  }
  vertices = std::move(kept);
}

Bounds TileMesh::bounds() const {
  Bounds box;
  for (const TileVertex& vertex : vertices) box.add(vertex.position);
  return box;
}

Fingerprint VertexLayout::fingerprint() const {
  auto all = Fingerprint::of(doubles, attributes, colours, filled, textured, distance);
  for (const PointField& field : fields) all.add(Fingerprint::of(field.name, field.label));
  return all;
}

void Welder::add(std::span<const TileVertex> vertices, std::span<const Face> faces) {
  std::vector<std::uint32_t> number;
  number.reserve(vertices.size());
  for (const TileVertex& vertex : vertices) {
    const auto next = std::uint32_t(mesh.vertices.size());
    number.push_back(vertex.shared() ? shared_.try_emplace(vertex.id, next).first->second : next);
    if (number.back() == next) {
      mesh.vertices.push_back(vertex);
    } else {
      mesh.vertices[number.back()].seen += vertex.seen;
    }
  }
  for (const auto& [a, b, c] : faces) mesh.faces.push_back({number[a], number[b], number[c]});
}

}  // namespace ashlar
