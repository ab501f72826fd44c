// Writes the lines of sections as DXF, SVG or GeoJSON, one at a time.
#pragma once

#include <memory>

#include "src/products/polylines.hpp"
#include "src/products/projection.hpp"

namespace ashlar {

struct DrawingLayout {
  Projection projection;
  Bounds bounds;  ///< Of all the lines, in that projection.
  std::string title, crs;
  std::string unit;      ///< Its symbol; empty if it is unknown.
  double metres = 1;     ///< In one of it.
  double tolerance = 0;  ///< To which the lines were simplified.
  bool contours = false;
};

struct DrawnLine {
  const Polyline& points;
  double level = 0;     ///< Along the projection's third axis.
  bool filled = false;  ///< These come after all the others.
  bool index = false;   ///< Every fifth contour, which is drawn bolder.
};

/// The file appears whole or not at all.
class Drawing {
 public:
  virtual ~Drawing() = default;
  virtual void add(const DrawnLine& line) = 0;
  virtual void commit() = 0;
};

/// \throws UsageError unless the name ends in `.dxf`, `.svg`, `.geojson` or `.json`
void require_drawing_format(const std::filesystem::path& path);
[[nodiscard]] std::unique_ptr<Drawing> begin_drawing(const std::filesystem::path& path,
                                                     const DrawingLayout& layout);
[[nodiscard]] std::unique_ptr<Drawing> begin_svg(const std::filesystem::path& path,
                                                 const DrawingLayout& layout);

}  // namespace ashlar
