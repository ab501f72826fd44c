#include "src/solid/graph.hpp"

#include <array>

namespace ashlar::solid {
namespace {

// What stands in for a node's number on a face that has no node in the box.
constexpr int beyond = -1;
constexpr int fixed_inside = -2;
constexpr int fixed_outside = -3;

void connect(int a, int b, std::int32_t capacity, CutGraph& graph) {
  if (a < b) std::swap(a, b);
  if (a < 0) return;
  if (b >= 0) {
    graph.edges.push_back({std::uint32_t(a), std::uint32_t(b), capacity});
  } else if (b == beyond) {
    graph.rim[a] += capacity;
  } else {
    graph.pull[a] += b == fixed_inside ? capacity : -capacity;
  }
}

}  // namespace

CutGraph octahedral_graph(std::span<const BandVoxel> band, Box box) {
  CutGraph graph;
  const Box touching{box.low - Vec3i::all(1), box.high};
  std::vector<const BandVoxel*> voxels;
  for (const BandVoxel& voxel : band) {
    if (touching.contains(voxel.key.cell())) voxels.push_back(&voxel);
  }
  if (voxels.empty()) return graph;

  Grid<std::array<int, 3>> nodes(box.grown(1), {beyond, beyond, beyond});
  for (const BandVoxel* voxel : voxels) {
    const Vec3i cell = voxel->key.cell();
    if (!box.contains(cell)) continue;
    for (int axis = 0; axis < 3; ++axis) {
      if ((voxel->free_faces & face_bit(axis, 0)) == 0) continue;
      nodes[cell][axis] = int(graph.keys.size());
      graph.keys.emplace_back(cell, axis);
      graph.pull.push_back(voxel->pull[axis]);
    }
  }
  graph.rim.resize(graph.keys.size());
  graph.edges.reserve(edges_per_voxel * voxels.size());
  for (const BandVoxel* voxel : voxels) {
    const std::array<int, 3>* here = &nodes[voxel->key.cell()];
    std::array<int, 6> faces{};
    for (int face = 0; face < 6; ++face) {
      if ((voxel->free_faces >> face & 1U) != 0) {
        faces[face] = here[face % 2 * nodes.stride(face / 2)][face / 2];
      } else {
        faces[face] = (voxel->inside_faces >> face & 1U) != 0 ? fixed_inside : fixed_outside;
      }
    }
    for (int a = 0; a < 4; ++a) {
      for (int b = a / 2 * 2 + 2; b < 6; ++b) connect(faces[a], faces[b], voxel->capacity, graph);
    }
  }
  return graph;
}

Labels apply_cut(const Band& band, std::span<const CellKey> inside_nodes) {
  Grid<std::uint8_t> inside_faces(band.inside.box().grown(1));
  for (const CellKey node : inside_nodes) {
    const int axis = int(node.slot());
    inside_faces[node.cell()] |= face_bit(axis, 0);
    inside_faces[node.cell() - Vec3i::unit(axis)] |= face_bit(axis, 1);
  }
  Labels labels{band.inside, {}};
  for (const BandVoxel& voxel : band.voxels) {
    const Vec3i cell = voxel.key.cell();
    const unsigned faces = inside_faces[cell] | voxel.inside_faces;
    if (faces == all_faces) {
      labels.inside.set(cell);
    } else if (faces != 0) {
      labels.surface.push_back({CellKey(cell, faces), voxel.sample_distance});
    }
  }
  return labels;
}

}  // namespace ashlar::solid
