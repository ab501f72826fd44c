#include "streaming/export/export.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include "src/io/read/decode/crs.hpp"
#include "src/io/read/stream/text_fields.hpp"
#include "streaming/export/ply_tiles.hpp"
#include "streaming/export/single_file.hpp"
#include "streaming/export/tile_folder.hpp"
#include "streaming/export/tileset.hpp"
#include "streaming/finish/decimation.hpp"
#include "streaming/finish/untangling.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

void require_length(const char* flag, std::optional<double> length) {
  if (length && !(*length > 0 && *length < 1e100))
    throw UsageError(fmt::format("{} {} is not a usable length", flag, *length),
                     "give a positive length in the data's unit");
}

/// What the output now holds is kept in the store too only while that costs little. It saves time
/// when the same export is asked for again.
void keep_if_small(const AnyLayer& layer) {
  layer.keep(StageFolder(layer.folder()).bytes() <= 64 * mebibyte);
}

void validate_content(const fs::path& output, const ExportOptions& options) {
  if (options.bare && (options.texture || !options.attributes.empty()))
    throw UsageError("--bare leaves out what --texture and --attributes ask for",
                     "give one or the other");
  // A collection, which has no one output, is written as PLY.
  const std::string format = !options.tiles.empty() ? options.tiles
                             : output.empty()       ? ".ply"
                                                    : mesh_extension(output);
  if (options.texture && format != ".obj" && format != ".glb" && format != "3dtiles")
    throw UsageError("--texture is for OBJ, GLB and 3D Tiles",
                     "give -o a name that ends in .obj or .glb, or --tiles 3dtiles");
}

}  // namespace

void validate_writable(const fs::path& file) {
  std::error_code ignored;
  if (fs::exists(file, ignored) && !fs::is_regular_file(file, ignored)) {
    throw UsageError(fmt::format("{}: this is a folder or a device", file.string()), "name a file");
  }
  const fs::path folder = fs::absolute(file).parent_path() / ".";
  if (::access(folder.c_str(), W_OK | X_OK) != 0) throw IoError(file, "write", errno);
}

void validate_export(const fs::path& output, const ExportOptions& options,
                     std::initializer_list<fs::path> others) {
  require_length("--tile-size", options.tile_size);
  require_length("--simplify", options.simplify);
  require_length("--trim", options.trim);
  if (!options.tiles.empty() && options.tiles != "ply" && options.tiles != "3dtiles")
    throw UsageError("there are no --tiles " + options.tiles, "give ply or 3dtiles");
  if (options.tile_faces && (options.tiles.empty() || *options.tile_faces < 100))
    throw UsageError("--tile-faces caps the triangles of a tile", "give at least 100, and --tiles");
  if (options.tile_size && options.tiles != "ply")
    throw UsageError("--tile-size lays PLY tiles on a grid", "give --tiles ply, or leave it out");
  if (options.bounds &&
      !(is_finite(options.bounds->size()) && max_component(-options.bounds->size()) < 0))
    throw UsageError("--bounds holds no space", "give the least X Y Z, then the greatest");
  if (!options.preview.empty()) {
    if (lower_case(options.preview.extension().native()) != ".png")
      throw UsageError("--preview is written as PNG", "give a name that ends in .png");
    validate_writable(options.preview);
  }
  validate_content(output, options);
  if (output.empty()) return;
  if (options.tiles.empty()) {
    (void)mesh_extension(output);
    return validate_writable(output);
  }
  require_own_folder(output);
  const fs::path folder = fs::weakly_canonical(fs::absolute(output)) / "";
  if (::access(folder.parent_path().parent_path().c_str(), W_OK | X_OK) != 0)
    throw IoError(output, "write", errno);
  std::vector<fs::path> apart(others);
  apart.push_back(options.preview);
  for (const fs::path& other : apart) {
    if (!other.empty() &&
        (fs::weakly_canonical(fs::absolute(other)) / "").native().starts_with(folder.native()))
      throw UsageError(
          fmt::format("{} lies in the folder of tiles, which is replaced whole", other.string()),
          "put it beside that folder");
  }
}

void validate_export(const fs::path& output, const ExportOptions& options, double voxel,
                     double vertices) {
  if (options.tile_size && *options.tile_size < 16 * voxel)
    throw UsageError("--tile-size is under 16 voxels",
                     fmt::format("give at least {:g}, in the data's unit", 16 * voxel));
  if (options.trim && *options.trim < voxel / 2)
    throw UsageError("--trim is under half a voxel, which is all that distances are good to",
                     fmt::format("give {:g} or more", 2 * voxel));
  if (!output.empty() && options.tiles.empty() && !options.simplify && !options.bounds)
    require_capacity(output, vertices, 2 * vertices, {false, !options.bare});
}

AttributedMesh prepare_export(Engine& engine, const StoredMesh& mesh, const StoredPoints& points,
                              const Survey& survey, const ExportOptions& options,
                              const fs::path& output) {
  // Distances to the data are good to half the voxel of their vertex, which trimming relies on.
  const StoredMesh simplified = options.simplify ? simplify_mesh(engine, mesh, *options.simplify,
                                                                 options.trim.value_or(INFINITY))
                                                 : mesh;
  simplified.pieces.keep();
  Rounding rounding = usual_rounding(engine, simplified);
  if (options.tiles.empty() && !output.empty())
    rounding = rounding_for(output, rounding, simplified, options.bounds);
  StoredMesh clean = untangle_mesh(engine, simplified, rounding);
  clean.finest_level = simplified.finest_level;
  AttributedMesh attributed = add_attributes(engine, clean, points, survey, options, rounding);
  attributed.copied = attributed.mesh.pieces.id() != simplified.pieces.id();
  for (const AnyLayer& layer : attributed.layers()) layer.keep();
  if (attributed.mesh.pieces.totals().faces == 0)
    throw InputError(
        "--bounds or --trim leaves nothing of the mesh",
        "give bounds in world coordinates, which `ashlar info` shows, or a longer --trim");
  return attributed;
}

std::size_t write_export(Engine& engine, const AttributedMesh& attributed, const Survey& survey,
                         const ExportOptions& options, const fs::path& output) {
  if (engine.leads() && options.texture && !attributed.layout.textured)
    engine.monitor().warning(
        "the scans have neither colours nor intensities, so there is no texture");
  if (options.tiles.empty()) {
    const std::string format = mesh_extension(output);
    if (engine.leads() && !options.attributes.empty() && !attributed.layout.fields.empty() &&
        (format == ".obj" || format == ".stl"))
      engine.monitor().warning("OBJ and STL have no place for --attributes; PLY and GLB have");
    for (const AnyLayer& layer : write_single_file(engine, attributed, options, output))
      keep_if_small(layer);
    if (attributed.copied) std::ranges::for_each(attributed.layers(), keep_if_small);
    return 0;
  }
  const MeshLayer& pieces = attributed.mesh.pieces;
  Json manifest{{"format", options.tiles},
                {"voxel", attributed.mesh.voxel()},
                {"crs", attributed.crs.empty() ? Json() : Json(attributed.crs)},
                {"vertices", pieces.totals().vertices},
                {"faces", pieces.totals().faces},
                {"tile_size", or_null(options.tile_size)}};
  const Tileset set = options.tiles == "ply"
                          ? Tileset{{make_ply_tiles(engine, attributed, options)}, {}}
                          : make_tileset(engine, attributed, options.tile_faces);
  if (options.tiles != "ply" && !attributed.crs.empty() && !set.on_globe)
    engine.monitor().warning(
        "PROJ cannot place this coordinate system on the globe, so the tiles have a local frame");
  if (set.on_globe && engine.leads()) {
    const std::string doubt =
        doubt_about_heights(attributed.crs, (survey.extent.low + survey.extent.high) / 2);
    if (!doubt.empty()) engine.monitor().warning(doubt);
  }
  Bounds box;
  for (const Entry entry : set.tiles.back().entries()) box.add(entry.info.bounds);
  manifest["min"] = box.low;
  manifest["max"] = box.high;
  const std::size_t count =
      write_tile_folder(engine, set.tiles, std::move(manifest), set.write_json, output);
  // The review page streams 3D Tiles from the store.
  if (options.tiles == "ply") keep_if_small(set.tiles.front());
  if (options.tiles == "ply" && attributed.copied)
    std::ranges::for_each(attributed.layers(), keep_if_small);
  return count;
}

}  // namespace ashlar
