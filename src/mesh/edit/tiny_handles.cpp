#include "src/mesh/edit/tiny_handles.hpp"

#include <set>

namespace ashlar {
namespace {

constexpr float longest_loop = 9;
constexpr std::size_t farthest_faces = 150;

/// The faces at a vertex from one neighbour round to another; none unless that is a proper split.
std::vector<std::uint32_t> faces_between(const BlockMesh::Fan& fan, std::uint32_t from,
                                         std::uint32_t to) {
  const std::size_t size = fan.ring.size();
  std::vector<std::uint32_t> faces;
  std::size_t i = std::ranges::find(fan.ring, from) - fan.ring.begin();
  if (i == size || std::ranges::find(fan.ring, to) == fan.ring.end()) return faces;
  for (; fan.ring[i % size] != to; ++i) faces.push_back(fan.faces[i % size]);
  return faces;
}

/// Whether one can walk from one side of the loop to the other without touching it.
bool leads_round(const BlockMesh& mesh, const Face& loop, std::span<const std::uint32_t> start,
                 std::span<const std::uint32_t> goal) {
  std::vector<std::uint32_t> queue(start.begin(), start.end());
  std::set<std::uint32_t> seen(start.begin(), start.end());
  for (std::size_t i = 0; i < std::min(queue.size(), farthest_faces); ++i) {
    for (const std::uint32_t corner : mesh.faces[queue[i]]) {
      if (std::ranges::find(loop, corner) != loop.end()) continue;
      for (const std::uint32_t face : mesh.fan(corner).faces) {
        if (std::ranges::find(goal, face) != goal.end()) return true;
        if (seen.insert(face).second) queue.push_back(face);
      }
    }
  }
  return false;
}

bool try_cut(BlockMesh& mesh, const Face& loop) {
  std::array<std::vector<std::uint32_t>, 3> left;
  for (int i = 0; i < 3; ++i) {
    left[i] = faces_between(mesh.fan(loop[i]), loop[(i + 1) % 3], loop[(i + 2) % 3]);
    if (left[i].size() < 2) return false;
  }
  if (!leads_round(mesh, loop, left[0], faces_between(mesh.fan(loop[0]), loop[2], loop[1])))
    return false;
  Face copies;
  for (int i = 0; i < 3; ++i) {
    mesh.vertices[loop[i]].sample_distance = 255;
    mesh.vertices[loop[i]].support = 128;
    copies[i] = mesh.copy_vertex(loop[i]);
    for (const std::uint32_t face : left[i]) {
      Face corners = mesh.faces[face];
      std::ranges::replace(corners, loop[i], copies[i]);
      mesh.set_face(face, corners);
    }
  }
  mesh.add_face(loop);
  mesh.add_face({copies[0], copies[2], copies[1]});
  return true;
}

void cut_at(BlockMesh& mesh, std::uint32_t vertex) {
  const BlockMesh::Fan fan = mesh.fan(vertex);
  const auto length = [&](std::uint32_t a, std::uint32_t b) {
    return norm(mesh.positions[a] - mesh.positions[b]);
  };
  for (std::size_t i = 0; i < fan.ring.size(); ++i) {
    for (std::size_t j = i + 2; j + int(i == 0) < fan.ring.size(); ++j) {
      const std::uint32_t a = fan.ring[i];
      const std::uint32_t b = fan.ring[j];
      if (a > vertex && b > vertex && !mesh.may_join(a, b) &&
          length(vertex, a) + length(a, b) + length(b, vertex) < longest_loop &&
          try_cut(mesh, {vertex, a, b}))
        return;
    }
  }
}

}  // namespace

void remove_tiny_handles(BlockMesh& mesh) {
  for (std::uint32_t vertex = 0; vertex < mesh.vertices.size(); ++vertex) cut_at(mesh, vertex);
}

}  // namespace ashlar
