#include "streaming/model/mesh_layer.hpp"

#include <vector>

namespace ashlar {

namespace {

struct SpanTotals {
  double voxels = 0;  ///< From the origin, along an axis.
  ASHLAR_FIELDS(voxels)
};

/// Calls `visit(entry, corner, up)`, for the window's level first and then for its neighbours.
template <class Visit>
void for_each_piece(const MeshLayer& layer, const Window& window, Visit visit) {
  const int top = layer.totals().top_level;
  for (const int up : {0, 1, -1}) {
    const int level = window.level + up;
    if (level < 0 || level > top) continue;
    for_each_record(
        layer,
        {up < 0 ? window.origin * 2 : window.origin >> up, box_on_level(window.box, up), level},
        [&](const Entry& entry, Vec3i corner) { visit(entry, corner, up); });
  }
}

MeshPatch gather_patch(const MeshLayer& layer, const Window& window,
                       std::vector<std::size_t>* pieces, bool all_faces) {
  std::vector<MeshLayer::View> records;
  std::vector<PieceView> views;
  for_each_piece(layer, window, [&](const Entry& entry, Vec3i corner, int up) {
    if (up < 0 && !all_faces) return;
    const bool own = up == 0 && corner == Vec3i{};
    if (pieces != nullptr) pieces->insert(own ? pieces->begin() : pieces->end(), entry.number);
    const PieceView view = records.emplace_back(layer.read(entry)).seen_from(corner, up);
    views.insert(own ? views.begin() : views.end(),
                 own || all_faces ? view : PieceView{view.vertices, {}, {}, corner, {}, up});
  });
  return assemble_patch(views, layer.lattice().brick_edge, window.box);
}

}  // namespace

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

Rounding usual_rounding(Engine& engine, const StoredMesh& mesh) {
  if (mesh.frame)
    return {needs_doubles(*mesh.frame, mesh.voxel()) ? Rounding::To::doubles
                                                     : Rounding::To::floats};
  // A stage, since its total outlives the mesh's index.
  const auto measure = [&](auto& output) {
    const Bounds box = bounds_of(mesh);
    if (!box.empty()) output.totals.voxels = max_component(max(-box.low, box.high)) / mesh.voxel();
  };
  const double voxels =
      engine
          .run_once<TotalsLayer<SpanTotals>>(
              {.name = "span", .inputs = {mesh.pieces}, .kept = true}, mebibyte, measure)
          .totals()
          .voxels;
  return {needs_doubles(voxels, mesh.voxel()) ? Rounding::To::doubles : Rounding::To::floats};
}

void write_piece(Output<MeshLayer>& output, const Brick& brick, const PieceRecord& piece,
                 const Bounds& spanned) {
  if (piece.vertices.empty() && piece.faces.empty()) return;
  RecordInfo info = describe(brick, piece.vertices);
  for (const CellKey ghost : piece.ghosts) info.bounds.add(ghost.cell().as<double>());
  for (const CellKey ghost : piece.coarser_ghosts) {
    const Vec3d low = ghost.cell().as<double>() * 2;
    info.bounds.add(Bounds{low, low + Vec3d::all(1)});
  }
  info.tag = piece.faces.size();
  info.bounds.add(spanned);
  output.add(info, piece);
  output.totals.vertices += piece.vertices.size();
  output.totals.faces += piece.faces.size();
}

void write_brick(Output<MeshLayer>& output, const Brick& brick, const MeshPiece& piece) {
  write_piece(output, brick, {piece.vertices, piece.ghosts, piece.faces, {}, piece.coarser_ghosts});
}

MeshPatch gather(const MeshLayer& layer, const Window& window, std::vector<std::size_t>* pieces) {
  return gather_patch(layer, window, pieces, true);
}

MeshPatch gather_own_faces(const MeshLayer& layer, const Window& window) {
  return gather_patch(layer, window, nullptr, false);
}

MeshPatch gather_unowned(const MeshLayer& layer, const Window& window) {
  std::vector<MeshLayer::View> records;
  std::vector<PieceView> views(1, {{}, {}, {}, Vec3i::all(1 << 20)});
  for_each_record(layer, window, [&](const Entry& entry, Vec3i corner) {
    views.push_back(records.emplace_back(layer.read(entry)).seen_from(corner));
  });
  return assemble_patch(views, layer.lattice().brick_edge, window.box);
}

MeshPatch gather_unowned_levels(const MeshLayer& layer, const Window& window) {
  std::vector<MeshLayer::View> records;
  std::vector<PieceView> views(1, {{}, {}, {}, Vec3i::all(1 << 20)});
  for_each_piece(layer, window, [&](const Entry& entry, Vec3i corner, int up) {
    views.push_back(records.emplace_back(layer.read(entry)).seen_from(corner, up));
  });
  return assemble_patch(views, layer.lattice().brick_edge, window.box);
}

std::size_t mapped_bytes(const MeshLayer& layer, const Window& window) {
  std::size_t mapped = 0;
  for_each_piece(layer, window,
                 [&](const Entry& entry, Vec3i, int) { mapped += entry.memory_bytes(); });
  return mapped;
}

}  // namespace ashlar
