#include "streaming/export/piece_reader.hpp"

#include <algorithm>
#include <cstdint>
#include <numeric>

#include "streaming/engine/owners.hpp"

namespace ashlar {
namespace {

StoredMesh charged(const Engine& engine, StoredMesh mesh) {
  engine.charge(mesh.pieces.entries().size() * sizeof(std::uint64_t));
  return mesh;
}

}  // namespace

PieceReader::PieceReader(const Engine& engine, StoredMesh mesh, std::optional<ValueLayer> values,
                         std::size_t fields)
    : PieceReader(charged(engine, std::move(mesh)), std::move(values), fields) {}

PieceReader::PieceReader(StoredMesh mesh, std::optional<ValueLayer> values, std::size_t fields)
    : mesh_(std::move(mesh)), values_(std::move(values)), fields_(fields) {
  const Entries entries = mesh_.pieces.entries();
  first_.reserve(entries.size() + 1);
  for (const Entry entry : entries) {
    first_.push_back(first_.back() + entry.info.count);
    largest_ = std::max(largest_, entry.memory_bytes());
    most_vertices_ = std::max(most_vertices_, entry.info.count);
  }
}

TileVertex PieceReader::vertex_of(const PieceRecord& piece, const Brick& brick, std::size_t number,
                                  std::size_t i) const {
  const MeshVertex& vertex = piece.vertices[i];
  return {world_position(brick, vertex, mesh_.voxel(brick.level)),
          first_[number] + i,
          piece.attributes.empty() ? Attributes{} : piece.attributes[i],
          0,
          std::uint8_t((vertex.marks & MeshVertex::filled) != 0),
          std::uint8_t(brick.level - vertex.coarsening(brick.level))};
}

TileMesh PieceReader::own_vertices(const PieceRecord& piece, const Entry& entry) const {
  const Brick brick = mesh_.pieces.brick_of(entry);
  TileMesh tile;
  tile.vertices.reserve(piece.vertices.size() + piece.ghosts.size() + piece.coarser_ghosts.size());
  for (std::size_t i = 0; i < piece.vertices.size(); ++i)
    tile.vertices.push_back(vertex_of(piece, brick, entry.number, i));
  return tile;
}

TileMesh PieceReader::read_own_vertices(const Entry& entry) const {
  return own_vertices(mesh_.pieces.read(entry), entry);
}

TileMesh PieceReader::read(const Entry& entry) const {
  const Brick brick = mesh_.pieces.brick_of(entry);
  const auto piece = mesh_.pieces.read(entry);
  TileMesh tile = own_vertices(piece, entry);
  Owners owners(mesh_.pieces);
  const auto add_ghost = [&](const Owners<MeshLayer>::Owner& owner) {
    const Array<MeshVertex> vertices = owner.record->vertices;
    tile.vertices.push_back(vertex_of(*owner.record, owner.brick, owner.number,
                                      find_key(vertices, owner.key) - vertices.data()));
  };
  for (const CellKey ghost : piece.ghosts) add_ghost(owners.of(brick, ghost));
  for (const CellKey ghost : piece.coarser_ghosts) add_ghost(owners.above(brick, ghost));
  tile.faces.assign(piece.faces.begin(), piece.faces.end());
  return tile;
}

template <class Visit>
void PieceReader::find_vertices(const TileMesh& mesh, const Visit& visit) const {
  std::vector<std::uint32_t> order(mesh.vertices.size());
  std::iota(order.begin(), order.end(), 0U);
  const auto id_of = [&](std::uint32_t i) { return stored_id(mesh.vertices[i]); };
  std::ranges::sort(order, {}, id_of);
  for (auto next = order.begin(); next != order.end();) {
    const std::size_t number = std::ranges::upper_bound(first_, id_of(*next)) - first_.begin() - 1;
    const auto end = std::ranges::lower_bound(next, order.end(), first_[number + 1], {}, id_of);
    visit(mesh_.pieces.entries()[number], std::span(next, end));
    next = end;
  }
}

void PieceReader::add_values(TileMesh& mesh) const {
  if (!values_) return;
  mesh.values.resize(mesh.vertices.size() * fields_);
  find_vertices(mesh, [&](const Entry& piece, std::span<const std::uint32_t> owned) {
    for (const Entry group : values_->find(piece.info.key.cell, piece.info.key.level)) {
      const auto record = values_->read(group);
      const std::size_t first = group.info.key.part * fields_per_group;
      const std::size_t width = record.items.size() / piece.info.count;
      for (const std::uint32_t i : owned) {
        std::copy_n(&record.items[(stored_id(mesh.vertices[i]) - first_[piece.number]) * width],
                    width, &mesh.values[i * fields_ + first]);
      }
    }
  });
}

std::vector<Vec3d> PieceReader::stored_positions(const TileMesh& mesh) const {
  std::vector<Vec3d> positions(mesh.vertices.size());
  find_vertices(mesh, [&](const Entry& entry, std::span<const std::uint32_t> owned) {
    const auto piece = mesh_.pieces.read(entry);
    const Brick brick = mesh_.pieces.brick_of(entry);
    for (const std::uint32_t i : owned) {
      positions[i] =
          world_position(brick, piece.vertices[stored_id(mesh.vertices[i]) - first_[entry.number]],
                         mesh_.voxel(brick.level));
    }
  });
  return positions;
}

}  // namespace ashlar
