#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

namespace ashlar {

/// How far the faces at a vertex may still be moved, in voxels of its level, packed into a byte.
/// The scale has 16 steps to an octave, from 2^-14 to 4, and rounds down. Zero means none.
struct Slack {
  [[nodiscard]] static std::uint8_t pack(float voxels) {
    return std::uint8_t(std::clamp((std::bit_cast<std::int32_t>(voxels) >> shift) - bias, 0, 255));
  }
  [[nodiscard]] static float unpack(std::uint8_t code) {
    return code == 0 ? 0 : std::bit_cast<float>((code + bias) << shift);
  }

 private:
  static constexpr int shift = 19, bias = (127 - 14) << 4;
};

}  // namespace ashlar
