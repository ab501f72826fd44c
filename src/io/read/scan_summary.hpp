#pragma once

#include <cstdint>

#include "src/geometry/vec3.hpp"
#include "src/io/read/scan_reader.hpp"

namespace ashlar {

struct ScanSummary {
  std::uint64_t points = 0;      ///< Finite ones.
  std::uint64_t non_finite = 0;  ///< Passed over, and not counted in `points`.
  Bounds bounds;                 ///< In world coordinates.
  bool normals = false;          ///< Whether any point has a known one; likewise below.
  bool colours = false;
  bool sights = false;
  std::uint64_t range_maps = 0;
  std::string remark = {};
};

/// Reads the whole file.
/// \throws InputError with file, position, cause and remedy
[[nodiscard]] ScanSummary summarize_scan(const ScanSource& source);

}  // namespace ashlar
