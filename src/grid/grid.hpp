#pragma once

#include <boost/core/noinit_adaptor.hpp>
#include <cassert>
#include <cstddef>
#include <vector>

#include "src/base/bounds_check.hpp"
#include "src/grid/box.hpp"

namespace ashlar {

/// One value for every voxel of a box, x running fastest.
template <class T, class Allocator = std::allocator<T>>
class Grid {
 public:
  explicit Grid(Box box) : box_(box), values_(box.volume()) {}
  Grid(Box box, T fill) : box_(box), values_(box.volume(), fill) {}

  [[nodiscard]] Box box() const { return box_; }
  /// How far apart in memory two voxels are that differ by `step`.
  [[nodiscard]] int offset(Vec3i step) const {
    return step.x + step.y * stride_.y + step.z * stride_.z;
  }
  [[nodiscard]] int stride(int axis) const { return stride_[axis]; }

  T& operator[](Vec3i v) { return values_[index(v)]; }
  const T& operator[](Vec3i v) const { return values_[index(v)]; }
  [[nodiscard]] T* data() { return values_.data(); }
  [[nodiscard]] const T* data() const { return values_.data(); }
  [[nodiscard]] int size() const { return int(values_.size()); }

 private:
  [[nodiscard]] int index(Vec3i v) const {
    ASHLAR_CHECK_BOUNDS(box_.contains(v));
    return offset(v - box_.low);
  }

  Box box_;
  Vec3i stride_{1, box_.size().x, box_.size().x* box_.size().y};
  std::vector<T, Allocator> values_;
};

/// For numbers that are read only where they were written. A surface touches a small part of a
/// brick, and clearing the rest would cost more than the work.
template <class T>
using UnclearedGrid = Grid<T, boost::noinit_adaptor<std::allocator<T>>>;

/// Replaces each value by `filter(before, value, after)` along each axis in turn. The outermost
/// `apart` layers of voxels are left meaningless.
template <class T, class Filter>
void filter_each_axis(Grid<T>& grid, Filter filter, int apart = 1) {
  Grid<T> other(grid.box());
  for (int axis = 0; axis < 3; ++axis) {
    const int step = apart * grid.stride(axis);
    const int end = grid.size() - step;
    const T* __restrict in = grid.data();
    T* __restrict out = other.data();
    for (int i = step; i < end; ++i) out[i] = T(filter(in[i - step], in[i], in[i + step]));
    std::swap(grid, other);
  }
}

}  // namespace ashlar
