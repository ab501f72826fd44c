#pragma once

#include "streaming/model/method.hpp"

namespace ashlar {

/// Writes the stored points as binary PLY, in the store's order, with oriented normals and any
/// colours.
NormalsReport export_points(Engine& engine, const MethodInput& input,
                            const std::filesystem::path& output);

}  // namespace ashlar
