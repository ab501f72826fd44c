// A plain three-vector, small enough to lie in mapped records as it is.
#pragma once

#include <algorithm>
#include <cmath>
#include <compare>
#include <cstdint>
#include <limits>
#include <type_traits>

namespace ashlar {

template <class T>
struct Vec3 {
  T x{}, y{}, z{};

  static constexpr Vec3 all(T value) { return {value, value, value}; }
  /// The unit vector along axis 0, 1 or 2.
  static constexpr Vec3 unit(int axis) { return {T(axis == 0), T(axis == 1), T(axis == 2)}; }

  constexpr T& operator[](int axis) { return axis == 0 ? x : axis == 1 ? y : z; }
  constexpr const T& operator[](int axis) const { return axis == 0 ? x : axis == 1 ? y : z; }

  template <class U>
  [[nodiscard]] constexpr Vec3<U> as() const {
    return {U(x), U(y), U(z)};
  }

  friend constexpr Vec3 operator+(Vec3 a, Vec3 b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
  friend constexpr Vec3 operator-(Vec3 a, Vec3 b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
  friend constexpr Vec3 operator-(Vec3 a) { return {-a.x, -a.y, -a.z}; }
  friend constexpr Vec3 operator*(Vec3 a, T s) { return {a.x * s, a.y * s, a.z * s}; }
  friend constexpr Vec3 operator/(Vec3 a, T s) { return {a.x / s, a.y / s, a.z / s}; }
  /// Division by a power of two, rounding down.
  friend constexpr Vec3 operator>>(Vec3 a, int n) { return {a.x >> n, a.y >> n, a.z >> n}; }
  constexpr Vec3& operator+=(Vec3 b) { return *this = *this + b; }
  constexpr Vec3& operator-=(Vec3 b) { return *this = *this - b; }
  // NOLINTNEXTLINE(modernize-use-nullptr): misfires on every defaulted <=>
  friend constexpr auto operator<=>(const Vec3&, const Vec3&) = default;
};

using Vec3d = Vec3<double>;
using Vec3f = Vec3<float>;
using Vec3i = Vec3<std::int32_t>;
using Vec3l = Vec3<std::int64_t>;

template <class T>
constexpr T dot(Vec3<T> a, Vec3<T> b) {
  return a.x * b.x + a.y * b.y + a.z * b.z;
}

template <class T>
constexpr Vec3<T> cross(Vec3<T> a, Vec3<T> b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

template <class T>
constexpr Vec3<T> min(Vec3<T> a, Vec3<T> b) {
  return {std::min(a.x, b.x), std::min(a.y, b.y), std::min(a.z, b.z)};
}

template <class T>
constexpr Vec3<T> max(Vec3<T> a, Vec3<T> b) {
  return {std::max(a.x, b.x), std::max(a.y, b.y), std::max(a.z, b.z)};
}

template <class T>
constexpr T max_component(Vec3<T> a) {
  return std::max({a.x, a.y, a.z});
}

template <class T>
T norm(Vec3<T> a) {
  static_assert(std::is_floating_point_v<T>);
  return std::sqrt(dot(a, a));
}

/// The unit vector along `a`; zero if `a` is zero or not finite.
template <class T>
Vec3<T> normalized(Vec3<T> a) {
  const T length = norm(a);
  return length > 0 && std::isfinite(length) ? a / length : Vec3<T>{};
}

inline bool is_finite(Vec3d a) {
  return std::isfinite(a.x) && std::isfinite(a.y) && std::isfinite(a.z);
}

/// A closed axis-aligned box; empty until a point is added.
struct Bounds {
  Vec3d low = Vec3d::all(std::numeric_limits<double>::infinity());
  Vec3d high = Vec3d::all(-std::numeric_limits<double>::infinity());

  void add(Vec3d p) { *this = {min(low, p), max(high, p)}; }
  void add(const Bounds& b) { *this = {min(low, b.low), max(high, b.high)}; }
  [[nodiscard]] bool empty() const { return !(low.x <= high.x); }
  [[nodiscard]] Vec3d size() const { return high - low; }
  [[nodiscard]] Bounds grown(double by) const {
    return {low - Vec3d::all(by), high + Vec3d::all(by)};
  }
  [[nodiscard]] bool overlaps(const Bounds& b) const {
    return low.x <= b.high.x && b.low.x <= high.x && low.y <= b.high.y && b.low.y <= high.y &&
           low.z <= b.high.z && b.low.z <= high.z;
  }
  [[nodiscard]] bool contains(Vec3d p) const { return overlaps({p, p}); }
};

}  // namespace ashlar
