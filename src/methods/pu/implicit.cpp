#include "src/methods/pu/implicit.hpp"

#include <array>
#include <numeric>

#include "src/points/voxel_sums.hpp"

namespace ashlar::pu {

Implicit::Implicit(std::span<const Site> sites, Box box) : first_(box.coarser(2).grown(1)) {
  struct Entry {
    std::uint32_t bin, site;
  };
  std::vector<Entry> entries;
  std::size_t count = 0;
  balls_.reserve(sites.size());
  for (const Site& site : sites) {
    const Vec3i centre = site.centre();
    const Box bins = site.box().clipped(box).coarser(2);
    if (site.box().clipped(box).empty()) continue;
    if (entries.size() <= count + bins.volume()) entries.resize(2 * (count + bins.volume()));
    for_each_voxel(bins, [&](Vec3i bin) {
      const Vec3i gap = max(max(bin * 32 - centre, centre - bin * 32 - Vec3i::all(32)), Vec3i{});
      entries[count] = {std::uint32_t(first_.offset(bin - first_.box().low)),
                        std::uint32_t(balls_.size())};
      count += int(dot(gap, gap) <= site.radius * site.radius);
    });
    balls_.push_back({centre, float(site.radius), site.gradient, site.value});
  }
  std::uint32_t* const first = first_.data();
  for (std::size_t i = 0; i < count; ++i) ++first[entries[i].bin];
  std::partial_sum(first, first + first_.size(), first);
  lists_.resize(count);
  for (std::size_t i = count; i-- > 0;) lists_[--first[entries[i].bin]] = entries[i].site;
}

Implicit::Value Implicit::at(const Site& near, Vec3f offset) const {
  const Vec3i base = near.centre();
  const std::uint32_t* first =
      &first_[(base * (subvoxel / 8) + (offset * subvoxel).as<int>()) >> (subvoxel_bits + 2)];
  Value sum;
  float total = 0;
  // Most of a bin's balls miss the place. Those that hold it are picked first, without a branch.
  struct Holding {
    const Ball* ball;
    float x, y, z, squared;
  };
  constexpr std::uint32_t batch = 64;
  std::array<Holding, batch> holding;
  for (std::uint32_t begin = first[0]; begin < first[1]; begin += batch) {
    std::size_t count = 0;
    for (std::uint32_t i = begin, end = std::min(first[1], begin + batch); i < end; ++i) {
      const Ball& ball = balls_[lists_[i]];
      const Vec3f from = (base - ball.centre).as<float>() / 8 + offset;
      const float squared = dot(from, from) * 64;
      holding[count] = {&ball, from.x, from.y, from.z, squared};
      count += int(squared < ball.radius * ball.radius);
    }
    for (const auto& [ball, x, y, z, squared] : std::span(holding).first(count)) {
      const float weight = spline(std::sqrt(squared) / ball->radius) + 1e-12F;
      total += weight;
      sum.distance += weight * (ball->value + dot(ball->gradient, {x, y, z}));
      sum.gradient += ball->gradient * weight;
    }
  }
  assert(total > 0);
  return {sum.distance / total, sum.gradient / total};
}

}  // namespace ashlar::pu
