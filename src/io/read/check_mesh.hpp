// Topology and size of any triangle mesh, within a memory budget.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>

#include "src/mesh/core/soup.hpp"
#include "src/mesh/measure/workspace.hpp"

namespace ashlar {

struct CheckOptions {
  std::uint64_t memory_bytes = std::uint64_t{1} << 28;  ///< Bounds the whole process.
  /// Takes about 220 bytes a triangle. By default the temporary folder.
  std::filesystem::path scratch_folder = {};
};

/// Topology goes by index: vertices at the same place are not merged, but for those of STL, which
/// has no indices. Polygons count as their fans.
struct MeshReport {
  std::uint64_t vertices = 0;
  std::uint64_t unreferenced_vertices = 0;
  std::uint64_t faces = 0;
  std::uint64_t degenerate_faces = 0;  ///< Repeat a vertex; left out of the topology below.
  std::uint64_t zero_area_faces = 0;   ///< Those included; the others do the topology no harm.
  std::uint64_t crossing_faces = 0;    ///< Intersect another, other than along what they share.
  std::uint64_t edges = 0;
  std::uint64_t boundary_edges = 0;         ///< With one face.
  std::uint64_t non_manifold_edges = 0;     ///< With more than two faces.
  std::uint64_t misoriented_edges = 0;      ///< With two faces that disagree in winding.
  std::uint64_t non_manifold_vertices = 0;  ///< Whose faces are not a single fan.
  bool closed = false;                      ///< No boundary edges.
  bool manifold = false;    ///< No non-manifold edges or vertices, and no degenerate faces.
  bool oriented = false;    ///< No misoriented edges.
  bool watertight = false;  ///< Closed, manifold and oriented.
  /// Connected sets of boundary edges. The boundaries of sheets that meet may be one such.
  std::uint64_t boundary_loops = 0;
  bool orientable = false;                ///< Some winding would leave no misoriented edge.
  std::uint64_t components = 0;           ///< Of faces, joined through shared vertices.
  std::int64_t euler_characteristic = 0;  ///< Without the unreferenced vertices.
  std::optional<std::uint64_t> genus;     ///< Summed over the components, if watertight.
  double area = 0;
  double volume = 0;  ///< Positive for outward winding; it has a meaning only if closed.
};

/// Reads the mesh once, and does the rest in scratch files. The report does not depend on
/// the budget.
/// \throws InputError if a file is unreadable, or the mesh has no faces or uses a non-finite vertex
/// \throws UsageError for a budget under 96 MB, or too small for the faces at one vertex: 96 MB
///         allows 360,000, and each megabyte more another 5,000
/// \throws IoError if the scratch folder fails
[[nodiscard]] MeshReport check_mesh(const std::filesystem::path& mesh,
                                    const CheckOptions& options = {});

/// The same, with the size of every pass given.
[[nodiscard]] MeshReport check_mesh(const std::filesystem::path& mesh, const Workspace& workspace);

/// Of tiles or a store. Vertices at the same place are merged.
[[nodiscard]] MeshReport check_mesh(const Soup& mesh, const Workspace& workspace);

}  // namespace ashlar
