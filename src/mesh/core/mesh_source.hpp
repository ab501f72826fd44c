// A mesh that is streamed from a file, whatever its format.
#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <functional>

#include "src/geometry/vec3.hpp"

namespace ashlar {

using Triangle = std::array<std::uint32_t, 3>;

/// Calls back for every vertex and every triangle of a file.
using MeshSource =
    std::function<void(const std::filesystem::path&, const std::function<void(Vec3d)>&,
                       const std::function<void(const Triangle&)>&)>;

}  // namespace ashlar
