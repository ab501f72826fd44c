// Joins segments in a plane into lines, and drops the vertices that add nothing to them.
#pragma once

#include <array>
#include <functional>
#include <span>
#include <vector>

namespace ashlar {

using PlanePoint = std::array<double, 2>;
/// A closed one ends with its first point.
using Polyline = std::vector<PlanePoint>;

/// Douglas and Peucker's: no point is left farther from the line than the tolerance. Where a closed
/// line happened to begin does not matter.
[[nodiscard]] Polyline simplified(Polyline line, double tolerance);

[[nodiscard]] double length_of(const Polyline& line);

/// Joins at ends that are exactly equal, in about 30 MB. Segments that come in the order of their
/// places make whole lines; it is only with over 100,000 loose ends at once that some stay apart.
class LineJoiner {
 public:
  /// \param batch the segments that are joined at once
  LineJoiner(double tolerance, std::function<void(const Polyline&)> on_line,
             std::size_t batch = 200'000);

  void add(PlanePoint from, PlanePoint to);
  /// Hands on the rest. Segments that follow begin new lines.
  void finish();

 private:
  using Ends = std::array<PlanePoint, 2>;
  void join_segments();
  void join_pieces();
  void keep(Polyline line);

  double tolerance_;
  std::function<void(const Polyline&)> on_line_;
  std::size_t batch_;
  std::vector<Ends> segments_;
  std::vector<Polyline> pieces_;  ///< Open, and simplified.
};

}  // namespace ashlar
