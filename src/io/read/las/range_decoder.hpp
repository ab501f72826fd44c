// The arithmetic decoder under every part of a LAZ file.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "src/io/read/las/laz_models.hpp"
#include "src/io/read/stream/input_stream.hpp"

namespace ashlar::las {

/// Integers are unsigned throughout, since the format relies on their wrapping.
/// Every call throws InputError if it needs more bytes than there are.
class RangeDecoder {
 public:
  RangeDecoder() = default;
  RangeDecoder(const RangeDecoder&) = delete;
  RangeDecoder& operator=(const RangeDecoder&) = delete;

  /// Decodes at most `bytes` from the stream, which nothing else may use until release().
  void borrow(InputStream& input, std::uint64_t bytes);
  /// Leaves the borrowed stream behind the last byte that was needed.
  void release();
  /// Decodes the next `bytes` on its own, and leaves the stream behind them.
  void detach(InputStream& input, std::uint64_t bytes);

  [[nodiscard]] bool is_open() const { return input_ != nullptr; }
  [[nodiscard]] std::uint64_t unread() const { return beyond_window_ + (end_ - at_); }
  [[noreturn]] void fail(std::string_view cause) const;

  std::uint32_t symbol(SymbolModel& model) {
    model.prepare();
    constexpr std::uint32_t highest = (1U << SymbolModel::precision) - 1;
    const std::uint32_t unit = range_ >> SymbolModel::precision;
    const std::uint32_t found = model.find(std::min(value_ / unit, highest));
    const std::uint32_t low = model.start(found) * unit;
    range_ = (model.is_last(found) ? range_ : model.start(found + 1) * unit) - low;
    value_ -= low;
    model.count(found);
    widen();
    return found;
  }

  bool bit(BitModel& model) {
    const std::uint32_t split = model.share_of_zero() * (range_ >> BitModel::precision);
    const bool one = value_ >= split;
    value_ -= one ? split : 0;
    range_ = one ? range_ - split : split;
    model.count(one);
    widen();
    return one;
  }

  /// Up to 32 bits that have no model.
  std::uint32_t raw(std::uint32_t bits) {
    if (bits <= 19) return few_raw(bits);
    const std::uint32_t low = few_raw(16);
    return few_raw(bits - 16) << 16 | low;
  }

  /// What to add to a prediction.
  std::uint32_t difference(IntegerModel& model, std::size_t context = 0) {
    const std::uint32_t width = model.last_width = symbol(model.widths[context]);
    if (width == 0) return bit(model.zero_or_one) ? 1 : 0;
    if (width == 32) return 0x80000000U;
    std::uint32_t value = symbol(model.values[width]);
    if (width > IntegerModel::modelled_bits) {
      const std::uint32_t rest = width - IntegerModel::modelled_bits;
      value = value << rest | raw(rest);
    }
    return value >> (width - 1) != 0 ? value + 1 : value + 1 - (1U << width);
  }

 private:
  std::uint32_t few_raw(std::uint32_t bits) {
    range_ >>= bits;
    const std::uint32_t value = value_ / range_;
    if (value >> bits != 0) fail("the compressed data is damaged");
    value_ -= value * range_;
    widen();
    return value;
  }

  void widen() {
    for (; range_ < 1U << 24; range_ <<= 8) value_ = value_ << 8 | next_byte();
  }
  std::uint8_t next_byte() {
    if (at_ == end_) refill();
    return std::uint8_t(*at_++);
  }
  void refill();
  void start();

  std::uint32_t value_ = 0;
  std::uint32_t range_ = 0;
  const char* at_ = nullptr;
  const char* end_ = nullptr;
  std::size_t window_bytes_ = 0;  ///< Peeked from `input_`, and not yet consumed there.
  std::uint64_t window_end_ = 0;  ///< The file offset of `end_`.
  std::uint64_t beyond_window_ = 0;
  InputStream* input_ = nullptr;
  std::string copy_;
  std::unique_ptr<InputStream> own_input_;
};

}  // namespace ashlar::las
