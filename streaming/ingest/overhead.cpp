#include "streaming/ingest/overhead.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <vector>

#include "streaming/ingest/survey.hpp"

namespace ashlar {
namespace {

constexpr std::size_t places = 48;
/// Each is a square of cells, which hold some nine points of each surface.
constexpr int cells = 8;
// In spacings.
constexpr double cell_width = 3, least_headroom = 8, most_bend = 1.5;

struct CeilingTotals {
  std::uint64_t cells = 0, covered = 0;
  ASHLAR_FIELDS(cells, covered)
};

/// The second lowest and the second highest point of a cell: one stray moves neither.
class Heights {
 public:
  void add(double z) {
    low_[1] = std::min(low_[1], std::max(low_[0], z));
    low_[0] = std::min(low_[0], z);
    high_[1] = std::max(high_[1], std::min(high_[0], z));
    high_[0] = std::max(high_[0], z);
  }
  [[nodiscard]] bool empty() const { return low() > high(); }
  [[nodiscard]] double low() const { return low_[1]; }
  [[nodiscard]] double high() const { return high_[1]; }

 private:
  std::array<double, 2> low_{INFINITY, INFINITY}, high_{-INFINITY, -INFINITY};
};

void look_up(const LeafLayer& leaves, double spacing, Output<TotalsLayer<CeilingTotals>>& output) {
  const double width = cell_width * spacing;
  std::vector<Bounds> columns;
  for (const Vec3d at : sample_points(leaves, places)) {
    const Vec3d half{cells * width / 2, cells * width / 2, INFINITY};
    columns.push_back({at - half, at + half});
  }
  std::vector<std::array<Heights, cells * cells>> heights(columns.size());
  for (const Entry entry : leaves.entries()) {
    for (std::size_t i = 0; i < columns.size(); ++i) {
      if (!columns[i].overlaps(entry.info.bounds)) continue;
      output.stop_point();
      const PointLeaf leaf = leaves.read(entry);
      for (std::size_t point = 0; point < leaf.size(); ++point) {
        const Vec3d p = leaf.position(point);
        const double x = (p.x - columns[i].low.x) / width;
        const double y = (p.y - columns[i].low.y) / width;
        if (x >= 0 && x < cells && y >= 0 && y < cells)
          heights[i][int(y) * cells + int(x)].add(p.z);
      }
    }
  }
  for (const auto& square : heights) {
    for (int i = 0; i + 2 < cells * cells; ++i) {
      const Heights& a = square[i];
      const Heights& b = square[i + 1];
      const Heights& c = square[i + 2];
      if (a.empty() || b.empty() || c.empty() || i % cells >= cells - 2) continue;
      ++output.totals.cells;
      output.totals.covered +=
          int(b.high() - b.low() > least_headroom * spacing &&
              std::abs(a.high() + c.high() - 2 * b.high()) < most_bend * spacing &&
              std::abs(a.low() + c.low() - 2 * b.low()) < most_bend * spacing);
    }
  }
}

}  // namespace

double ceiling_share(Engine& engine, const LeafLayer& leaves, const Survey& survey) {
  const CeilingTotals totals =
      engine
          .run_once<TotalsLayer<CeilingTotals>>(
              {.name = "overhead",
               .options = Fingerprint::of(survey.spacing),
               .inputs = {leaves},
               .kept = true},
              sampling_bytes, [&](auto& output) { look_up(leaves, survey.spacing, output); })
          .totals();
  return double(totals.covered) / double(totals.cells + 1);
}

}  // namespace ashlar
