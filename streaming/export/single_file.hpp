#pragma once

#include "src/io/write/glb.hpp"
#include "streaming/export/vertex_attributes.hpp"

namespace ashlar {

/// The extension of a mesh file, in lower case. \throws UsageError unless it is one that is written
[[nodiscard]] std::string mesh_extension(const std::filesystem::path& output);

/// \throws UsageError, pointing to tiles, if the format cannot hold a mesh of this size
void require_capacity(const std::filesystem::path& output, double vertices, double faces,
                      const VertexLayout& layout);

[[noreturn]] void refuse_size(const std::filesystem::path& output, double faces);

/// As PLY, OBJ, STL or GLB. The file appears whole or not at all.
/// \return the stages that hold the file's bytes
std::vector<AnyLayer> write_single_file(Engine& engine, const AttributedMesh& attributed,
                                        const ExportOptions& options,
                                        const std::filesystem::path& output);

/// STL and GLB hold floats, so their positions are taken from near the middle if need be.
/// \param format an extension
[[nodiscard]] Rounding rounding_for(const std::string& format, const Rounding& usual,
                                    const StoredMesh& mesh, const ExportOptions& options);

/// For a GLB file that holds the box. \param y_up whether the scan has
[[nodiscard]] GlbPlacement placement_of(const AttributedMesh& attributed, const Bounds& box,
                                        bool y_up);

/// Takes the local origin off the positions of a mesh that is written as PLY or OBJ.
void move_to_origin(TileMesh& mesh, const AttributedMesh& attributed);

}  // namespace ashlar
