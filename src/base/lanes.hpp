// Eight floats that are worked on together. No lane's result depends on another's.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>

namespace ashlar {

// They never cross a call that is not inlined into code for one kind of processor.
#pragma GCC diagnostic ignored "-Wpsabi"

inline constexpr int lane_count = 8;
// In code for plain processors GCC aligns them to 16 bytes, so wide code must expect no more. Clang
// expects 32 behind every reference, whatever it is told, so they must have that.
#ifdef __clang__
inline constexpr int lane_alignment = 32;
#else
inline constexpr int lane_alignment = 16;
#endif
using Lanes [[gnu::vector_size(4 * lane_count), gnu::aligned(lane_alignment)]] = float;
using IntLanes [[gnu::vector_size(4 * lane_count), gnu::aligned(lane_alignment)]] = std::int32_t;

/// Zero where the second is negative. Comparisons of vectors are slow without wide instructions.
[[gnu::always_inline]] inline Lanes unless_negative(const Lanes& value, const Lanes& test) {
  return Lanes(IntLanes(value) & ~(IntLanes(test) >> 31));
}

[[gnu::always_inline]] inline Lanes load_lanes(const float* at) {
  Lanes lanes;
  std::memcpy(&lanes, at, sizeof lanes);
  return lanes;
}

[[gnu::always_inline]] inline void store_lanes(float* at, const Lanes& lanes) {
  std::memcpy(at, &lanes, sizeof lanes);
}

/// A mask: all bits are set where `a < b`. A negative zero counts as below zero.
[[gnu::always_inline]] inline IntLanes below(const Lanes& a, const Lanes& b) {
  return IntLanes(a - b) >> 31;
}
[[gnu::always_inline]] inline IntLanes below(const Lanes& a, float b) {
  return IntLanes(a - b) >> 31;
}
[[gnu::always_inline]] inline IntLanes below(float a, const Lanes& b) {
  return IntLanes(a - b) >> 31;
}
[[gnu::always_inline]] inline IntLanes is_under(const IntLanes& a, int b) { return (a - b) >> 31; }

[[gnu::always_inline]] inline Lanes only_where(const IntLanes& mask, const Lanes& value) {
  return Lanes(mask & IntLanes(value));
}

[[gnu::always_inline]] inline Lanes either(const IntLanes& mask, const Lanes& set,
                                           const Lanes& clear) {
  return Lanes((mask & IntLanes(set)) | (~mask & IntLanes(clear)));
}

[[gnu::always_inline]] inline Lanes at_most(const Lanes& value, float most) {
  return either(below(value, most), value, Lanes{} + most);
}

[[gnu::always_inline]] inline Lanes at_least(const Lanes& value, const Lanes& least) {
  return either(below(value, least), least, value);
}

[[gnu::always_inline]] inline Lanes magnitudes_of(const Lanes& value) {
  return Lanes(IntLanes(value) & INT32_MAX);
}

/// Clamped between `-most` and `most`.
[[gnu::always_inline]] inline Lanes within(const Lanes& value, float most) {
  return Lanes(IntLanes(at_most(magnitudes_of(value), most)) | (IntLanes(value) & INT32_MIN));
}

[[gnu::always_inline]] inline Lanes roots_of(const Lanes& value) {
  Lanes roots{};
  for (int i = 0; i < lane_count; ++i) roots[i] = std::sqrt(value[i]);
  return roots;
}

[[gnu::always_inline]] inline Lanes as_floats(const IntLanes& value) {
  return __builtin_convertvector(value, Lanes);
}

[[gnu::always_inline]] inline IntLanes truncated(const Lanes& value) {
  return __builtin_convertvector(value, IntLanes);
}

[[gnu::always_inline]] inline float least_of(const Lanes& values) {
  using Four [[gnu::vector_size(16)]] = float;
  const auto lesser = [](Four a, Four b) { return a < b ? a : b; };
  const Four four = lesser(__builtin_shufflevector(values, values, 0, 1, 2, 3),
                           __builtin_shufflevector(values, values, 4, 5, 6, 7));
  const Four two = lesser(four, __builtin_shufflevector(four, four, 2, 3, 0, 1));
  return std::min(two[0], two[1]);
}

/// A bit for each lane of a mask.
[[gnu::always_inline]] inline unsigned bits_of(const IntLanes& mask) {
#ifdef __SSE__
  const Lanes signs = Lanes(mask);
  return __builtin_ia32_movmskps(__builtin_shufflevector(signs, signs, 0, 1, 2, 3)) |
         __builtin_ia32_movmskps(__builtin_shufflevector(signs, signs, 4, 5, 6, 7)) << 4;
#else
  unsigned bits = 0;
  for (int i = 0; i < lane_count; ++i) bits |= mask[i] & 1 << i;
  return bits;
#endif
}

[[gnu::always_inline]] inline IntLanes mask_of(unsigned bits) {
  return -(IntLanes{1, 2, 4, 8, 16, 32, 64, 128} & int(bits)) >> 31;
}

/// Calls `visit(number)` for the bits that are set, lowest first.
template <class Bits, class Visit>
[[gnu::always_inline]] inline void for_each_bit(Bits bits, Visit&& visit) {
  for (; bits != 0; bits &= bits - 1) visit(std::countr_zero(bits));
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
