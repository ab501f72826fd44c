// The types of PLY properties, and their binary form.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include "src/io/read/decode/field_names.hpp"

namespace ashlar {

enum class PlyType { i8, u8, i16, u16, i32, u32, i64, u64, f32, f64 };

/// Calls `function` with a zero of the matching C++ type.
template <class Function>
auto with_type(PlyType type, const Function& function) {
  // clang-format off
  switch (type) {
    case PlyType::i8: return function(std::int8_t{});
    case PlyType::u8: return function(std::uint8_t{});
    case PlyType::i16: return function(std::int16_t{});
    case PlyType::u16: return function(std::uint16_t{});
    case PlyType::i32: return function(std::int32_t{});
    case PlyType::u32: return function(std::uint32_t{});
    case PlyType::i64: return function(std::int64_t{});
    case PlyType::u64: return function(std::uint64_t{});
    case PlyType::f32: return function(float{});
    case PlyType::f64: break;
  }
  // clang-format on
  return function(double{});
}

inline std::size_t size_of(PlyType type) {
  constexpr std::array<std::size_t, 10> sizes{1, 1, 2, 2, 4, 4, 8, 8, 4, 8};
  return sizes[std::size_t(type)];
}

inline bool is_real(PlyType type) { return type == PlyType::f32 || type == PlyType::f64; }

inline FieldStorage storage_of(PlyType type) {
  if (is_real(type)) return FieldStorage::fractions;
  return type == PlyType::u32 || size_of(type) > 4 ? FieldStorage::beyond_int32
                                                   : FieldStorage::whole;
}

/// Reads a value at any alignment.
template <class T>
T load_scalar(const char* at, std::endian order) {
  std::array<char, sizeof(T)> bytes{};
  std::memcpy(bytes.data(), at, sizeof(T));
  if (order != std::endian::native) std::reverse(bytes.begin(), bytes.end());
  return std::bit_cast<T>(bytes);
}

}  // namespace ashlar
