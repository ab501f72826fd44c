#pragma once

#include <filesystem>

#include "streaming/engine/engine.hpp"
#include "streaming/surface/mesh_layer.hpp"

namespace ashlar {

inline constexpr const char* stitch_stage = "stitch";

/// Stitches the pieces into one binary PLY, which appears whole or not at all.
/// \throws UsageError if the mesh has more vertices than PLY's `int` indices can number
void export_ply(Engine& engine, const StoredMesh& mesh, const std::string& crs,
                const std::filesystem::path& output);

}  // namespace ashlar
