// Writes chunks of LAZ: point formats 0 to 3 in item version 2, and 6 and 7 in layers.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "src/io/read/las/laz_models.hpp"

namespace ashlar::testing {

struct LasPoint {
  std::array<std::int32_t, 3> position{};
  std::array<std::uint16_t, 3> colour{};
  std::uint8_t classification = 0;
  bool withheld = false;
  std::uint8_t number = 1;
  std::uint8_t returns = 1;
  std::uint8_t channel = 0;

  [[nodiscard]] std::uint8_t legacy_returns() const { return number % 8 | returns % 8 << 3; }
  [[nodiscard]] std::uint8_t legacy_class() const { return classification | (withheld ? 128 : 0); }
  [[nodiscard]] std::uint8_t flags() const { return withheld ? 4 : 0; }
};

template <class T>
std::string bytes_of(T value) {
  return {reinterpret_cast<const char*>(&value), sizeof value};
}

class RangeEncoder {
 public:
  void symbol(las::SymbolModel& model, std::uint32_t value) {
    model.prepare();
    const std::uint32_t unit = range_ >> las::SymbolModel::precision;
    narrow(model.start(value) * unit,
           model.is_last(value) ? range_ : model.start(value + 1) * unit);
    model.count(value);
  }

  void difference(las::IntegerModel& model, std::size_t context, std::uint32_t value) {
    const bool positive = std::int32_t(value) > 0;
    const std::uint32_t width = model.last_width = std::bit_width(positive ? value - 1 : 0 - value);
    symbol(model.widths[context], width);
    if (width == 0) {
      const std::uint32_t split =
          model.zero_or_one.share_of_zero() * (range_ >> las::BitModel::precision);
      narrow(positive ? split : 0, positive ? range_ : split);
      model.zero_or_one.count(positive);
    } else if (width < 32) {
      const std::uint32_t code = positive ? value - 1 : value + (1U << width) - 1;
      const std::uint32_t rest = width - std::min(width, las::IntegerModel::modelled_bits);
      symbol(model.values[width], code >> rest);
      if (rest > 0) raw(rest, code & ((1U << rest) - 1));
    }
  }

  std::string finish() {
    const std::uint32_t middle = range_ / 2;
    narrow(middle, middle + (1U << 24));
    for (int shift = 24; shift >= 0; shift -= 8) bytes_ += char(low_ >> shift);
    return bytes_;
  }

 private:
  void raw(std::uint32_t bits, std::uint32_t value) {
    if (bits > 19) {
      raw(16, value & 0xffff);
      raw(bits - 16, value >> 16);
    } else {
      narrow(value * (range_ >> bits), (value + 1) * (range_ >> bits));
    }
  }

  void narrow(std::uint32_t begin, std::uint32_t end) {
    low_ += begin;
    bool carry = low_ < begin;
    for (std::size_t i = bytes_.size(); carry; carry = bytes_[i] == 0) {
      --i;
      bytes_[i] = char(bytes_[i] + 1);
    }
    for (range_ = end - begin; range_ < 1U << 24; range_ <<= 8, low_ <<= 8)
      bytes_ += char(low_ >> 24);
  }

  std::string bytes_;
  std::uint32_t low_ = 0;
  std::uint32_t range_ = 0xffffffff;
};

inline void encode_colour(RangeEncoder& out, las::ColourModel& model,
                          std::array<std::uint16_t, 3> last, std::array<std::uint16_t, 3> now) {
  const auto a = std::bit_cast<std::array<std::uint8_t, 6>>(last);
  const auto b = std::bit_cast<std::array<std::uint8_t, 6>>(now);
  const bool grey = now[0] == now[1] && now[0] == now[2];
  std::uint32_t changes = grey ? 0 : 64;
  for (int i = 0; i < 6; ++i) changes |= a[i] != b[i] ? 1 << i : 0;
  out.symbol(model.changes, changes);
  for (const int i : {0, 1, 2, 4, 3, 5}) {
    if (a[i] == b[i] || (grey && i >= 2)) continue;
    const int red = b[i % 2] - a[i % 2];
    const int trend = i < 2 ? 0 : i < 4 ? red : (red + b[i - 2] - a[i - 2]) / 2;
    out.symbol(model.bytes[i], (b[i] - std::clamp(a[i] + trend, 0, 255)) & 255);
  }
}

inline void encode_position(RangeEncoder& plane, RangeEncoder& height, las::PositionModel& model,
                            std::uint32_t kind, std::uint32_t level, bool single,
                            const LasPoint& last, const LasPoint& now) {
  const std::uint32_t x = std::uint32_t(now.position[0]) - std::uint32_t(last.position[0]);
  const std::uint32_t y = std::uint32_t(now.position[1]) - std::uint32_t(last.position[1]);
  plane.difference(model.x, single ? 1 : 0, x - model.x_steps[kind].get());
  plane.difference(model.y, model.y_context(single), y - model.y_steps[kind].get());
  height.difference(model.z, model.z_context(single), now.position[2] - model.heights[level]);
  model.x_steps[kind].add(x);
  model.y_steps[kind].add(y);
  model.heights[level] = now.position[2];
}

/// What follows the chunk's plain record. Times and extra bytes never change.
inline std::string encode_pointwise(std::span<const LasPoint> points, int format, int extra_bytes) {
  RangeEncoder out;
  las::SymbolModel changes(64);
  las::SymbolModel time(6);
  las::SymbolModels returns = las::models(256, 256);
  las::SymbolModels classes = las::models(256, 256);
  las::SymbolModels extra = las::models(extra_bytes, 256);
  las::PositionModel position;
  las::ColourModel colour;
  for (std::size_t i = 1; i < points.size(); ++i) {
    const LasPoint& last = points[i - 1];
    const LasPoint& now = points[i];
    const bool new_returns = now.legacy_returns() != last.legacy_returns();
    const bool new_class = now.legacy_class() != last.legacy_class();
    out.symbol(changes, (new_returns ? 32 : 0) | (new_class ? 8 : 0));
    if (new_returns) out.symbol(returns[last.legacy_returns()], now.legacy_returns());
    if (new_class) out.symbol(classes[last.legacy_class()], now.legacy_class());
    const std::uint32_t n = now.returns % 8;
    const std::uint32_t r = now.number % 8;
    encode_position(out, out, position, las::pointwise_return_kind(n, r), las::return_level(n, r),
                    n == 1, last, now);
    if (format % 2 == 1) out.symbol(time, 0);
    if (format >= 2) encode_colour(out, colour, last.colour, now.colour);
    for (las::SymbolModel& model : extra) out.symbol(model, 0);
  }
  return out.finish();
}

/// As encode_pointwise(), in item version 3 or 4.
inline std::string encode_layered(std::span<const LasPoint> points, int format, int extra_bytes,
                                  int version) {
  struct Channel {
    explicit Channel(const LasPoint& first) : last(first) {
      position.heights.fill(first.position[2]);
    }
    LasPoint last;
    las::SymbolModels changes = las::models(4, 128), returns = las::models(16, 16);
    las::SymbolModels classes = las::models(64, 256), flags = las::models(64, 64);
    las::SymbolModel next{3}, jump{13};
    las::PositionModel position;
  };
  RangeEncoder plane, height, classes, flags, colour;
  std::array<std::optional<Channel>, 4> channels;
  std::array<std::optional<std::array<std::uint16_t, 3>>, 4> colours;
  std::array<las::ColourModel, 4> colour_models;
  int colour_context = points[0].channel;
  channels[colour_context].emplace(points[0]);
  colours[colour_context] = points[0].colour;
  for (std::size_t i = 1; i < points.size(); ++i) {
    const LasPoint& now = points[i];
    Channel& old = *channels[points[i - 1].channel];
    const int turn = (now.channel - points[i - 1].channel) & 3;
    if (!channels[now.channel]) channels[now.channel].emplace(old.last);
    Channel& c = *channels[now.channel];
    const int jump = (now.number - c.last.number) & 15;
    const int code = jump < 2 ? jump : jump == 15 ? 2 : 3;
    const bool new_returns = now.returns != c.last.returns;
    plane.symbol(
        old.changes[(old.last.number == 1 ? 1 : 0) + (old.last.number >= old.last.returns ? 2 : 0)],
        (turn != 0 ? 64 : 0) | (new_returns ? 4 : 0) | code);
    if (turn != 0) plane.symbol(old.next, turn - 1);
    if (new_returns) plane.symbol(c.returns[c.last.returns], now.returns);
    if (code == 3) plane.symbol(c.jump, jump - 2);
    encode_position(plane, height, c.position,
                    2 * las::layered_return_kind(now.returns, now.number),
                    las::return_level(now.returns, now.number), now.returns == 1, c.last, now);
    const int only = now.number == 1 && now.returns <= 1 ? 1 : 0;
    classes.symbol(c.classes[c.last.classification % 32 * 2 + only], now.classification);
    flags.symbol(c.flags[c.last.flags()], now.flags());
    c.last = now;

    const int context = version == 4 || turn != 0 ? now.channel : 0;
    auto& last = colours[version == 4 || !colours[context] ? context : colour_context];
    if (!last) last = colours[colour_context];
    encode_colour(colour, colour_models[context], *last, now.colour);
    last = now.colour;
    colour_context = context;
  }
  std::vector<std::string> layers{plane.finish(), height.finish(), classes.finish(),
                                  flags.finish()};
  layers.resize(9);
  if (format == 7) layers.push_back(colour.finish());
  layers.resize(layers.size() + extra_bytes);
  std::string bytes = bytes_of(std::uint32_t(points.size()));
  for (const std::string& layer : layers) bytes += bytes_of(std::uint32_t(layer.size()));
  for (const std::string& layer : layers) bytes += layer;
  return bytes;
}

}  // namespace ashlar::testing
