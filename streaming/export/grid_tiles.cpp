#include "streaming/export/grid_tiles.hpp"

#include <fmt/core.h>
#include <unordered_map>

#include "src/io/read/origin_file.hpp"
#include "streaming/export/grid_cells.hpp"
#include "streaming/export/single_file.hpp"
#include "streaming/export/tile_tree.hpp"

namespace ashlar {
namespace {

/// A tile is held in memory, and one of this size fits the least budget.
constexpr std::uint64_t largest_ply_tile = 400'000;
constexpr std::size_t bytes_per_ply_face = 140;
/// The others are text, or are copied as they are textured and compressed.
constexpr std::uint64_t largest_other_tile = 100'000, largest_textured_tile = 70'000;
constexpr std::size_t bytes_per_other_face = 400;

/// An OBJ file, its materials, its image and its origin.
constexpr int files_per_tile = 4;

/// A tile's faces are planned before they are cut, and may then need a few more files.
constexpr int most_overflows = 64;

struct TileJob {
  Vec3l cell;
  int part = 0;
  std::vector<FaceRange> ranges;
};

std::vector<TileJob> list_tiles(const Engine& engine, const AttributedMesh& attributed,
                                const std::optional<GridCells>& cells, std::uint64_t most_faces) {
  std::vector<TileJob> jobs;
  const auto add = [&](Vec3l cell, std::vector<TileNode> nodes) {
    int part = 0;
    for (TileNode& node : nodes) {
      if (jobs.size() == jobs.capacity()) engine.charge(2 * jobs.size() * sizeof(TileJob));
      if (node.height == 0) jobs.push_back({cell, part++, std::move(node.ranges)});
    }
  };
  if (!cells) {
    add({}, plan_tiles(engine, attributed, most_faces));
    return jobs;
  }
  for (const auto& [cell, tile] : cells->tiles())
    add(cell,
        plan_tiles(engine, attributed.mesh.pieces, tile.pieces, most_faces, attributed.texturing));
  return jobs;
}

/// PLY tiles are named by the numbers of their cells, and the others by those cells' least corners.
std::string stem_of(const TileJob& job, int overflow, const ExportOptions& options) {
  if (!options.tile_size) return fmt::format("tile_{:05}", job.part);
  const std::string part =
      std::to_string(job.part) + (overflow > 0 ? fmt::format("-{}", overflow) : "");
  if (options.tiles == "ply")
    return fmt::format("tile_{}_{}_{}_{}", job.cell.x, job.cell.y, job.cell.z, part);
  const Vec3d corner = job.cell.as<double>() * *options.tile_size;
  return fmt::format("tile_{:.12g}_{:.12g}_{:.12g}_{}", corner.x, corner.y, corner.z, part);
}

/// Moves the last faces of a mesh, up to so many, into one of their own.
TileMesh take_faces(TileMesh& mesh, std::size_t most) {
  TileMesh taken;
  if (mesh.faces.size() <= most) {
    taken = std::exchange(mesh, {});
  } else {
    const auto first =
        mesh.faces.end() - std::ptrdiff_t(std::min(most, (mesh.faces.size() + 1) / 2));
    taken = {mesh.vertices, {first, mesh.faces.end()}};
    mesh.faces.erase(first, mesh.faces.end());
  }
  taken.compact();
  return taken;
}

/// Its charts share their vertices, as those of a single file do.
std::string textured_obj(const AttributedMesh& attributed, const TileMesh& plain, TileMesh charts) {
  std::unordered_map<std::uint64_t, std::uint64_t> numbers;
  for (const TileVertex& vertex : plain.vertices) numbers.emplace(vertex.id, numbers.size());
  for (TileVertex& vertex : charts.vertices) vertex.id = numbers.at(vertex.id);
  return obj_vertices(attributed.layout, plain.vertices) + obj_textured(charts, 0, 0);
}

/// \return its files, by their extensions, the tile's own first
std::vector<std::pair<std::string, std::string>> encode_tile(const AttributedMesh& attributed,
                                                             const PieceReader& reader,
                                                             const ExportOptions& options,
                                                             TileMesh mesh,
                                                             const std::string& stem) {
  const VertexLayout& layout = attributed.layout;
  if (options.tiles == "glb") {
    if (attributed.texturing) mesh = attributed.texturing->apply(mesh);
    reader.add_values(mesh);
    return {
        {".glb", glb_file(layout, mesh, placement_of(attributed, mesh.bounds(), options.y_up))}};
  }
  TileMesh charts = attributed.texturing ? attributed.texturing->apply(mesh) : TileMesh{};
  move_to_origin(mesh, attributed);
  std::vector<std::pair<std::string, std::string>> files;
  if (options.tiles == "ply") {
    reader.add_values(mesh);
    files
        .emplace_back(".ply", ply_header(layout, mesh.vertices.size(), mesh.faces.size(),
                                         attributed.mesh.voxel(), attributed.crs))
        .second.append(ply_vertices(layout, mesh))
        .append(ply_faces(mesh.faces));
  } else if (!attributed.texturing) {
    files.emplace_back(".obj", obj_header(attributed.crs) + obj_vertices(layout, mesh.vertices) +
                                   obj_faces(layout, mesh.faces));
  } else {
    std::string image = std::move(charts.image);
    files.emplace_back(".obj", obj_header(attributed.crs) + fmt::format("mtllib {}.mtl\n", stem) +
                                   textured_obj(attributed, mesh, std::move(charts)));
    files.emplace_back(".mtl", obj_material(0, stem + ".jpg"));
    files.emplace_back(".jpg", std::move(image));
  }
  if (options.local_origin)
    files.emplace_back(origin_file_of(files[0].first),
                       origin_file_text(attributed.rounding.offset, attributed.crs));
  return files;
}

}  // namespace

TileLayer make_grid_tiles(Engine& engine, const AttributedMesh& attributed,
                          const ExportOptions& options) {
  const bool ply = options.tiles == "ply";
  const std::uint64_t largest = ply                    ? largest_ply_tile
                                : attributed.texturing ? largest_textured_tile
                                                       : largest_other_tile;
  const std::size_t plain_bytes = ply ? bytes_per_ply_face : bytes_per_other_face;
  const std::size_t face_bytes =
      plain_bytes + bytes_per_face_value * attributed.layout.fields.size();
  const std::uint64_t most =
      std::min(largest * plain_bytes / face_bytes, options.tile_faces.value_or(largest));
  const Rounding& rounding = attributed.rounding;
  const PieceReader reader = attributed.reader(engine);
  const TileGrid grid = options.tile_size ? grid_for(attributed, options) : TileGrid{};
  std::optional<CellLayer> reached;
  if (options.tile_size) reached = find_cells(engine, reader, grid);
  std::optional<GridCells> cells;
  std::vector<TileJob> jobs;
  const auto write = [&](const TileJob& job, int overflow, TileMesh mesh,
                         Output<TileLayer>& output) {
    const Bounds box = mesh.bounds();
    RecordInfo info{{job.cell, 0, files_per_tile * (job.part * most_overflows + overflow)},
                    mesh.vertices.size(),
                    mesh.faces.size(),
                    {rounding(box.low) + rounding.offset, rounding(box.high) + rounding.offset}};
    const std::string stem = stem_of(job, overflow, options);
    for (const auto& [extension, bytes] :
         encode_tile(attributed, reader, options, std::move(mesh), stem)) {
      write_tile(output, info, stem + extension, bytes);
      info = {{job.cell, 0, info.key.part + 1}, 0, 0, info.bounds};
    }
  };
  const auto make = [&](std::size_t i, Output<TileLayer>& output) {
    const TileJob& job = jobs[i];
    TileMesh mesh =
        cells ? read_tile(reader, job.ranges, cells->tiles().at(job.cell).box.grown(grid.snap))
              : read_tile(reader, job.ranges);
    if (cells)
      cut_on_grid(mesh, grid,
                  [&](const Fragment& fragment) { return cells->tile_of(fragment) == job.cell; });
    for (int overflow = 0; !mesh.faces.empty(); ++overflow)
      write(job, overflow, take_faces(mesh, most), output);
  };
  Stage stage{"grid-tiles",
              Fingerprint::of(options.tiles, most, grid.size, attributed.layout.fingerprint(),
                              attributed.step, attributed.unit.metres().x, options.y_up,
                              options.local_origin, rounding.offset.x, rounding.offset.y,
                              rounding.offset.z),
              attributed.layers()};
  if (attributed.texturing) attributed.texturing->declare(stage);
  if (reached) stage.inputs.push_back(*reached);
  return engine.run(stage, [&] {
    if (reached) cells.emplace(engine, *reached, grid);
    jobs = list_tiles(engine, attributed, cells, most);
    const std::size_t held = std::max(
        reader.memory_bytes(), attributed.texturing ? attributed.texturing->memory_bytes() : 0);
    return tasks_over<TileLayer>(
        jobs.size(), largest / most, [&](std::size_t) { return held + most * face_bytes; }, make);
  });
}

}  // namespace ashlar
