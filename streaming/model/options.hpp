#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "src/io/read/scan_reader.hpp"
#include "streaming/engine/resources.hpp"

namespace ashlar {

inline constexpr const char* collection_store_name = ".ashlar";

/// For `sheet`, in the data's unit.
struct HoleOptions {
  std::optional<double> size =
      {};                        ///< Holes up to this wide are filled. By default from the spacing.
  std::vector<Vec3d> kept = {};  ///< A point in each hole that stays open all the same.
};

/// For `carve`.
struct CarveOptions {
  std::string missing = {};  ///< What a pixel without a return means: `unknown` or `free`. By
                             ///< default judged view by view.
  std::filesystem::path masks =
      {};         ///< A folder of images that are black where the background shows.
  int votes = 1;  ///< The views that must see through a voxel.
  std::string order = "simultaneous";  ///< Or `sequential` or `hybrid`.

  [[nodiscard]] bool given() const {
    return !missing.empty() || !masks.empty() || votes != 1 || order != "simultaneous";
  }
};

/// How a mesh is written. Lengths are in the data's unit.
struct ExportOptions {
  std::string tiles = {};  ///< `ply` or `3dtiles`, for a folder; empty for one file.
  std::optional<std::uint64_t> tile_faces = {};
  std::optional<double> tile_size = {};
  std::optional<Bounds> bounds = {};    ///< The region to write. `carve` carves just this.
  std::optional<double> simplify = {};  ///< How far the surface may move, for fewer triangles.
  std::optional<double> trim = {};      ///< Drops what is farther than this from the data.
  bool bare = false;                    ///< Leaves out normals, colours and distances.
  std::filesystem::path preview = {};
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
  int brick = 64;                    ///< Voxels per brick edge: 16, 32 or 64.
  Resources resources = {};
  /// Make a mesh of each scan set; `output` is then a folder, and `store` a folder of stores.
  bool each = false;
  ReadOptions reading = {};
  bool skip_bad = false;  ///< Leave out, whole, the files that cannot be read.
  HoleOptions holes = {};
  CarveOptions carving = {};
  /// For `pu`, the error of a plane; for `carve`, how far a return must lie behind a voxel.
  std::optional<double> tolerance = {};
  std::filesystem::path constraints = {};  ///< For `field` and `crust`.
  ExportOptions exporting = {};
};

/// Finds, before any work, what would otherwise fail only at the end of it.
/// \throws UsageError, or IoError if an output cannot be written
void validate(const ReconstructOptions& options);

/// The method that the options name or imply; empty if the data is to decide.
[[nodiscard]] std::string implied_method(const ReconstructOptions& options);

/// Whether the input is a store, whose points are to be used.
[[nodiscard]] bool reads_store(const ReconstructOptions& options);
/// The store that the run uses; for a collection, the one that keeps track of it.
[[nodiscard]] std::filesystem::path store_path(const ReconstructOptions& options);

}  // namespace ashlar
