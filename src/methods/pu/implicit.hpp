// The partition of unity: the sites' linear functions, blended.
#pragma once

#include <span>
#include <vector>

#include "src/grid/grid.hpp"
#include "src/methods/pu/site.hpp"

namespace ashlar::pu {

class Implicit {
 public:
  /// \param sites in key order, so that sums round alike in every brick \param box where it is
  /// asked
  Implicit(std::span<const Site> sites, Box box);

  struct Value {
    float distance = 0;
    Vec3f gradient;  ///< Of the functions, blended likewise.
  };
  /// \param offset from the centre of `near`, in voxels
  [[nodiscard]] Value at(const Site& near, Vec3f offset = {}) const;

 private:
  /// What a site adds to a blend.
  struct Ball {
    Vec3i centre;  ///< In eighths, as is the next.
    float radius = 0;
    Vec3f gradient;
    float value = 0;
  };

  Grid<std::uint32_t> first_;  ///< For bins of 4^3 voxels, where their list starts.
  std::vector<std::uint32_t> lists_;
  /// Beside each entry of those, a signed byte each: the ball's centre from the bin's corner, and
  /// its radius.
  std::vector<std::int32_t> outlines_;
  std::vector<Ball> balls_;
};

}  // namespace ashlar::pu
