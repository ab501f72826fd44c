// Exact distances from points to a mesh that does not fit in memory.
#pragma once

#include <span>
#include <vector>

#include "src/io/read/scan_reader.hpp"
#include "src/mesh/measure/spooled_mesh.hpp"

namespace ashlar {

/// A uniform, repeatable sample of the scans' points: all of them if they are at most `most`.
/// \throws InputError if the scans are unreadable, or hold no points
[[nodiscard]] std::vector<Vec3d> sample_scans(std::span<const ScanSource> scans, std::size_t most);

/// The distance from each point to the nearest face, in no particular order.
[[nodiscard]] std::vector<double> distances_to_mesh(std::vector<Vec3d> points,
                                                    const SpooledMesh& mesh,
                                                    const Workspace& workspace);

}  // namespace ashlar
