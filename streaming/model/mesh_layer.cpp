#include "streaming/model/mesh_layer.hpp"

#include <vector>

namespace ashlar {

void write_piece(Output<MeshLayer>& output, const Brick& brick, const PieceRecord& piece,
                 const Bounds& spanned) {
  if (piece.vertices.empty() && piece.faces.empty()) return;
  RecordInfo info = describe(brick, piece.vertices);
  for (const CellKey ghost : piece.ghosts) info.bounds.add(ghost.cell().as<double>());
  info.tag = piece.faces.size();
  info.bounds.add(spanned);
  output.add(info, piece);
  output.totals.vertices += piece.vertices.size();
  output.totals.faces += piece.faces.size();
}

void write_brick(Output<MeshLayer>& output, const Brick& brick, const MeshPiece& piece) {
  write_piece(output, brick, {piece.vertices, piece.ghosts, piece.faces});
}

MeshPatch gather(const MeshLayer& layer, const Window& window, std::vector<std::size_t>* pieces) {
  std::vector<MeshLayer::View> records;
  std::vector<PieceView> views;
  for_each_record(layer, window, [&](const Entry& entry, Vec3i corner) {
    const bool own = corner == Vec3i{};
    if (pieces != nullptr) pieces->insert(own ? pieces->begin() : pieces->end(), entry.number);
    views.insert(own ? views.begin() : views.end(),
                 records.emplace_back(layer.read(entry)).seen_from(corner));
  });
  return assemble_patch(views, layer.lattice().brick_edge, window.box);
}

MeshPatch gather_unowned(const MeshLayer& layer, const Window& window) {
  std::vector<MeshLayer::View> records;
  std::vector<PieceView> views(1, {{}, {}, {}, Vec3i::all(1 << 20)});
  for_each_record(layer, window, [&](const Entry& entry, Vec3i corner) {
    views.push_back(records.emplace_back(layer.read(entry)).seen_from(corner));
  });
  return assemble_patch(views, layer.lattice().brick_edge, window.box);
}

std::size_t mapped_bytes(const MeshLayer& layer, const Window& window) {
  std::size_t mapped = 0;
  for_each_record(layer, window, [&](const Entry& entry, Vec3i) { mapped += entry.size; });
  return mapped;
}

}  // namespace ashlar
