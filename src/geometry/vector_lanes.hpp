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

[[gnu::always_inline]] inline VectorLanes either(const IntLanes& mask, const VectorLanes& set,
                                                 const VectorLanes& clear) {
  return {either(mask, set.x, clear.x), either(mask, set.y, clear.y), either(mask, set.z, clear.z)};
}

}  // namespace ashlar
