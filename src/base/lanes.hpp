// Eight floats that are worked on together. No lane's result depends on another's.
#pragma once

#include <array>
#include <cstdint>
#include <cstring>

namespace ashlar {

// They never cross a call that is not inlined into code for one kind of processor.
#pragma GCC diagnostic ignored "-Wpsabi"

inline constexpr int lane_count = 8;
using Lanes [[gnu::vector_size(4 * lane_count), gnu::aligned(16)]] = float;
using IntLanes [[gnu::vector_size(4 * lane_count), gnu::aligned(16)]] = std::int32_t;

/// Zero where the second is negative. Comparisons of vectors are slow without wide instructions.
[[gnu::always_inline]] inline Lanes unless_negative(const Lanes& value, const Lanes& test) {
  return Lanes(IntLanes(value) & ~(IntLanes(test) >> 31));
}

/// Tukey's biweight, of a ratio that is already squared.
[[gnu::always_inline]] inline Lanes biweights(const Lanes& squared) {
  const Lanes rest = 1 - squared;
  return unless_negative(rest * rest, rest);
}

[[gnu::always_inline]] inline bool any_set(const Lanes& lanes) {
  std::array<std::uint64_t, lane_count / 2> words{};
  std::memcpy(words.data(), &lanes, sizeof lanes);
  return (words[0] | words[1] | words[2] | words[3]) != 0;
}

}  // namespace ashlar
