#include "streaming/export/ply_tiles.hpp"

#include <fmt/core.h>
#include <map>

#include "src/io/write/encodings.hpp"
#include "streaming/export/tile_tree.hpp"

namespace ashlar {
namespace {

/// A tile is held in memory, and one of this size fits the least budget.
constexpr std::uint64_t largest_ply_tile = 400'000;
constexpr std::size_t bytes_per_ply_face = 140;

Vec3l cell_of(Vec3d p, double size) { return rounded_down(p / size); }

struct TileJob {
  Vec3l cell;
  int part = 0;
  std::vector<FaceRange> ranges;
};

std::vector<TileJob> list_tiles(const Engine& engine, const StoredMesh& mesh,
                                std::optional<double> size, std::uint64_t most_faces) {
  const auto for_each_cell = [&](const auto& visit) {
    for (const Entry entry : mesh.pieces.entries()) {
      const Vec3l low = size ? cell_of(bounds_of(mesh, entry).low, *size) : Vec3l{};
      const Vec3l high = size ? cell_of(bounds_of(mesh, entry).high, *size) : Vec3l{};
      for_each_voxel({{}, (high - low).as<int>() + Vec3i::all(1)},
                     [&](Vec3i step) { visit(low + step.as<std::int64_t>(), entry); });
    }
  };
  std::vector<std::pair<Vec3l, std::uint32_t>> pieces;
  std::size_t count = 0;
  for_each_cell([&](Vec3l, const Entry&) { ++count; });
  engine.charge(count * (sizeof(pieces[0]) + sizeof(std::uint32_t)));
  pieces.reserve(count);
  for_each_cell([&](Vec3l cell, const Entry& entry) { pieces.emplace_back(cell, entry.number); });
  std::ranges::sort(pieces);
  std::vector<TileJob> jobs;
  for (auto piece = pieces.begin(); piece != pieces.end();) {
    const Vec3l cell = piece->first;
    std::vector<std::uint32_t> some;
    for (; piece != pieces.end() && piece->first == cell; ++piece) some.push_back(piece->second);
    int part = 0;
    for (TileNode& node : plan_tiles(engine, mesh.pieces, some, most_faces)) {
      if (jobs.size() == jobs.capacity()) engine.charge(2 * jobs.size() * sizeof(TileJob));
      if (node.height == 0) jobs.push_back({cell, part++, std::move(node.ranges)});
    }
  }
  return jobs;
}

}  // namespace

TileLayer make_ply_tiles(Engine& engine, const AttributedMesh& attributed,
                         const ExportOptions& options) {
  const std::size_t face_bytes =
      bytes_per_ply_face + bytes_per_face_value * attributed.layout.fields.size();
  const std::uint64_t most = std::min(largest_ply_tile * bytes_per_ply_face / face_bytes,
                                      options.tile_faces.value_or(largest_ply_tile));
  const std::optional<double> size = options.tile_size;
  const PieceReader reader = attributed.reader(engine);
  std::vector<TileJob> jobs;
  const auto make = [&](std::size_t i, Output<TileLayer>& output) {
    const TileJob& job = jobs[i];
    TileMesh mesh =
        size ? read_tile(reader, job.ranges,
                         [&](Vec3d centre) { return cell_of(centre, *size) == job.cell; })
             : read_tile(reader, job.ranges);
    if (mesh.faces.empty()) return;
    reader.add_values(mesh);
    Bounds bounds = mesh.bounds();
    if (!attributed.layout.doubles)
      bounds = {bounds.low.as<float>().as<double>(), bounds.high.as<float>().as<double>()};
    std::string file = ply_header(attributed.layout, mesh.vertices.size(), mesh.faces.size(),
                                  attributed.mesh.voxel(), attributed.crs);
    file.append(ply_vertices(attributed.layout, mesh)).append(ply_faces(mesh.faces));
    write_tile(
        output, {{job.cell, 0, job.part}, mesh.vertices.size(), mesh.faces.size(), bounds},
        size ? fmt::format("tile_{}_{}_{}_{}.ply", job.cell.x, job.cell.y, job.cell.z, job.part)
             : fmt::format("tile_{:05}.ply", job.part),
        file);
  };
  return engine.run(
      {"ply-tiles", Fingerprint::of(most, size.value_or(0), attributed.layout.fingerprint()),
       attributed.layers()},
      [&] {
        jobs = list_tiles(engine, attributed.mesh, size, most);
        return tasks_over<TileLayer>(
            jobs.size(), largest_ply_tile / most,
            [&](std::size_t) { return reader.memory_bytes() + most * face_bytes; }, make);
      });
}

}  // namespace ashlar
