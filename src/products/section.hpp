// Plans, sections and contours. See docs/products.md.
#pragma once

#include <optional>

#include "src/products/drawing.hpp"

namespace ashlar {

struct SectionOptions {
  /// The planes lie across its third axis: one at `level`, and any others `every` apart from that.
  Projection projection = {};
  double level = 0;
  std::optional<double> every = {};
  std::optional<double> tolerance = {};  ///< By default from the mesh.
  std::string title = {};
  std::string unit = {};
  double metres = 1;
  std::filesystem::path scratch_folder = {};
  std::size_t sort_bytes = 16 << 20;
};

struct SectionResult {
  std::uint64_t levels = 0, lines = 0, closed = 0, segments = 0;
  double length = 0, filled_length = 0;
  double tolerance = 0;
};

/// \throws InputError if no plane meets the mesh; UsageError for over 10,000 planes
SectionResult write_section(const Soup& mesh, const SectionOptions& options,
                            const std::filesystem::path& output);

}  // namespace ashlar
