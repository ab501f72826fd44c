// Eight vectors side by side. Each lane rounds as the functions of `Vec3f` do.
#pragma once

#include "src/base/lanes.hpp"
#include "src/geometry/vec3.hpp"

namespace ashlar {

struct VectorLanes {
  Lanes x, y, z;

  [[gnu::always_inline]] friend VectorLanes operator-(const VectorLanes& a, const VectorLanes& b) {
    return {a.x - b.x, a.y - b.y, a.z - b.z};
  }
  [[gnu::always_inline]] friend VectorLanes operator-(const VectorLanes& a, Vec3f b) {
    return {a.x - b.x, a.y - b.y, a.z - b.z};
  }
  [[gnu::always_inline]] friend VectorLanes operator-(Vec3f a, const VectorLanes& b) {
    return {a.x - b.x, a.y - b.y, a.z - b.z};
  }
  [[gnu::always_inline]] friend VectorLanes operator*(const VectorLanes& a, const Lanes& b) {
    return {a.x * b, a.y * b, a.z * b};
  }
  Vec3f operator[](unsigned lane) const { return {x[lane], y[lane], z[lane]}; }
  void set(unsigned lane, Vec3f vector) {
    x[lane] = vector.x;
    y[lane] = vector.y;
    z[lane] = vector.z;
  }
  [[gnu::always_inline]] void add(Vec3f vector, const Lanes& weights) {
    x += vector.x * weights;
    y += vector.y * weights;
    z += vector.z * weights;
  }
};

[[gnu::always_inline]] inline Lanes dot(const VectorLanes& a, const VectorLanes& b) {
  return a.x * b.x + a.y * b.y + a.z * b.z;
}
[[gnu::always_inline]] inline Lanes dot(const VectorLanes& a, Vec3f b) {
  return a.x * b.x + a.y * b.y + a.z * b.z;
}
[[gnu::always_inline]] inline VectorLanes cross(const VectorLanes& a, const VectorLanes& b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
[[gnu::always_inline]] inline Lanes norm(const VectorLanes& a) { return roots_of(dot(a, a)); }

[[gnu::always_inline]] inline float least_of(const Lanes& values) {
  using Four [[gnu::vector_size(16)]] = float;
  const auto lesser = [](Four a, Four b) { return a < b ? a : b; };
  const Four four = lesser(__builtin_shufflevector(values, values, 0, 1, 2, 3),
                           __builtin_shufflevector(values, values, 4, 5, 6, 7));
  const Four two = lesser(four, __builtin_shufflevector(four, four, 2, 3, 0, 1));
  return std::min(two[0], two[1]);
}

}  // namespace ashlar
