// Random numbers that are the same on every machine, which the standard distributions are not.
#pragma once

#include <cstdint>

namespace ashlar {

/// The SplitMix64 generator of Steele, Lea and Flood.
class Random {
 public:
  /// The seed is scrambled, so that no simple relation between two seeds makes their streams meet.
  explicit Random(std::uint64_t seed) : state_(scramble(seed)) {}

  std::uint64_t bits() { return scramble(state_ += 0x9e3779b97f4a7c15); }

  /// In [0, 1).
  double uniform() { return double(std::int64_t(bits() >> 11)) * 0x1p-53; }

  /// In [0, bound), with a bias of at most bound / 2^64.
  std::uint64_t below(std::uint64_t bound) {
    return std::uint64_t((__uint128_t(bits()) * bound) >> 64);
  }

 private:
  static std::uint64_t scramble(std::uint64_t x) {
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
    x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
    return x ^ (x >> 31);
  }

  std::uint64_t state_;
};

}  // namespace ashlar
