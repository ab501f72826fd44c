#include "src/mesh/measure/misses.hpp"

#include <algorithm>

namespace ashlar {

std::vector<Miss> gather_misses(std::span<const Vec3d> missed, std::size_t total, double radius) {
  std::vector<Vec3d> left(missed.begin(), missed.end());
  std::vector<Miss> misses;
  while (misses.size() < 5 && !left.empty()) {
    const auto around = [radius](Vec3d centre) {
      return [=](Vec3d p) { return dot(p - centre, p - centre) <= radius * radius; };
    };
    Miss best{{}, radius, 0};
    for (std::size_t i = 0; i < left.size(); i += left.size() / 256 + 1) {
      const double share = double(std::ranges::count_if(left, around(left[i]))) / double(total);
      if (share > best.share) best = {left[i], radius, share};
    }
    if (best.share < 0.002) break;
    Vec3d offset;
    for (const Vec3d p : left) offset += around(best.centre)(p) ? p - best.centre : Vec3d{};
    const std::size_t count = std::erase_if(left, around(best.centre));
    best.centre += offset / double(count);
    misses.push_back(best);
  }
  return misses;
}

}  // namespace ashlar
