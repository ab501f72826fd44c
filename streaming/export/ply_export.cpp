#include "streaming/export/ply_export.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <boost/algorithm/string/replace.hpp>
#include <cstring>
#include <memory>
#include <numeric>

#include "src/base/resumable_file.hpp"
#include "src/base/stopwatch.hpp"
#include "streaming/engine/components.hpp"
#include "streaming/export/concatenate.hpp"

namespace ashlar {
namespace {

constexpr int vertex_part = 0;
constexpr int face_part = 1;

/// Whether `float` could be off by more than a hundredth of a voxel.
bool needs_doubles(const StoredMesh& mesh) {
  std::int64_t farthest = 0;
  for (const IndexEntry& entry : mesh.pieces.entries()) {
    const Vec3l brick = entry.info.key.cell;
    farthest = std::max(farthest, max_component(max(brick, -brick)) + 2);
  }
  const double voxels = double(farthest) * mesh.lattice.brick_edge;
  const double voxel = mesh.lattice.voxel;
  return std::sqrt(3.0) * voxels * 0x1p-24 > 0.01 || voxel < 1e-30 || voxels * voxel > 1e30;
}

bool marks_filled(const StoredMesh& mesh) { return mesh.pieces.total(marks_filled_total) > 0; }

std::string header(const StoredMesh& mesh, const std::string& crs) {
  return fmt::format(
      "ply\nformat binary_little_endian 1.0\ncomment made by Ashlar, voxel {0}\n{4}"
      "element vertex {1:.0f}\nproperty {2} x\nproperty {2} y\nproperty {2} z\n{5}"
      "element face {3:.0f}\nproperty list uchar int vertex_indices\nend_header\n",
      mesh.lattice.voxel, mesh.pieces.total("vertices"), needs_doubles(mesh) ? "double" : "float",
      mesh.pieces.total("faces"), crs_comments(crs),
      marks_filled(mesh) ? "property uchar filled\n" : "");
}

std::vector<std::byte> encode_vertices(const PieceView& piece, const Brick& brick, double voxel,
                                       bool doubles, bool marks) {
  std::vector<std::byte> bytes;
  for (const MeshVertex& vertex : piece.vertices) {
    const Vec3l subvoxels = brick.corner() * subvoxel + vertex.position().as<std::int64_t>();
    const Vec3d world = subvoxels.as<double>() * (voxel / subvoxel);
    if (doubles) {
      append_bytes(bytes, world);
    } else {
      append_bytes(bytes, world.as<float>());
    }
    if (marks) append_bytes(bytes, std::uint8_t((vertex.marks & MeshVertex::filled) != 0));
  }
  return bytes;
}

/// \param first the number in the file of each piece's first vertex
std::vector<std::byte> encode_faces(const Layer& pieces, const IndexEntry& entry,
                                    const PieceView& piece, const Brick& brick,
                                    std::span<const std::uint32_t> first) {
  std::vector<std::uint32_t> number(piece.vertices.size());
  std::iota(number.begin(), number.end(), first[pieces.number_of(entry)]);
  Owners owners(pieces);
  for (const CellKey ghost : piece.ghosts) {
    const Owners::Owner owner = owners.of(brick, ghost);
    const std::span<const MeshVertex> vertices = view_piece(*owner.record).vertices;
    number.push_back(first[owner.number] + (find_key(vertices, owner.key) - vertices.data()));
  }
  std::vector<std::byte> bytes;
  for (const auto& [a, b, c] : piece.faces) {
    append_bytes(bytes, std::uint8_t{3});
    append_bytes(bytes, Face{number[a], number[b], number[c]});
  }
  return bytes;
}

/// Tasks that turn each piece into its two stretches of the file.
std::vector<Task> plan_stitching(const StoredMesh& mesh) {
  const auto first = std::make_shared<std::vector<std::uint32_t>>(1, 0);
  for (const IndexEntry& entry : mesh.pieces.entries())
    first->push_back(first->back() + entry.info.count);
  const bool doubles = needs_doubles(mesh);
  return piece_tasks(
      mesh, 128, 1, [=](const Brick& brick, const IndexEntry& entry, TaskOutput& output) {
        const Record record = mesh.pieces.map(entry);
        const PieceView piece = view_piece(record);
        output.shard().add(
            {{brick.at, 0, vertex_part}, 0, 0, {}},
            encode_vertices(piece, brick, mesh.lattice.voxel, doubles, marks_filled(mesh)));
        output.shard().add({{brick.at, 0, face_part}, 0, 0, {}},
                           encode_faces(mesh.pieces, entry, piece, brick, *first));
      });
}

}  // namespace

void export_ply(Engine& engine, const StoredMesh& mesh, const std::string& crs,
                const std::filesystem::path& output) {
  if (mesh.pieces.total("vertices") > INT32_MAX) {
    throw UsageError(fmt::format("the mesh has {:.0f} vertices, and one PLY file holds at most {}",
                                 mesh.pieces.total("vertices"), INT32_MAX),
                     "use a larger --voxel");
  }
  const Layer stitched =
      engine.run({stitch_stage, {}, {mesh.pieces}, [&] { return plan_stitching(mesh); }});
  concatenate(engine, header(mesh, crs), stitched, 2, output);
}

}  // namespace ashlar
