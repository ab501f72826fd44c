// The nearest of a few candidates, found without a branch.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

namespace ashlar {

/// Of equally near candidates, it keeps the one with the least number.
class Nearest {
 public:
  /// \param squared a squared distance. Those order as their bits do
  void offer(std::uint32_t number, float squared, bool eligible = true) {
    const std::uint64_t bits = std::bit_cast<std::uint32_t>(squared);
    least_ = std::min(least_, bits << 32U | number | -std::uint64_t(!eligible));
  }

  [[nodiscard]] bool found() const { return least_ != UINT64_MAX; }
  /// \pre found()
  [[nodiscard]] std::uint32_t number() const { return std::uint32_t(least_); }

 private:
  std::uint64_t least_ = UINT64_MAX;
};

}  // namespace ashlar
