#include "src/methods/graded/surfel_sums.hpp"

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

namespace ashlar::graded {

namespace {

/// From one level to the next. Support thus falls off over a few voxels at the edge of the data,
/// and farther where data lies all around.
constexpr float fading = 0.6F;

}  // namespace

void SurfelSums::add_children(std::span<const Surfel> children, Vec3i corner) {
  for (const Surfel& child : children) {
    const Vec3i fine = child.key.cell() + corner;
    int& slot = slots_[fine >> 1];
    if (!met_[fine >> 1]) {
      met_.set(fine >> 1);
      slot = int(sums_.size());
      sums_.push_back({fine >> 1});
    }
    Sum& sum = sums_[slot];
    constexpr int half = int(Surfel::offset_unit) / 2;
    const Vec3i centre = (fine - sum.cell * 2) * (2 * half) - Vec3i::all(half);
    sum.position += (centre + child.offset.as<int>()).as<std::int64_t>() * child.area;
    sum.normal += child.packed_normal.as<std::int64_t>() * child.area;
    sum.given += child.given.as<int>() * child.area;
    sum.area += child.area;
    sum.fresh += child.is(Surfel::own) ? child.area : int(fading * float(child.fresh));
  }
}

void SurfelSums::finish(std::vector<Surfel>& surfels) const {
  for (const Sum& sum : sums_) {
    // The faces of a thin wall cancel, and then say nothing on this level.
    const double coherence =
        norm(sum.normal.as<double>()) / (Surfel::normal_unit * double(sum.area));
    const auto in_parent = [&](int area) {
      return std::uint8_t(std::min(255.0, area * coherence / 4 + 0.5));
    };
    if (in_parent(sum.area) == 0) continue;
    Surfel surfel{.key = CellKey(sum.cell),
                  .given = (sum.given / sum.area).as<std::int8_t>(),
                  .flags = Surfel::covered | Surfel::oriented,
                  .area = in_parent(sum.area),
                  .fresh = in_parent(sum.fresh)};
    surfel.set_normal(normalized(sum.normal.as<double>()).as<float>());
    surfel.place((sum.position.as<double>() / (2.0 * Surfel::offset_unit * sum.area)).as<float>());
    surfels.push_back(surfel);
  }
  std::ranges::sort(surfels, {}, &Surfel::key);
}

}  // namespace ashlar::graded
