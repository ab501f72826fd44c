#include "src/points/field_sums.hpp"

#include <algorithm>
#include <cmath>

#include "src/points/point_field.hpp"

namespace ashlar {

void FieldSums::add(std::size_t voxel, double value, double weight) {
  if (!std::isfinite(value)) return;
  Counts& counts = sums_[voxel];
  if (!label_) {
    if (counts[0].weight == 0) counts[0] = {value, 1};
    counts[1].value += (value - counts[0].value) * weight;
    counts[1].weight += weight;
    return;
  }
  auto* count = std::ranges::find(counts, value, &Count::value);
  if (count == counts.end()) count = std::ranges::min_element(counts, {}, &Count::weight);
  *count = {value, count->weight + weight};
}

void FieldSums::finish(std::vector<double>& values) const {
  for (const Counts& counts : sums_) {
    // Of labels that tie the least wins, whichever came first.
    const Count most =
        std::ranges::max(counts, {}, [](Count c) { return std::pair(c.weight, -c.value); });
    values.push_back(most.weight == 0 ? no_value
                     : label_         ? most.value
                                      : counts[0].value + counts[1].value / counts[1].weight);
  }
}

}  // namespace ashlar
