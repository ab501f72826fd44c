#include "streaming/export/piece_reader.hpp"

#include <algorithm>
#include <cstdint>

#include "streaming/engine/owners.hpp"

namespace ashlar {
namespace {

Vec3d world_of(const Brick& brick, const MeshVertex& vertex, double voxel) {
  return (brick.corner() * subvoxel + vertex.position().as<std::int64_t>()).as<double>() *
         (voxel / subvoxel);
}

}  // namespace

PieceReader::PieceReader(const Engine& engine, StoredMesh mesh) : mesh_(std::move(mesh)) {
  const Entries entries = mesh_.pieces.entries();
  engine.charge(entries.size() * sizeof(std::uint64_t));
  first_.reserve(entries.size() + 1);
  for (const Entry entry : entries) {
    first_.push_back(first_.back() + entry.info.count);
    largest_ = std::max(largest_, entry.size);
  }
}

TileMesh PieceReader::read(const Entry& entry) const {
  const Brick brick = mesh_.pieces.brick_of(entry);
  TileMesh tile;
  const auto add = [&](const PieceRecord& piece, const Brick& owner, std::size_t number,
                       std::size_t i) {
    const MeshVertex& vertex = piece.vertices[i];
    tile.vertices.push_back({world_of(owner, vertex, mesh_.voxel(owner.level)), first_[number] + i,
                             piece.attributes.empty() ? Attributes{} : piece.attributes[i], 0,
                             std::uint8_t((vertex.marks & MeshVertex::filled) != 0)});
  };
  const auto piece = mesh_.pieces.read(entry);
  tile.vertices.reserve(piece.vertices.size() + piece.ghosts.size() + piece.coarser_ghosts.size());
  for (std::size_t i = 0; i < piece.vertices.size(); ++i) add(piece, brick, entry.number, i);
  Owners owners(mesh_.pieces);
  const auto add_ghost = [&](const Owners<MeshLayer>::Owner& owner) {
    const Array<MeshVertex> vertices = owner.record->vertices;
    add(*owner.record, owner.brick, owner.number, find_key(vertices, owner.key) - vertices.data());
  };
  for (const CellKey ghost : piece.ghosts) add_ghost(owners.of(brick, ghost));
  for (const CellKey ghost : piece.coarser_ghosts) add_ghost(owners.above(brick, ghost));
  tile.faces.assign(piece.faces.begin(), piece.faces.end());
  return tile;
}

Bounds bounds_of(const StoredMesh& mesh, const Entry& piece) {
  const Vec3d corner = mesh.pieces.brick_of(piece).corner().as<double>();
  const Bounds cells = piece.info.bounds.grown(1);
  const double voxel = mesh.voxel(piece.info.key.level);
  return {(corner + cells.low) * voxel, (corner + cells.high) * voxel};
}

Bounds bounds_of(const StoredMesh& mesh) {
  Bounds all;
  for (const Entry entry : mesh.pieces.entries()) all.add(bounds_of(mesh, entry));
  return all;
}

}  // namespace ashlar
