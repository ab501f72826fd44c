#include "streaming/finish/surroundings.hpp"

#include <algorithm>
#include <cmath>

#include "src/grid/bit_grid.hpp"

namespace ashlar {
namespace {

constexpr std::uint32_t absent = UINT32_MAX;
/// In voxels: how much nearer fitting and smoothing bring two vertices than their voxels are.
constexpr int approach = 4;

}  // namespace

/// Every point of a face lies within two thirds of the reach from one of its corners.
int Surroundings::halo(const StoredMesh& mesh) { return 4 * mesh.reach / 3 + approach; }

std::vector<Window> Surroundings::windows(const StoredMesh& mesh, const Window& block) {
  std::vector<Window> all;
  const int top_level = mesh.totals().top_level;
  for (int level = std::max(0, block.level - 1); level <= top_level; ++level) {
    all.push_back(block.coarser(level - block.level).grown(halo(mesh)));
    all.back().level = level;
  }
  return all;
}

std::size_t Surroundings::memory(const StoredMesh& mesh, const Window& block,
                                 std::size_t more_per_face) {
  constexpr std::size_t per_vertex = 90;
  constexpr std::size_t mapped_pieces = 9;
  std::size_t bytes = 0;
  std::size_t largest = 0;
  for (const Window& window : windows(mesh, block)) {
    for_each_record(mesh.pieces, window.grown(mesh.reach), [&](const Entry& entry, Vec3i corner) {
      largest = std::max(largest, entry.memory_bytes());
      // Faces gather in layers, so a slice of a brick may hold several times its share of them.
      const Box brick = Box::cube(mesh.pieces.lattice().brick_edge).moved(corner);
      const std::size_t most = 2 * brick.clipped(window.grown(mesh.reach).box).volume();
      // A finer level gives only the faces along its edge.
      const std::size_t count =
          std::min<std::size_t>(entry.info.count, most) / (window.level < block.level ? 2 : 1);
      bytes += 4 * entry.info.count + count * (per_vertex + 2 * more_per_face);
    });
  }
  return bytes + mapped_pieces * largest;
}

Surroundings::Surroundings(const StoredMesh& mesh, const Window& block, const Rounding& rounding)
    : mesh_(mesh), block_(block), rounding_(rounding) {
  Owners owners(mesh.pieces);
  for (const Window& window : windows(mesh, block)) {
    for_each_record(mesh.pieces, window.grown(mesh.reach), [&](const Entry& entry, Vec3i corner) {
      add_faces(entry, window.box.moved(-corner), owners);
    });
  }
}

Vec3i Surroundings::cell_of(std::uint32_t vertex) const {
  const Source& source = sources[vertex];
  return (pieces[source.piece].brick.corner() - block_.origin).as<int>() + source.key.cell();
}

Vec3d Surroundings::position_with(std::uint32_t vertex, Vec3i offset) const {
  const Source& source = sources[vertex];
  const Brick& brick = pieces[source.piece].brick;
  return rounding_(world_position(brick, {source.key, offset}, mesh_.voxel(brick.level)));
}

void Surroundings::move(PieceItem vertex, Vec3i offset) {
  const auto piece = piece_numbers_.find(vertex.piece);
  if (piece == piece_numbers_.end()) return;
  const std::uint32_t number = pieces[piece->second].vertices[vertex.index];
  if (number != absent) positions[number] = position_with(number, offset);
}

void Surroundings::keep_faces_near_own(double margin) {
  constexpr int cube_bits = 1;
  const double voxel = mesh_.voxel(block_.level);
  const Vec3d origin = block_.origin.as<double>() - rounding_.offset / voxel;
  // Vertices may lie beyond their voxels, and rounding moves them. The outermost cubes take those.
  BitGrid near(block_.box.grown(mesh_.reach + approach).coarser(cube_bits));
  std::vector<Vec3i> cubes(positions.size());
  for (std::size_t i = 0; i < cubes.size(); ++i) {
    const Vec3d at =
        (positions[i] / voxel - origin) / (1 << cube_bits) - near.box().low.as<double>();
    cubes[i] = near.box().low +
               min(max(at, Vec3d{}), (near.box().size() - Vec3i::all(1)).as<double>()).as<int>();
  }
  const auto box_of = [&](const Face& face) {
    const Vec3i a = cubes[face[0]], b = cubes[face[1]], c = cubes[face[2]];
    return Box{min(a, min(b, c)), max(a, max(b, c)) + Vec3i::all(1)};
  };
  const auto is_own = [&](const Face& face) {
    return own[face[0]] || own[face[1]] || own[face[2]];
  };
  for (const Face& face : faces) {
    if (is_own(face)) near.fill(box_of(face));
  }
  near = near.dilated_cube(int(std::ceil(margin / (1 << cube_bits))));
  const auto is_near = [&](Box box) {
    for (int z = box.low.z; z < box.high.z; ++z) {
      for (int y = box.low.y; y < box.high.y; ++y) {
        for (int x = box.low.x; x < box.high.x; x += 64) {
          if (near.run({x, y, z}, std::min(64, box.high.x - x)) != 0) return true;
        }
      }
    }
    return false;
  };
  std::size_t kept = 0;
  for (std::size_t i = 0; i < faces.size(); ++i) {
    if (!is_own(faces[i]) && !is_near(box_of(faces[i]))) continue;
    faces[kept] = faces[i];
    face_sources[kept++] = face_sources[i];
  }
  faces.resize(kept);
  face_sources.resize(kept);
}

std::uint32_t Surroundings::enlist_piece(std::size_t number, const Brick& brick,
                                         std::size_t vertices) {
  const auto [found, added] = piece_numbers_.try_emplace(number, pieces.size());
  if (added) pieces.push_back({number, brick, std::vector(vertices, absent)});
  return found->second;
}

std::uint32_t Surroundings::enlist(std::uint32_t piece, Array<MeshVertex> vertices,
                                   std::size_t index) {
  std::uint32_t& number = pieces[piece].vertices[index];
  if (number != absent) return number;
  number = sources.size();
  sources.push_back({piece, std::uint32_t(index), vertices[index].key});
  positions.push_back(position_with(number, vertices[index].offset));
  own.push_back(pieces[piece].brick.level == block_.level && block_.box.contains(cell_of(number)));
  return number;
}

void Surroundings::add_faces(const Entry& entry, Box wanted, Owners<MeshLayer>& owners) {
  const Brick brick = mesh_.pieces.brick_of(entry);
  const auto record = mesh_.pieces.read(entry);
  const bool finer = brick.level < block_.level;
  if (finer && record.coarser_ghosts.empty()) return;
  const std::size_t first_ghost = record.vertices.size();
  const std::size_t first_coarser = first_ghost + record.ghosts.size();
  std::vector<std::uint8_t> near(first_coarser + record.coarser_ghosts.size());
  bool any = false;
  for_each_in_box(record.vertices, wanted, [&](const MeshVertex& vertex) {
    near[&vertex - record.vertices.data()] = 1;
    any = true;
  });
  for (std::size_t i = first_ghost; i < first_coarser; ++i) {
    near[i] = int(wanted.contains(record.ghosts[i - first_ghost].cell()));
    any = any || near[i] != 0;
  }
  if (!any) return;
  const std::uint32_t piece = enlist_piece(entry.number, brick, first_ghost);
  std::vector<std::uint32_t> ghosts(near.size() - first_ghost, absent);
  const auto number_of = [&](std::size_t i) {
    if (i < first_ghost) return enlist(piece, record.vertices, i);
    std::uint32_t& number = ghosts[i - first_ghost];
    if (number != absent) return number;
    const auto owner = i < first_coarser
                           ? owners.of(brick, record.ghosts[i - first_ghost])
                           : owners.above(brick, record.coarser_ghosts[i - first_coarser]);
    const Array<MeshVertex> vertices = owner.record->vertices;
    return number = enlist(enlist_piece(owner.number, owner.brick, vertices.size()), vertices,
                           find_key(vertices, owner.key) - vertices.data());
  };
  for (std::uint32_t face = 0; face < record.faces.size(); ++face) {
    const auto [a, b, c] = record.faces[face];
    if ((near[a] | near[b] | near[c]) == 0 || (finer && std::max({a, b, c}) < first_coarser))
      continue;
    faces.push_back({number_of(a), number_of(b), number_of(c)});
    face_sources.push_back({piece, face});
  }
}

}  // namespace ashlar
