// The values of the options. Each is declared in options/option_table.cpp, or with its method.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "src/io/read/scan_reader.hpp"
#include "streaming/engine/resources.hpp"
#include "streaming/model/option_value.hpp"

namespace ashlar {

inline constexpr const char* collection_store_name = ".ashlar";

/// For open surfaces, in the data's unit.
struct HoleOptions {
  std::optional<double> size =
      {};                        ///< Holes up to this wide are filled. By default from the spacing.
  std::vector<Vec3d> kept = {};  ///< A point in each hole that stays open all the same.
};

/// How a mesh is written. Lengths are in the data's unit.
struct ExportOptions {
  std::string tiles = {};  ///< `ply`, `obj`, `glb` or `3dtiles`, for a folder; empty for one file.
  std::optional<std::uint64_t> tile_faces = {};
  std::optional<double> tile_size = {};
  std::optional<Bounds> bounds = {};    ///< The region to write. `carve` carves just this.
  std::optional<double> simplify = {};  ///< How far the surface may move, for fewer triangles.
  std::optional<double> trim = {};      ///< Drops what is farther than this from the data.
  bool bare = false;                    ///< Leaves out normals, colours and distances.
  std::filesystem::path preview = {};
  /// The fields to read from scans. Those to write are by default all that the store holds.
  std::string attributes = {};
  bool texture = false;      ///< Colours as images.
  bool y_up = false;         ///< The scan has y up, as glTF does, and so is not turned.
  bool raw_colours = false;  ///< As they were read, and not balanced between the stations.
  std::optional<std::uint64_t> faces = {};  ///< The most triangles, in place of `simplify`.
  bool compress = false;                    ///< Quantises and compresses GLB.
  bool distance = false;                    ///< Keeps the distances in a textured GLB.
  bool local_origin = false;                ///< For PLY and OBJ.
  std::string unit = {};                    ///< Of scans that declare none.
};

/// What is measured on a finished mesh, or drawn from it. See docs/products.md.
struct ProductOptions {
  std::filesystem::path sheet = {}, deviations = {};
  std::optional<double> stray = {};
  std::vector<double> thresholds = {};
  std::optional<double> z = {}, every = {};
  std::vector<double> plane = {};  ///< A point on it, and its normal.
  std::optional<double> cell = {};
  bool colour = false;
  std::vector<double> towards = {};
  std::optional<double> base = {};
  std::filesystem::path against = {}, within = {};
  std::filesystem::path scratch = {};
};

struct ReconstructOptions {
  std::vector<std::filesystem::path> inputs = {};  ///< Files, folders, `@list`, `-`; or one store.
  std::filesystem::path output = {};
  /// Kept, and resumed from. If empty, one beside the output, removed on success.
  std::filesystem::path store = {};
  std::filesystem::path report = {};  ///< Where to write the report as JSON, if anywhere.
  std::string method = "auto";
  std::optional<double> voxel = {};  ///< In the data's unit. By default measured from the data.
  std::optional<int> depth = {};     ///< Instead: a power of two covering the extent, over 2^depth.
  std::string surface = "auto";      ///< Or `open` or `closed`.
  bool uniform = false;              ///< One voxel size everywhere.
  int brick = 64;                    ///< Voxels per brick edge: 16, 32 or 64.
  Resources resources = {};
  /// Make a mesh of each scan set; `output` is then a folder, and `store` a folder of stores.
  bool each = false;
  ReadOptions reading = {};
  bool skip_bad = false;  ///< Leave out, whole, the files that cannot be read.
  HoleOptions holes = {};
  std::string scanned_from = "auto";  ///< Or `inside` or `outside`, for a cloud without stations.
  bool keep_moved = false;            ///< Keep what other stations saw through.
  bool align = false;                 ///< Refine the scans' poses against each other.
  std::filesystem::path poses = {};   ///< Where to write those as a manifest, if anywhere.
  /// For sites, how far larger triangles may lie from the fitted surface; for `pu`, the error of a
  /// plane; for `carve`, how far a return must lie behind a voxel.
  std::optional<double> tolerance = {};
  std::filesystem::path constraints = {};  ///< For `field` and `crust`.
  ExportOptions exporting = {};
  ProductOptions products = {};
  std::string format = {};  ///< Of the meshes of a collection, if not PLY.
  /// The values of options that one method declares, by name. Read them through their
  /// `MethodOption`.
  std::map<std::string, OptionValue, std::less<>> of_methods = {};
  bool afresh = false;                 ///< Disregard the choices that the store has kept.
  std::filesystem::path choices = {};  ///< Another store, whose choices to take.
  bool verbose = false;
  std::filesystem::path timings = {};  ///< Where to write what each task took, if anywhere.
};

}  // namespace ashlar
