#include "streaming/export/grid_tiles.hpp"

#include <fmt/core.h>
#include <unordered_map>

#include "src/io/read/origin_file.hpp"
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

Vec3l cell_of(Vec3d p, double size) { return rounded_down(p / size); }

struct TileJob {
  Vec3l cell;
  int part = 0;
  std::vector<FaceRange> ranges;
};

std::vector<TileJob> list_tiles(const Engine& engine, const AttributedMesh& attributed,
                                std::optional<double> size, std::uint64_t most_faces) {
  const StoredMesh& mesh = attributed.mesh;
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
    for (TileNode& node : plan_tiles(engine, mesh.pieces, some, most_faces, attributed.texturing)) {
      if (jobs.size() == jobs.capacity()) engine.charge(2 * jobs.size() * sizeof(TileJob));
      if (node.height == 0) jobs.push_back({cell, part++, std::move(node.ranges)});
    }
  }
  return jobs;
}

/// PLY tiles are named by the numbers of their cubes, and the others by those cubes' least corners.
std::string stem_of(const TileJob& job, const ExportOptions& options) {
  if (!options.tile_size) return fmt::format("tile_{:05}", job.part);
  if (options.tiles == "ply")
    return fmt::format("tile_{}_{}_{}_{}", job.cell.x, job.cell.y, job.cell.z, job.part);
  const Vec3d corner = job.cell.as<double>() * *options.tile_size;
  return fmt::format("tile_{:.12g}_{:.12g}_{:.12g}_{}", corner.x, corner.y, corner.z, job.part);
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
  const std::optional<double> size = options.tile_size;
  const Rounding& rounding = attributed.rounding;
  const PieceReader reader = attributed.reader(engine);
  std::vector<TileJob> jobs;
  const auto make = [&](std::size_t i, Output<TileLayer>& output) {
    const TileJob& job = jobs[i];
    TileMesh mesh =
        size ? read_tile(reader, job.ranges,
                         [&](Vec3d centre) { return cell_of(centre, *size) == job.cell; })
             : read_tile(reader, job.ranges);
    if (mesh.faces.empty()) return;
    const Bounds box = mesh.bounds();
    RecordInfo info{{job.cell, 0, files_per_tile * job.part},
                    mesh.vertices.size(),
                    mesh.faces.size(),
                    {rounding(box.low) + rounding.offset, rounding(box.high) + rounding.offset}};
    const std::string stem = stem_of(job, options);
    for (const auto& [extension, bytes] :
         encode_tile(attributed, reader, options, std::move(mesh), stem)) {
      write_tile(output, info, stem + extension, bytes);
      info = {{job.cell, 0, info.key.part + 1}, 0, 0, info.bounds};
    }
  };
  Stage stage{"grid-tiles",
              Fingerprint::of(options.tiles, most, size.value_or(0),
                              attributed.layout.fingerprint(), attributed.step,
                              attributed.unit.metres().x, options.y_up, options.local_origin,
                              rounding.offset.x, rounding.offset.y, rounding.offset.z),
              attributed.layers()};
  if (attributed.texturing) attributed.texturing->declare(stage);
  return engine.run(stage, [&] {
    jobs = list_tiles(engine, attributed, size, most);
    const std::size_t held = std::max(
        reader.memory_bytes(), attributed.texturing ? attributed.texturing->memory_bytes() : 0);
    return tasks_over<TileLayer>(
        jobs.size(), largest / most, [&](std::size_t) { return held + most * face_bytes; }, make);
  });
}

}  // namespace ashlar
