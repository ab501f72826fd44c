#include "streaming/options/option_table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cassert>

#include "src/io/read/constraint_file.hpp"
#include "src/io/read/decode/field_names.hpp"
#include "src/io/read/table/column_names.hpp"
#include "src/io/read/table/trajectory_file.hpp"
#include "streaming/export/export.hpp"
#include "streaming/model/method_info.hpp"
#include "streaming/options/product_options.hpp"
#include "streaming/options/validate.hpp"

namespace ashlar {
namespace {

/// Squares and cubes of lengths between this and its inverse stay within a double.
constexpr double longest_length = 1e100;

void check_voxel(const ReconstructOptions& options) {
  if (options.depth)
    throw UsageError("--voxel and --depth both set the resolution", "give one of them");
  if (const double voxel = options.voxel.value();
      !(voxel > 1 / longest_length && voxel < longest_length)) {
    throw UsageError(fmt::format("--voxel {} is not a usable length", voxel),
                     "give a positive length in the data's unit");
  }
}

void check_depth(const ReconstructOptions& options) {
  if (const int depth = options.depth.value(); depth < 1 || depth > 30)
    throw UsageError(fmt::format("--depth {} is out of range", depth), "give 1 to 30");
}

void check_brick(const ReconstructOptions& options) {
  if (options.brick != 16 && options.brick != 32 && options.brick != 64)
    throw UsageError(fmt::format("--brick {} is not supported", options.brick),
                     "give 16, 32 or 64");
}

UsageError refuse_holes(std::string_view method) {
  return {fmt::format("{} closes every hole", method),
          "leave out --hole-size and --keep-hole, or give --method crust --surface open"};
}

void require_open(const ReconstructOptions& options) {
  if (!options.constraints.empty()) {
    throw UsageError("--constraints are for closed surfaces, which have no holes",
                     "leave out --constraints, or leave out --hole-size and --keep-hole");
  }
  if (options.surface == "closed") throw refuse_holes("--surface closed");
  if (options.surface == "auto" && implied_method(options) == "crust") throw refuse_holes("crust");
}

void check_surface(const ReconstructOptions& options) {
  if (options.surface != "open" && options.surface != "closed")
    throw UsageError("there is no --surface " + options.surface, "give auto, open or closed");
  const std::string method = implied_method(options);
  const bool open = options.surface == "open";
  if (open && !options.constraints.empty())
    throw UsageError("--constraints and --surface open do not go together",
                     "leave out one of the two");
  if (method.empty() || method == "crust" || find_method(method).closed != open) return;
  const bool crust_would_do = std::ranges::all_of(all_options(), [&](const Option& option) {
    // A closed crust has no use for the options on holes.
    return option.methods.empty() || !option.given_in(options) ||
           (open && std::ranges::count(option.methods, "crust") > 0);
  });
  throw UsageError(
      fmt::format("{} makes no {} surface", method, options.surface),
      crust_would_do ? "give --method crust, or leave out --surface" : "leave out --surface");
}

void check_hole_size(const ReconstructOptions& options) {
  require_open(options);
  if (const double size = options.holes.size.value(); !(size >= 0 && size < longest_length)) {
    throw UsageError(fmt::format("--hole-size {} is not a usable length", size),
                     "give 0, or a length in the data's unit");
  }
}

void check_kept_holes(const ReconstructOptions& options) {
  require_open(options);
  if (!std::ranges::all_of(options.holes.kept, is_finite))
    throw UsageError("--keep-hole is not finite", "give X Y Z of a point in the hole");
}

void check_tolerance(const ReconstructOptions& options) {
  if (const double length = options.tolerance.value(); !(length >= 0 && length < longest_length))
    throw UsageError("--tolerance is not a usable length", "give a length in the data's unit");
}

void check_poses(const ReconstructOptions& options) {
  if (!options.align) throw UsageError("--poses writes what --align finds", "give --align too");
  if (options.each)
    throw UsageError("a collection has no single manifest", "read the poses in each set's report");
  validate_writable(options.poses);
  const auto place = [](const std::filesystem::path& path) {
    return std::filesystem::weakly_canonical(std::filesystem::absolute(path));
  };
  std::vector others = options.inputs;
  others.insert(others.end(), {options.output, options.report});
  for (const std::filesystem::path& other : others) {
    if (!other.empty() && place(other) == place(options.poses))
      throw UsageError("--poses names an input, the mesh or the report", "give it another name");
  }
}

void check_choices(const ReconstructOptions& options) {
  if (options.afresh)
    throw UsageError("--afresh makes the choices that --choices gives", "give one of them");
  if (!Store::open(options.choices).read_note(choices_note))
    throw UsageError(options.choices.string() + ": this store has kept no choices",
                     "name the store of a finished run that made an open mesh of a site");
}

void check_threads(const ReconstructOptions& options) {
  if (options.resources.threads < 0)
    throw UsageError("threads is negative", "give 0 for the default");
}

/// `validate_export` checks these, since they depend on each other and on the output's name.
std::vector<Option> export_options() {
  constexpr unsigned writing = for_reconstruct | for_export;
  return {
      {.name = "tiles",
       .help = "Write a folder of tiles: ply, obj, glb or 3dtiles",
       .field = [](auto& o) { return &o.exporting.tiles; },
       .library = &Options::tiles,
       .commands = writing,
       .choices = {"ply", "obj", "glb", "3dtiles"},
       .check = [](auto& /*left_to_validate_export*/) {}},
      {.name = "format",
       .help = "With --each: write the meshes as ply, obj, stl or glb",
       .field = [](auto& o) { return &o.format; },
       .choices = {"ply", "obj", "stl", "glb"}},
      {.name = "tile-faces",
       .help = "The most triangles in a tile",
       .field = [](auto& o) { return &o.exporting.tile_faces; },
       .library = &Options::tile_faces,
       .commands = writing},
      {.name = "tile-size",
       .help = "Cut PLY, OBJ or GLB tiles on a world grid this wide",
       .field = [](auto& o) { return &o.exporting.tile_size; },
       .commands = writing},
      {.name = "bounds",
       .help = "The region to write, or to carve: its least corner, then its greatest",
       .field = [](auto& o) { return &o.exporting.bounds; },
       .commands = writing | for_raster},
      {.name = "simplify",
       .help = "Use fewer triangles, within this distance",
       .field = [](auto& o) { return &o.exporting.simplify; },
       .library = &Options::simplify,
       .commands = writing},
      {.name = "faces",
       .help = "Use at most this many triangles, and report the distance that this takes",
       .field = [](auto& o) { return &o.exporting.faces; },
       .commands = writing},
      {.name = "compress",
       .help = "Quantise and compress GLB and 3D Tiles",
       .field = [](auto& o) { return &o.exporting.compress; },
       .commands = writing},
      {.name = "distance",
       .help = "Keep each vertex's distance to the data in textured GLB and 3D Tiles too",
       .field = [](auto& o) { return &o.exporting.distance; },
       .commands = writing},
      {.name = "local-origin",
       .help = "Write PLY or OBJ about a point near the middle, which a side file records",
       .field = [](auto& o) { return &o.exporting.local_origin; },
       .commands = writing},
      {.name = "unit",
       .help = "The unit of scans that declare none: m, cm, mm, ft or us-ft",
       .field = [](auto& o) { return &o.exporting.unit; },
       .commands = writing | for_check | for_section | for_volume,
       .choices = {"m", "cm", "mm", "ft", "us-ft"}},
      {.name = "trim",
       .help = "Drop what is farther than this from the data",
       .field = [](auto& o) { return &o.exporting.trim; },
       .library = &Options::trim,
       .commands = writing},
      {.name = "bare",
       .help = "Leave out normals, colours and distances",
       .field = [](auto& o) { return &o.exporting.bare; },
       .library = &Options::bare,
       .commands = writing},
      {.name = "attributes",
       .help = "Point fields to carry to the vertices, such as intensity,classification; or all",
       .field = [](auto& o) { return &o.exporting.attributes; },
       .commands = writing | for_ingest,
       .check = [](auto& o) { check_field_list(o.exporting.attributes); }},
      {.name = "texture",
       .help = "Colours as images, for OBJ, GLB and 3D Tiles",
       .field = [](auto& o) { return &o.exporting.texture; },
       .commands = writing | for_view},
      {.name = "y-up",
       .help = "The scan has y up: the ground is looked for there, and a GLB file is not turned",
       .field = [](auto& o) { return &o.exporting.y_up; },
       .commands = writing},
      {.name = "raw-colours",
       .help = "Take the colours as they were read, without balancing the stations' exposures",
       .field = [](auto& o) { return &o.exporting.raw_colours; },
       .commands = writing},
      {.name = "preview",
       .help = "Draw four shaded views to a PNG, with the missed area marked",
       .field = [](auto& o) { return &o.exporting.preview; },
       .library = &Options::preview,
       .commands = writing}};
}

/// Methods that suit the same things are named together.
std::string describe_methods() {
  std::string text = "auto";
  for (const Method& first : all_methods()) {
    std::vector<std::string_view> alike;
    for (const Method& method : all_methods()) {
      if (method.suits == first.suits) alike.push_back(method.name);
    }
    if (alike.front() == first.name)
      text += fmt::format("; {} ({})", list_alternatives(alike), first.suits);
  }
  return text;
}

/// The method, and what is not one method's alone.
std::vector<Option> method_options() {
  std::vector<std::string_view> names{"auto"};
  for (const Method& method : all_methods()) names.push_back(method.name);
  return {
      {.name = "method",
       .help = describe_methods(),
       .field = [](auto& o) { return &o.method; },
       .library = &Options::method,
       .choices = names,
       .check = [](auto& o) { (void)find_method(o.method); }},
      {.name = "surface",
       .help = "open: only what the data supports, with rims; closed: a solid, for which a "
               "site gets sides and a base",
       .field = [](auto& o) { return &o.surface; },
       .library = &Options::surface,
       .choices = {"auto", "open", "closed"},
       .check = check_surface},
      {.name = "uniform",
       .help = "One voxel size everywhere",
       .field = [](auto& o) { return &o.uniform; },
       .library = &Options::uniform},
      {.name = "hole-size",
       .help = "Open surfaces: fill holes up to this wide; by default from the spacing",
       .field = [](auto& o) { return &o.holes.size; },
       .library = &Options::hole_size,
       .check = check_hole_size,
       .methods = {"crust", "sheet"},
       .refusal = refuse_holes},
      {.name = "keep-hole",
       .help = "Open surfaces: a point in a hole that stays open; may be repeated",
       .field = [](auto& o) { return &o.holes.kept; },
       .setting = "kept_holes",
       .check = check_kept_holes,
       .methods = {"crust", "sheet"},
       .refusal = refuse_holes},
      {.name = "scanned-from",
       .help = "For a cloud without stations: inside, as a room is scanned, or outside",
       .field = [](auto& o) { return &o.scanned_from; },
       .choices = {"auto", "inside", "outside"}},
      {.name = "keep-moved",
       .help = "Sites: keep what other stations saw through, such as people and reflections",
       .field = [](auto& o) { return &o.keep_moved; }},
      {.name = "align",
       .help = "Refine the scans' poses against each other, by up to some decimetres",
       .field = [](auto& o) { return &o.align; }},
      {.name = "poses",
       .help = "With --align: write the corrected poses to this manifest",
       .field = [](auto& o) { return &o.poses; },
       .shapes_mesh = false,
       .check = check_poses},
      {.name = "tolerance",
       .help =
           "crust: larger triangles are used wherever they stay this near the surface, and 0 "
           "uses none; pu: the error of a plane; carve: how far a return must lie behind a voxel; "
           "by default from the noise. For a section, how far its lines may lie from the cut",
       .field = [](auto& o) { return &o.tolerance; },
       .commands = for_reconstruct | for_section,
       .check = check_tolerance},
      {.name = "constraints",
       .help = "field, crust: lines of `x y z inside` or `x y z outside`",
       .field = [](auto& o) { return &o.constraints; },
       .library = &Options::constraints,
       .check = [](auto& o) { (void)ConstraintFile(o.constraints); },
       .methods = {"field", "crust"},
       .implies = "field"}};
}

std::vector<Option> own_options() {
  std::vector<Option> options;
  for (const Method& method : all_methods()) {
    for (const Option* own : method.options) {
      options.push_back(*own);
      if (own->methods.empty()) options.back().methods = {method.name};
    }
  }
  return options;
}

std::vector<Option> resolution_options() {
  return {{.name = "voxel",
           .help = "In the data's unit; by default measured from the data",
           .field = [](auto& o) { return &o.voxel; },
           .library = &Options::voxel,
           .check = check_voxel},
          {.name = "depth",
           .help = "voxel = the smallest power of two covering the extent / 2^N",
           .field = [](auto& o) { return &o.depth; },
           .library = &Options::depth,
           .check = check_depth},
          {.name = "brick",
           .help = "Voxels per brick edge: 16, 32 or 64",
           .field = [](auto& o) { return &o.brick; },
           .choices = {"16", "32", "64"},
           .check = check_brick}};
}

std::vector<Option> running_options() {
  constexpr unsigned running = for_reconstruct | for_ingest | for_export | for_work | for_view;
  constexpr unsigned measuring = for_check | for_section | for_raster | for_volume;
  return {{.name = "store",
           .help = "Kept, and resumed from; by default beside the mesh, removed on success",
           .field = [](auto& o) { return &o.store; },
           .library = &Options::store,
           .shapes_mesh = false},
          {.name = "afresh",
           .help = "When a site's scans have changed: choose the voxel and all else anew, and not "
                   "as the store's first run did",
           .field = [](auto& o) { return &o.afresh; }},
          {.name = "choices",
           .help = "Mesh a site with the choices that are kept in this other store",
           .field = [](auto& o) { return &o.choices; },
           .check = check_choices},
          {.name = "report",
           .help = "Write a report as JSON",
           .field = [](auto& o) { return &o.report; },
           .commands = for_reconstruct | for_export,
           .shapes_mesh = false},
          {.name = "verbose",
           .help = "A line for every stage",
           .field = [](auto& o) { return &o.verbose; },
           .commands = running,
           .shapes_mesh = false},
          {.name = "timings",
           .help = "Add a line of JSON to this file for each stage, with the time of every task",
           .field = [](auto& o) { return &o.timings; },
           .shapes_mesh = false},
          {.name = "memory",
           .help = "Peak resident memory, such as 512M or 2G",
           .field = [](auto& o) { return &o.resources.memory_bytes; },
           .library = &Options::memory_bytes,
           .commands = running | measuring,
           .shapes_mesh = false},
          {.name = "threads",
           .help = "The most that run at once; by default, one for each processor",
           .field = [](auto& o) { return &o.resources.threads; },
           .library = &Options::threads,
           .commands = running | for_info | measuring,
           .shapes_mesh = false,
           .range = std::pair(1, 4096),
           .check = check_threads}};
}

std::vector<Option> reading_options() {
  constexpr unsigned reading = for_reconstruct | for_ingest;
  return {{.name = "columns",
           .help = "Of text tables, such as x,y,z,_,r,g,b; by default detected",
           .field = [](auto& o) { return &o.reading.columns; },
           .commands = reading | for_info | for_check,
           .check = [](auto& o) { (void)table::parse_column_list(o.reading.columns); }},
          {.name = "classes",
           .help = "The LAS classes to keep, such as 2,6; by default all but noise",
           .field = [](auto& o) { return &o.reading.classes; },
           .commands = reading | for_check},
          {.name = "trajectory",
           .help = "Rows of GPS time, x, y, z: where a moving scanner was",
           .field = [](auto& o) { return &o.reading.trajectory; },
           .commands = reading,
           .check = [](auto& o) { (void)read_trajectory(o.reading.trajectory); }},
          {.name = "skip-bad",
           .help = "Leave out, and list, the files that cannot be read",
           .field = [](auto& o) { return &o.skip_bad; },
           .library = &Options::skip_bad,
           .commands = reading}};
}

std::vector<Option> declare_options() {
  std::vector<Option> options;
  for (const auto group : {export_options, product_options, method_options, own_options,
                           resolution_options, running_options, reading_options}) {
    for (Option& option : group()) {
      assert(std::ranges::count(options, option.name, &Option::name) == 0);
      options.push_back(std::move(option));
    }
  }
  return options;
}

}  // namespace

const std::vector<Option>& all_options() {
  static const std::vector<Option> options = declare_options();
  return options;
}

}  // namespace ashlar
