#include "src/geometry/plan_region.hpp"

namespace ashlar {

Bounds PlanRegion::bounds() const {
  Bounds box;
  for (const std::vector<Ring>& polygon : polygons) {
    for (const Ring& ring : polygon) {
      for (const Vec3d corner : ring) box.add(corner);
    }
  }
  return box;
}

std::vector<std::pair<double, double>> PlanRegion::spans_at(double y) const {
  std::vector<std::pair<double, double>> spans;
  for (const std::vector<Ring>& polygon : polygons) {
    std::vector<double> crossings;
    for (const Ring& ring : polygon) {
      for (std::size_t i = 0; i < ring.size(); ++i) {
        const Vec3d a = ring[i], b = ring[i + 1 == ring.size() ? 0 : i + 1];
        if ((a.y > y) != (b.y > y))
          crossings.push_back(a.x + (y - a.y) / (b.y - a.y) * (b.x - a.x));
      }
    }
    std::ranges::sort(crossings);
    for (std::size_t i = 1; i < crossings.size(); i += 2)
      spans.emplace_back(crossings[i - 1], crossings[i]);
  }
  std::ranges::sort(spans);
  std::vector<std::pair<double, double>> joined;
  for (const auto& span : spans) {
    if (joined.empty() || span.first > joined.back().second) joined.push_back(span);
    joined.back().second = std::max(joined.back().second, span.second);
  }
  return joined;
}

double PlanRegion::area_outside(const Bounds& box) const {
  constexpr int strips = 8192;
  const Bounds own = bounds();
  const double strip = own.size().y / strips;
  double length = 0;
  for (int i = 0; i < strips; ++i) {
    const double y = own.low.y + (i + 0.5) * strip;
    for (const auto& [from, to] : spans_at(y)) {
      const double inside = std::min(to, box.high.x) - std::max(from, box.low.x);
      length += to - from - (y >= box.low.y && y <= box.high.y ? std::max(inside, 0.0) : 0);
    }
  }
  return length * strip;
}

}  // namespace ashlar
