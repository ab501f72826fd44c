#include "src/methods/pu/implicit.hpp"

#include <cstring>
#include <numeric>

#include "src/base/vectorised.hpp"
#include "src/geometry/vector_lanes.hpp"
#include "src/points/voxel_sums.hpp"

namespace ashlar::pu {
namespace {

/// In eighths of a voxel.
constexpr int bin_edge = 32;
static_assert(bin_edge + 8 * largest_radius <= INT8_MAX);

std::int32_t outline_of(Vec3i centre, int radius) {
  return (centre.x & 255) | (centre.y & 255) << 8 | (centre.z & 255) << 16 | radius << 24;
}

/// A bit for each of eight balls that holds the place, or misses it by no more than rounding could.
[[gnu::always_inline]] inline unsigned may_hold(const std::int32_t* outlines, Vec3f place) {
  IntLanes packed;
  std::memcpy(&packed, outlines, sizeof packed);
  const auto byte_at = [&](int shift) { return as_floats(((packed >> shift & 255) ^ 128) - 128); };
  const VectorLanes apart = VectorLanes{byte_at(0), byte_at(8), byte_at(16)} - place;
  const Lanes radius = as_floats(packed >> 24);
  return bits_of(below(dot(apart, apart), radius * radius + 1));
}

}  // namespace

Implicit::Implicit(std::span<const Site> sites, Box box) : first_(box.coarser(2).grown(1)) {
  struct Entry {
    std::uint32_t bin, site;
    std::int32_t outline;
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
      const Vec3i from_corner = centre - bin * bin_edge;
      const Vec3i gap = max(max(-from_corner, from_corner - Vec3i::all(bin_edge)), Vec3i{});
      entries[count] = {std::uint32_t(first_.offset(bin - first_.box().low)),
                        std::uint32_t(balls_.size()), outline_of(from_corner, site.radius)};
      count += int(dot(gap, gap) <= site.radius * site.radius);
    });
    balls_.push_back({centre, float(site.radius), site.gradient, site.value});
  }
  std::uint32_t* const first = first_.data();
  for (std::size_t i = 0; i < count; ++i) ++first[entries[i].bin];
  std::partial_sum(first, first + first_.size(), first);
  lists_.resize(count);
  outlines_.resize(count + lane_count);
  for (std::size_t i = count; i-- > 0;) {
    const std::uint32_t at = --first[entries[i].bin];
    lists_[at] = entries[i].site;
    outlines_[at] = entries[i].outline;
  }
}

Implicit::Value Implicit::at(const Site& near, Vec3f offset) const {
  const Vec3i base = near.centre();
  const Vec3i bin = (base * (subvoxel / 8) + (offset * subvoxel).as<int>()) >> (subvoxel_bits + 2);
  const std::uint32_t* first = &first_[bin];
  const Vec3f place = (base - bin * bin_edge).as<float>() + offset * 8;
  Value sum;
  float total = 0;
  const auto add = [&](const Ball& ball) {
    const Vec3f from = (base - ball.centre).as<float>() / 8 + offset;
    const float squared = dot(from, from) * 64;
    if (squared >= ball.radius * ball.radius) return;
    const float weight = spline(std::sqrt(squared) / ball.radius) + 1e-12F;
    total += weight;
    sum.distance += weight * (ball.value + dot(ball.gradient, from));
    sum.gradient += ball.gradient * weight;
  };
  // Most of a bin's balls miss the place. The others are picked first, without a branch.
  constexpr std::uint32_t batch = 64;
  for (std::uint32_t begin = first[0]; begin < first[1]; begin += batch) {
    const std::uint32_t count = std::min(first[1] - begin, batch);
    const std::uint64_t near = vectorised([&] {
      std::uint64_t bits = 0;
      for (std::uint32_t i = 0; i < count; i += lane_count)
        bits |= std::uint64_t{may_hold(&outlines_[begin + i], place)} << i;
      return bits & UINT64_MAX >> (batch - count);
    });
    for_each_bit(near, [&](int i) { add(balls_[lists_[begin + i]]); });
  }
  assert(total > 0);
  return {sum.distance / total, sum.gradient / total};
}

}  // namespace ashlar::pu
