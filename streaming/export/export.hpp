// From a stored mesh to what the user asked for. See docs/export.md.
#pragma once

#include "streaming/export/vertex_attributes.hpp"
#include "streaming/model/report.hpp"

namespace ashlar {

/// Finds, before any work, what would otherwise fail only at the end of it.
/// \param others files and folders that must not lie within a folder of tiles
/// \throws UsageError, or IoError if an output cannot be written
void validate_export(const std::filesystem::path& output, const ExportOptions& options,
                     std::initializer_list<std::filesystem::path> others);
/// Parts of that. \param output empty for PLY
void validate_content(const std::filesystem::path& output, const ExportOptions& options);
void validate_preview_name(const std::filesystem::path& file);
void validate_writable(const std::filesystem::path& file);

/// Once the voxel is known. \param vertices about how many there will be
void validate_export(const std::filesystem::path& output, const ExportOptions& options,
                     double voxel, double vertices);

/// What `prepare_export` made of a mesh that it had not to simplify or compress.
struct DressedMesh {
  StoredMesh mesh;
  bool clean = false;  ///< Whether no faces cross in the file.
};
[[nodiscard]] inline bool is_only_dressed(const ExportOptions& options) {
  return !options.simplify && !options.faces && !options.compress;
}

/// Simplifies, untangles, adds the attributes and crops. \throws InputError if nothing is left
[[nodiscard]] AttributedMesh prepare_export(Engine& engine, const StoredMesh& mesh,
                                            const StoredPoints& points, const Survey& survey,
                                            const ExportOptions& options,
                                            const std::filesystem::path& output,
                                            const std::optional<DressedMesh>& dressed = {});

/// As `Workload` names it.
[[nodiscard]] inline std::string_view format_of(const ExportOptions& options) {
  return options.tiles.empty() ? std::string_view("file") : options.tiles;
}

/// \param report gets the number of tiles, and what is wrong with them
void write_export(Engine& engine, const AttributedMesh& attributed, const Survey& survey,
                  const ExportOptions& options, const std::filesystem::path& output,
                  Report& report);

}  // namespace ashlar
