#include "src/methods/pu/implicit.hpp"

#include <numeric>

#include "src/points/voxel_sums.hpp"

namespace ashlar::pu {

Implicit::Implicit(std::span<const Site> sites, Box box)
    : sites_(sites), first_(box.coarser(2).grown(1)) {
  centres_.reserve(sites.size());
  for (const Site& site : sites) centres_.push_back(site.centre());
  const auto for_each_bin = [&](const Site& site, auto visit) {
    const Vec3i centre = site.centre();
    for_each_voxel(site.box().clipped(box).coarser(2), [&](Vec3i bin) {
      const Vec3i gap = max(max(bin * 32 - centre, centre - bin * 32 - Vec3i::all(32)), Vec3i{});
      if (dot(gap, gap) <= site.radius * site.radius) visit(first_[bin]);
    });
  };
  for (const Site& site : sites) for_each_bin(site, [](std::uint32_t& count) { ++count; });
  std::partial_sum(first_.data(), first_.data() + first_.size(), first_.data());
  lists_.resize(first_.data()[first_.size() - 1]);
  for (std::size_t i = sites.size(); i-- > 0;)
    for_each_bin(sites[i], [&](std::uint32_t& end) { lists_[--end] = i; });
}

Implicit::Value Implicit::at(const Site& near, Vec3f offset) const {
  const Vec3i base = near.centre();
  const std::uint32_t* first =
      &first_[(base * (subvoxel / 8) + (offset * subvoxel).as<int>()) >> (subvoxel_bits + 2)];
  Value sum;
  float total = 0;
  for (std::uint32_t i = first[0]; i < first[1]; ++i) {
    const Site& site = sites_[lists_[i]];
    const Vec3f from = (base - centres_[lists_[i]]).as<float>() / 8 + offset;
    const float squared = dot(from, from) * 64;
    if (squared >= float(site.radius * site.radius)) continue;
    const float weight = spline(std::sqrt(squared) / float(site.radius)) + 1e-12F;
    total += weight;
    sum.distance += weight * (site.value + dot(site.gradient, from));
    sum.gradient += site.gradient * weight;
  }
  assert(total > 0);
  return {sum.distance / total, sum.gradient / total};
}

}  // namespace ashlar::pu
