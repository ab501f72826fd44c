#include "src/mesh/edit/block_mesh.hpp"

#include <bit>
#include <numeric>

#include "src/grid/sorted_items.hpp"
#include "src/mesh/fit/bi_laplacian.hpp"

namespace ashlar {
namespace {

/// By counting their first corners, which leaves two or so to be compared.
void sort_faces(std::vector<Face>& faces, std::size_t vertices) {
  std::vector<std::uint32_t> starts(vertices + 1);
  for (const Face& face : faces) ++starts[face[0]];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<Face> sorted(faces.size());
  for (const Face& face : faces) sorted[--starts[face[0]]] = face;
  for (std::size_t i = 0; i < vertices; ++i)
    std::sort(sorted.begin() + starts[i], sorted.begin() + starts[i + 1]);
  faces = std::move(sorted);
}

}  // namespace

BlockMesh::BlockMesh(const MeshPatch& patch, Box core) : core_(core) {
  enum Use : std::uint8_t { here = 1, elsewhere = 2 };
  std::vector<std::uint8_t> uses(patch.vertices.size());
  const auto key_of = [&](std::uint32_t i) { return patch.vertices[i].key; };
  for (Face face : patch.faces) {
    std::rotate(face.begin(), std::ranges::min_element(face, {}, key_of), face.end());
    const bool own = core.contains(key_of(face[0]).cell());
    for (const std::uint32_t corner : face) uses[corner] |= own ? here : elsewhere;
    (own ? faces : others_.faces).push_back(face);
  }
  struct Keyed {
    CellKey key;
    std::uint32_t number;
  };
  std::vector<Keyed> kept;
  for (std::uint32_t i = 0; i < uses.size(); ++i) {
    if ((uses[i] & here) != 0 || core.contains(key_of(i).cell())) kept.push_back({key_of(i), i});
  }
  vertices.reserve(kept.size());
  positions.reserve(kept.size());
  std::vector<std::uint32_t> number(uses.size(), UINT32_MAX);
  for (const auto [key, i] : in_key_order(std::move(kept))) {
    number[i] = vertices.size();
    vertices.push_back(patch.vertices[i]);
    positions.push_back(vertices.back().position().as<float>() / subvoxel);
    shared_.push_back(uses[i] != here || (vertices.back().marks & MeshVertex::seam) != 0 ||
                      !owns(number[i]));
  }
  for (Face& face : faces) face = {number[face[0]], number[face[1]], number[face[2]]};
  for (Face& face : others_.faces) {
    for (std::uint32_t& corner : face) {
      if (number[corner] == UINT32_MAX) {
        number[corner] = vertices.size() + others_.positions.size();
        others_.positions.push_back(patch.vertices[corner].position().as<double>());
      }
      corner = number[corner];
    }
  }
  sort_faces(faces, vertices.size());
  faces_at_.resize(vertices.size());
  for (std::uint32_t face = 0; face < faces.size(); ++face) {
    for (const std::uint32_t corner : faces[face]) faces_at_[corner].push_back(face);
  }
}

MeshPiece BlockMesh::piece() const {
  MeshPiece piece;
  std::vector<std::uint32_t> number(vertices.size());
  std::vector<std::uint32_t> order(vertices.size());
  std::iota(order.begin(), order.end(), 0U);
  if (!std::ranges::is_sorted(vertices, {}, &MeshVertex::key))
    std::ranges::stable_sort(order, {}, [&](std::uint32_t i) { return vertices[i].key; });
  for (const bool own : {true, false}) {
    for (const std::uint32_t i : order) {
      if (owns(i) != own || (faces_at_[i].empty() && !(own && shared_[i]))) continue;
      number[i] = piece.vertices.size() + piece.ghosts.size();
      own ? piece.vertices.push_back(vertices[i]) : piece.ghosts.push_back(vertices[i].key);
    }
  }
  for (const auto& [a, b, c] : faces) {
    if (a != b) piece.faces.push_back({number[a], number[b], number[c]});
  }
  return piece;
}

BlockMesh::Fan BlockMesh::fan(std::uint32_t vertex) const {
  const auto& around = faces_at_[vertex];
  const std::size_t count = around.size();
  if (shared_[vertex] || count < 3 || count > Fan::most) return {};
  // Without a branch on the corners, whose order is chance.
  std::array<std::uint32_t, Fan::most> from, to;
  for (std::size_t i = 0; i < count; ++i) {
    const Face& face = faces[around[i]];
    const int own = int(face[1] == vertex) + 2 * int(face[2] == vertex);
    from[i] = face[0b001001 >> 2 * own & 3];
    to[i] = face[0b010010 >> 2 * own & 3];
  }
  Fan fan;
  unsigned met = 0;
  std::size_t at = 0;
  for (std::size_t step = 0; step < count; ++step) {
    fan.ring.push_back(from[at]);
    fan.faces.push_back(around[at]);
    unsigned next = 0;
    for (std::size_t i = 0; i < count; ++i) next |= unsigned(from[i] == to[at]) << i;
    if (next == 0 || (next & (next - 1)) != 0) return {};
    met |= next;
    at = std::countr_zero(next);
  }
  return met + 1 == 1U << count && at == 0 ? fan : Fan{};
}

BlockMesh::Fan BlockMesh::rim_fan(std::uint32_t vertex) const {
  const auto& around = faces_at_[vertex];
  if (shared_[vertex] || around.size() < 2 || around.size() >= Fan::most) return {};
  const auto corner = [&](std::uint32_t face, int step) {
    return faces[face][(std::ranges::find(faces[face], vertex) - faces[face].begin() + step) % 3];
  };
  const auto with = [&](int step, std::uint32_t neighbour) {
    return std::ranges::find_if(
        around, [&](std::uint32_t face) { return corner(face, step) == neighbour; });
  };
  auto next = std::ranges::find_if(
      around, [&](std::uint32_t face) { return with(2, corner(face, 1)) == around.end(); });
  if (next == around.end()) return {};
  Fan fan{{corner(*next, 1)}, {}};
  for (; next != around.end(); next = with(1, fan.ring.back())) {
    if (std::ranges::count(fan.ring, corner(*next, 2)) > 0) return {};
    fan.faces.push_back(*next);
    fan.ring.push_back(corner(*next, 2));
  }
  return fan.faces.size() == around.size() ? fan : Fan{};
}

std::optional<std::uint32_t> BlockMesh::face_at_edge(std::uint32_t a, std::uint32_t b) const {
  for (const std::uint32_t face : faces_at_[a]) {
    if ((int(faces[face][0] == b) | int(faces[face][1] == b) | int(faces[face][2] == b)) != 0)
      return face;
  }
  return std::nullopt;
}

bool BlockMesh::may_join(std::uint32_t a, std::uint32_t b) const {
  return !(shared_[a] && shared_[b]) && !face_at_edge(a, b);
}

BlockMesh::Setting BlockMesh::setting() const {
  Setting all;
  for (const MeshVertex& vertex : vertices) all.positions.push_back(vertex.position().as<double>());
  all.positions.insert(all.positions.end(), others_.positions.begin(), others_.positions.end());
  for (std::uint32_t face = 0; face < faces.size(); ++face) {
    if (faces[face] == Face{}) continue;
    all.faces.push_back(faces[face]);
    all.own.push_back(face);
  }
  all.faces.insert(all.faces.end(), others_.faces.begin(), others_.faces.end());
  return all;
}

void BlockMesh::remove_face(std::uint32_t face) {
  if (faces[face] == Face{}) return;
  for (const std::uint32_t corner : faces[face])
    faces_at_[corner].erase(std::ranges::find(faces_at_[corner], face));
  faces[face] = {};
}

void BlockMesh::set_face(std::uint32_t face, Face corners) {
  remove_face(face);
  faces[face] = corners;
  for (const std::uint32_t corner : corners) faces_at_[corner].push_back(face);
}

void BlockMesh::add_face(Face corners) {
  for (const std::uint32_t corner : corners) faces_at_[corner].push_back(faces.size());
  faces.push_back(corners);
}

std::uint32_t BlockMesh::copy_vertex(std::uint32_t vertex) {
  MeshVertex copy = vertices[vertex];
  while (std::ranges::find(vertices, copy.key, &MeshVertex::key) != vertices.end())
    copy.key = CellKey(copy.key.cell(), (copy.key.slot() + 1) % 256);
  vertices.push_back(copy);
  positions.push_back(positions[vertex]);
  shared_.push_back(false);
  faces_at_.emplace_back();
  return vertices.size() - 1;
}

void BlockMesh::move(std::uint32_t vertex, Vec3f by) {
  positions[vertex] += by;
  vertices[vertex].offset += (by * subvoxel).as<int>();
}

void fair(BlockMesh& mesh, int steps) {
  // Few vertices are loose, so only they and two rings around them get numbers.
  constexpr std::uint32_t none = UINT32_MAX;
  std::vector<std::uint32_t> numbers(mesh.vertices.size(), none);
  std::vector<std::uint32_t> members;
  const auto enlist = [&](std::uint32_t vertex) {
    if (numbers[vertex] != none) return;
    numbers[vertex] = members.size();
    members.push_back(vertex);
  };
  for (std::uint32_t i = 0; i < mesh.vertices.size(); ++i) {
    if (mesh.vertices[i].sample_distance > 0 && !mesh.fan(i).ring.empty()) enlist(i);
  }
  const std::size_t loose = members.size();
  for (int ring = 0, first = 0; ring < 2; ++ring) {
    for (const int end = int(members.size()); first < end; ++first) {
      for (const std::uint32_t other : mesh.fan(members[first]).ring) enlist(other);
    }
  }
  // The outer ring lacks some neighbours, but no loose vertex reads its Laplacian.
  const BiLaplacian umbrellas(members.size(), 1, [&](std::uint32_t i, const auto& add) {
    for (const std::uint32_t other : mesh.fan(members[i]).ring) {
      if (numbers[other] != none) add(numbers[other]);
    }
  });
  std::vector<PackedPoint> positions(members.size());
  std::vector<PackedPoint> laplacian(members.size());
  std::vector<PackedPoint> move(members.size());
  for (std::size_t i = 0; i < members.size(); ++i)
    positions[i] = pack_point(mesh.vertices[members[i]].position());
  for (int step = 0; step < steps; ++step) {
    umbrellas.apply(BiLaplacian::Pass::laplacian, positions, laplacian);
    umbrellas.apply(BiLaplacian::Pass::move, laplacian, move);
    for (std::size_t i = 0; i < loose; ++i) {
      const float freedom = float(255 - mesh.vertices[members[i]].support) / 255;
      positions[i] -= pack_point((unpack_point(move[i]).as<float>() * freedom).as<int>());
    }
  }
  for (std::size_t i = 0; i < loose; ++i) {
    const Vec3i by = unpack_point(positions[i]) - mesh.vertices[members[i]].position();
    mesh.move(members[i], by.as<float>() / subvoxel);
  }
}

}  // namespace ashlar
