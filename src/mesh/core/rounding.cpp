#include "src/mesh/core/rounding.hpp"

#include <array>
#include <charconv>
#include <cmath>

namespace ashlar {
namespace {

/// Kept out of line: GCC 12's vectoriser drops a conversion to float that is converted back.
[[gnu::noinline]] double as_float(double value) { return float(value); }

double as_text(double value) {
  std::array<char, 32> text{};
  const char* const end =
      std::to_chars(text.begin(), text.end(), float(value), std::chars_format::scientific).ptr;
  std::from_chars(text.begin(), end, value);
  return value;
}

}  // namespace

Vec3d Rounding::operator()(Vec3d position) const {
  const Vec3d p = position - offset;
  if (to == To::doubles) return p;
  if (to == To::steps)
    return Vec3d{std::round(p.x / step), std::round(p.y / step), std::round(p.z / step)} * step;
  const auto round = to == To::floats ? as_float : as_text;
  return {round(p.x), round(p.y), round(p.z)};
}

bool needs_doubles(double voxels, double voxel) {
  return std::sqrt(3.0) * voxels * 0x1p-24 > 0.01 || voxel < 1e-30 || voxels * voxel > 1e30;
}

}  // namespace ashlar
