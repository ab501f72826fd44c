// The fields that pointwise LAZ of item version 2 and layered LAZ code alike.
#pragma once

#include <algorithm>

#include "src/io/read/las/las_record.hpp"
#include "src/io/read/las/range_decoder.hpp"

namespace ashlar::las {

/// Moves the point in x and y, by about as much as recent returns of its kind moved.
inline void decode_plane(RangeDecoder& in, PositionModel& model, std::uint32_t kind, bool single,
                         Record& point) {
  const auto move = [&](int axis, RunningMedian& steps, std::uint32_t difference) {
    const std::uint32_t step = steps.get() + difference;
    steps.add(step);
    point.position[axis] += step;
  };
  move(0, model.x_steps[kind], in.difference(model.x, single ? 1 : 0));
  move(1, model.y_steps[kind], in.difference(model.y, model.y_context(single)));
}

/// Low and high bytes are coded apart. Green is expected to move as red did, and blue as both.
inline Rgb decode_colour(RangeDecoder& in, ColourModel& model, const Rgb& last) {
  const std::uint32_t changes = in.symbol(model.changes);
  const auto before = [&](int byte) { return last[byte / 2] >> (byte % 2 * 8) & 255; };
  std::array<int, 6> now{};
  const auto decode = [&](int byte, int trend) {
    now[byte] = before(byte);
    if ((changes >> byte & 1) != 0)
      now[byte] = (std::clamp(now[byte] + trend, 0, 255) + int(in.symbol(model.bytes[byte]))) & 255;
    return now[byte] - before(byte);
  };
  const auto channel = [&](int low) { return std::uint16_t(now[low] | now[low + 1] << 8); };
  const std::array<int, 2> red{decode(0, 0), decode(1, 0)};
  const bool grey = (changes & 64) == 0;
  if (grey) return {channel(0), channel(0), channel(0)};
  for (int half = 0; half < 2; ++half) {
    const int green = decode(2 + half, red[half]);
    decode(4 + half, (red[half] + green) / 2);
  }
  return {channel(0), channel(2), channel(4)};
}

}  // namespace ashlar::las
