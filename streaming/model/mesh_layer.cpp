#include "streaming/model/mesh_layer.hpp"

namespace ashlar {
namespace {

/// A vertex and its two faces in a patch, its ring, and what smoothing keeps for it.
constexpr std::size_t bytes_per_patch_vertex = 340;

}  // namespace

std::vector<Task> with_components(std::vector<Task> tasks, double components) {
  tasks.push_back(
      {0, [components](TaskOutput& output) { output.tally("components", components); }});
  return tasks;
}

std::vector<Task> with_totals_of(const StoredMesh& mesh, std::vector<Task> tasks) {
  tasks.push_back({0, [pieces = mesh.pieces](TaskOutput& output) {
                     for (const char* name : {"components", marks_filled_total})
                       output.tally(name, pieces.total(name));
                   }});
  return tasks;
}

void write_piece(TaskOutput& output, const Brick& brick, std::span<const MeshVertex> vertices,
                 std::span<const CellKey> ghosts, std::span<const Face> faces,
                 std::span<const std::byte> more, const Bounds& spanned) {
  if (vertices.empty() && faces.empty()) return;
  RecordInfo info = describe(brick, vertices);
  for (const CellKey ghost : ghosts) info.bounds.add(ghost.cell().as<double>());
  info.tag = faces.size();
  info.bounds.add(spanned);
  output.shard().add(info, vertices, ghosts, faces, more);
  output.tally("vertices", double(vertices.size()));
  output.tally("faces", double(faces.size()));
}

PieceView view_piece(const Record& record, Vec3i corner) {
  return {record.array<MeshVertex>(0), record.array<CellKey>(1), record.array<Face>(2), corner};
}

MeshPatch gather_patch(const Layer& pieces, const Brick& brick, int halo,
                       std::vector<const IndexEntry*>* entries) {
  const Window window = Window::around(brick, halo);
  std::vector<Record> records;
  std::vector<PieceView> views;
  for_each_record(pieces, window, [&](const IndexEntry& entry, Vec3i corner) {
    records.push_back(pieces.map(entry));
    if (entries != nullptr)
      entries->insert(corner == Vec3i{} ? entries->begin() : entries->end(), &entry);
    views.insert(corner == Vec3i{} ? views.begin() : views.end(),
                 view_piece(records.back(), corner));
  });
  return assemble_patch(views, brick.edge, window.box);
}

MeshPatch gather_window(const Layer& pieces, const Window& window) {
  std::vector<Record> records;
  std::vector<PieceView> views(1, {{}, {}, {}, Vec3i::all(1 << 20)});
  for_each_record(pieces, window, [&](const IndexEntry& entry, Vec3i corner) {
    views.push_back(view_piece(records.emplace_back(pieces.map(entry)), corner));
  });
  return assemble_patch(views, window.brick_edge, window.box);
}

std::size_t memory_to_gather(const Layer& pieces, const Window& window) {
  std::size_t mapped = 0;
  for_each_record(pieces, window, [&](const IndexEntry& entry, Vec3i) { mapped += entry.size; });
  return mapped + count_near(pieces, window) * bytes_per_patch_vertex;
}

std::vector<Task> piece_tasks(
    const StoredMesh& mesh, std::size_t grain, int halo,
    const std::function<void(const Brick&, const IndexEntry&, TaskOutput&)>& job,
    const std::function<std::size_t(const Brick&)>& more_memory) {
  BrickSet bricks(mesh.lattice.brick_edge);
  for (const IndexEntry& entry : mesh.pieces.entries()) bricks.add(entry.info.key.cell);
  const auto memory = [&](const Brick& brick) {
    return memory_to_gather(mesh.pieces, Window::around(brick, halo)) +
           (more_memory ? more_memory(brick) : 0);
  };
  return bricks.tasks(grain, memory,
                      [pieces = mesh.pieces, job](const Brick& brick, TaskOutput& output) {
                        job(brick, pieces.find(brick.at).front(), output);
                      });
}

}  // namespace ashlar
