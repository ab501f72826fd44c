#include "streaming/export/ply_tiles.hpp"

#include <fmt/core.h>
#include <map>

#include "src/io/write/encodings.hpp"
#include "streaming/export/tile_folder.hpp"
#include "streaming/export/tile_tree.hpp"

namespace ashlar {
namespace {

/// A tile is held in memory, and one of this size fits the least budget.
constexpr std::uint64_t largest_ply_tile = 400'000;
constexpr std::size_t bytes_per_ply_face = 140;

Vec3l cell_of(Vec3d p, double size) {
  return Vec3d{std::floor(p.x / size), std::floor(p.y / size), std::floor(p.z / size)}
      .as<std::int64_t>();
}

struct TileJob {
  Vec3l cell;
  int part = 0;
  std::vector<FaceRange> ranges;
};

std::vector<TileJob> list_tiles(const PieceReader& reader, std::optional<double> size,
                                std::uint64_t most_faces) {
  const Layer& pieces = reader.mesh().pieces;
  std::map<Vec3l, std::vector<std::uint32_t>> cells;
  for (const IndexEntry& entry : pieces.entries()) {
    const Vec3l low = size ? cell_of(reader.bounds(entry).low, *size) : Vec3l{};
    const Vec3l high = size ? cell_of(reader.bounds(entry).high, *size) : Vec3l{};
    for_each_voxel({{}, (high - low).as<int>() + Vec3i::all(1)}, [&](Vec3i step) {
      cells[low + step.as<std::int64_t>()].push_back(pieces.number_of(entry));
    });
  }
  std::vector<TileJob> jobs;
  for (const auto& [cell, some] : cells) {
    int part = 0;
    for (TileNode& node : plan_tiles(pieces, some, most_faces)) {
      if (node.height == 0) jobs.push_back({cell, part++, std::move(node.ranges)});
    }
  }
  return jobs;
}

}  // namespace

Layer make_ply_tiles(Engine& engine, const AttributedMesh& dressed, const ExportOptions& options) {
  const std::uint64_t most =
      std::min(largest_ply_tile, options.tile_faces.value_or(largest_ply_tile));
  const std::optional<double> size = options.tile_size;
  const PieceReader reader(dressed.mesh);
  std::vector<TileJob> jobs;
  const auto make = [&](std::size_t i, TaskOutput& output) {
    const TileJob& job = jobs[i];
    const TileMesh mesh =
        size ? read_tile(reader, job.ranges,
                         [&](Vec3d centre) { return cell_of(centre, *size) == job.cell; })
             : read_tile(reader, job.ranges);
    if (mesh.faces.empty()) return;
    Bounds bounds = mesh.bounds();
    if (!dressed.layout.doubles)
      bounds = {bounds.low.as<float>().as<double>(), bounds.high.as<float>().as<double>()};
    std::string file = ply_header(dressed.layout, mesh.vertices.size(), mesh.faces.size(),
                                  dressed.mesh.lattice.voxel, dressed.crs);
    file.append(ply_vertices(dressed.layout, mesh.vertices)).append(ply_faces(mesh.faces));
    write_tile(
        output, {{job.cell, 0, job.part}, mesh.vertices.size(), mesh.faces.size(), bounds},
        size ? fmt::format("tile_{}_{}_{}_{}.ply", job.cell.x, job.cell.y, job.cell.z, job.part)
             : fmt::format("tile_{:05}.ply", job.part),
        file);
  };
  return engine.run(
      {"ply-tiles",
       Fingerprint::of(most, size.value_or(0), dressed.layout.attributes),
       {dressed.mesh.pieces},
       [&] {
         jobs = list_tiles(reader, size, most);
         return tasks_over(
             jobs.size(), largest_ply_tile / most,
             [&](std::size_t) { return reader.memory_bytes() + most * bytes_per_ply_face; }, make);
       }});
}

}  // namespace ashlar
