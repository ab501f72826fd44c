#include "streaming/export/export.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include "src/io/read/decode/crs.hpp"
#include "src/io/read/stream/text_fields.hpp"
#include "streaming/export/face_budget.hpp"
#include "streaming/export/grid_tiles.hpp"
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

/// Of the extent, in steps of a compressed mesh: 14 bits, or a bit less for a round step.
constexpr double least_steps = 8192;
/// Of the finest voxel. A step is far smaller than what the mesh shows, and is made smaller
/// still, so many times, if faces would stay crossed.
constexpr double coarsest_step = 1.0 / 8;
constexpr int most_step_halvings = 3;

double step_for(const StoredMesh& mesh) {
  const double extent = max_component(frame_of(mesh).size());
  const double step = std::min(extent / least_steps, coarsest_step * mesh.voxel(mesh.finest_level));
  // A float holds 24 bits.
  return std::exp2(std::ilogb(std::max(step, extent * 0x1p-18)));
}

/// A viewer of 3D Tiles names the variables of its shaders after the fields. Those names must be
/// ASCII, and have no two underscores in a row. \param manifest gets what was renamed
AttributedMesh with_names_for_shaders(AttributedMesh attributed, Json& manifest) {
  for (std::size_t k = 0; k < attributed.layout.fields.size(); ++k) {
    std::string& name = attributed.layout.fields[k].name;
    if (('_' + name).find("__") == std::string::npos &&
        std::ranges::all_of(name, [](unsigned char c) { return c < 128; }))
      continue;
    manifest["renamed_attributes"][fmt::format("_SCAN_FIELD_{}", k)] = name;
    name = fmt::format("scan_field_{}", k);
  }
  return attributed;
}

Simplified simplify_as_asked(Engine& engine, const StoredMesh& mesh, const StoredPoints& points,
                             const Survey& survey, const ExportOptions& options) {
  // Distances to the data are good to half the voxel of their vertex, which trimming relies on.
  const double widest_voxel = options.trim.value_or(INFINITY);
  if (options.simplify)
    return {simplify_mesh(engine, mesh, *options.simplify, widest_voxel), options.simplify};
  if (!options.faces) return {mesh};
  const ExportOptions cropping{.bounds = options.bounds, .trim = options.trim, .bare = true};
  return simplify_to_faces(
      engine, mesh, *options.faces, widest_voxel, [&](const StoredMesh& tried) {
        return add_attributes(engine, tried, points, survey, cropping, {}).mesh.totals().faces;
      });
}

}  // namespace

void validate_content(const fs::path& output, const ExportOptions& options) {
  if (options.bare && (options.texture || !options.attributes.empty()))
    throw UsageError("--bare leaves out what --texture and --attributes ask for",
                     "give one or the other");
  const std::string format = !options.tiles.empty() ? options.tiles
                             : output.empty()       ? ".ply"
                                                    : mesh_extension(output);
  const bool glb = format.ends_with("glb") || format == "3dtiles";
  if (options.texture && !glb && !format.ends_with("obj"))
    throw UsageError("--texture is for OBJ, GLB and 3D Tiles",
                     "give -o a name that ends in .obj or .glb, or --tiles obj, glb or 3dtiles; "
                     "with --each, give --format");
  if (options.compress && !glb)
    throw UsageError("--compress is for GLB and 3D Tiles",
                     "give -o a name that ends in .glb, or --tiles glb or 3dtiles");
  if (options.local_origin && !format.ends_with("ply") && !format.ends_with("obj"))
    throw UsageError(
        "--local-origin is for PLY and OBJ, since the other formats hold their own offset",
        "leave it out");
}

void validate_preview_name(const fs::path& file) {
  if (!file.empty() && lower_case(file.extension().native()) != ".png")
    throw UsageError("--preview is written as PNG", "give a name that ends in .png");
}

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
  if (options.faces && (options.simplify || *options.faces < 4))
    throw UsageError("--faces finds the distance of --simplify for itself",
                     "give at least 4, and no --simplify");
  if (std::ranges::count(std::array{"", "ply", "obj", "glb", "3dtiles"}, options.tiles) == 0)
    throw UsageError("there are no --tiles " + options.tiles, "give ply, obj, glb or 3dtiles");
  if (options.tile_faces && (options.tiles.empty() || *options.tile_faces < 100))
    throw UsageError("--tile-faces caps the triangles of a tile", "give at least 100, and --tiles");
  if (options.tile_size && (options.tiles.empty() || options.tiles == "3dtiles"))
    throw UsageError("--tile-size lays tiles on a grid",
                     "give --tiles ply, obj or glb, or leave it out");
  if (options.bounds &&
      !(is_finite(options.bounds->size()) && max_component(-options.bounds->size()) < 0))
    throw UsageError("--bounds holds no space", "give the least X Y Z, then the greatest");
  validate_preview_name(options.preview);
  if (!options.preview.empty()) validate_writable(options.preview);
  if (output.empty()) return;
  validate_content(output, options);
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
  if (!output.empty() && options.tiles.empty() && !options.simplify && !options.faces &&
      !options.compress && !options.bounds)
    require_capacity(output, vertices, 2 * vertices, {false, !options.bare});
}

AttributedMesh prepare_export(Engine& engine, const StoredMesh& mesh, const StoredPoints& points,
                              const Survey& survey, const ExportOptions& options,
                              const fs::path& output, const std::optional<DressedMesh>& dressed) {
  const Unit unit({}, points.crs, options.unit);
  auto [simplified, distance] = simplify_as_asked(engine, mesh, points, survey, options);
  simplified.frame = mesh.frame;
  simplified.pieces.keep();
  Rounding rounding = usual_rounding(engine, simplified);
  const std::string format = !options.tiles.empty() ? '.' + options.tiles
                             : output.empty()       ? ".ply"
                                                    : mesh_extension(output);
  if (format != ".3dtiles") rounding = rounding_for(format, rounding, simplified, options);
  if (options.compress) rounding = {Rounding::To::steps, {}, step_for(simplified)};
  StoredMesh clean = dressed ? dressed->mesh : untangle_mesh(engine, simplified, rounding);
  if (dressed && dressed->clean) clean.clean_when = rounding;
  for (int i = 0; options.compress && !clean.clean_when && i < most_step_halvings; ++i) {
    rounding.step /= 2;
    clean = untangle_mesh(engine, simplified, rounding);
  }
  clean.finest_level = simplified.finest_level;
  ExportOptions settled = options;
  settled.simplify = distance;
  AttributedMesh attributed =
      add_attributes(engine, clean, points, survey, settled, rounding, dressed.has_value());
  attributed.unit = unit;
  attributed.simplified = distance;
  attributed.step = rounding.step;
  if (options.tile_size) attributed.frame = frame_of(simplified);
  attributed.copied = attributed.mesh.pieces.id() != simplified.pieces.id();
  for (const AnyLayer& layer : attributed.layers()) layer.keep();
  if (attributed.mesh.pieces.totals().faces == 0)
    throw InputError(
        "--bounds or --trim leaves nothing of the mesh",
        "give bounds in world coordinates, which `ashlar info` shows, or a longer --trim");
  return attributed;
}

void write_export(Engine& engine, const AttributedMesh& attributed, const Survey& survey,
                  const ExportOptions& options, const fs::path& output, Report& report) {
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
    return;
  }
  const MeshLayer& pieces = attributed.mesh.pieces;
  Json manifest{{"format", options.tiles},
                {"voxel", attributed.mesh.voxel()},
                {"crs", attributed.crs.empty() ? Json() : Json(attributed.crs)},
                {"vertices", pieces.totals().vertices},
                {"faces", pieces.totals().faces},
                {"tile_size", or_null(options.tile_size)}};
  if (options.local_origin) manifest["origin"] = attributed.rounding.offset;
  const bool one_level = options.tiles != "3dtiles";
  if (!one_level)
    manifest.update({{"screen_error", usual_screen_error}, {"metres", attributed.unit.metres()}});
  const Tileset set = one_level ? Tileset{{make_grid_tiles(engine, attributed, options)}, {}}
                                : make_tileset(engine, with_names_for_shaders(attributed, manifest),
                                               options.tile_faces);
  if (!one_level && !attributed.crs.empty() && !set.on_globe)
    engine.monitor().warning(
        "PROJ cannot place this coordinate system on the globe, so the tiles have a local frame");
  if (set.on_globe && engine.leads()) {
    if (set.datum_guessed)
      engine.monitor().warning(
          "PROJ knows no shift from this coordinate system's datum to WGS 84, so the tiles may "
          "stand hundreds of metres off sideways");
    const std::string doubt =
        doubt_about_heights(attributed.crs, (survey.extent.low + survey.extent.high) / 2);
    if (!doubt.empty()) engine.monitor().warning(doubt);
  }
  Bounds box;
  std::uint64_t faces = 0;
  for (const Entry entry : set.tiles.back().entries()) {
    box.add(entry.info.bounds);
    faces += entry.info.tag;
  }
  // The grid has cut some in two.
  if (options.tile_size) manifest["faces"] = report.mesh.faces = faces;
  manifest["min"] = box.low;
  manifest["max"] = box.high;
  if (set.flawed_faces > 0) {
    report.mesh.crossing_faces += set.flawed_faces;
    report.warnings.push_back(fmt::format(
        "{} faces on the borders of tiles cross others, or have no area, once they are placed and "
        "rounded{}",
        set.flawed_faces, options.compress ? "; leave out --compress if that matters" : ""));
  }
  report.tiles = write_tile_folder(engine, set.tiles, std::move(manifest), set.write_json, output);
  // The review page streams 3D Tiles from the store.
  if (one_level) keep_if_small(set.tiles.front());
  // A grid's tiles are delivered again when the survey grows, mostly from the same pieces.
  if (one_level && attributed.copied && !options.tile_size)
    std::ranges::for_each(attributed.layers(), keep_if_small);
}

}  // namespace ashlar
