// The adaptive models and the predictors of LAZ. Their arithmetic is part of the format: a decoder
// that rounds differently in one place loses the stream.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

namespace ashlar::las {

class BitModel {
 public:
  static constexpr int precision = 13;

  [[nodiscard]] std::uint32_t share_of_zero() const { return share_; }
  void count(bool bit) {
    zeros_ += bit ? 0 : 1;
    if (--until_adapt_ == 0) adapt();
  }

 private:
  void adapt();

  std::uint32_t share_ = 1 << (precision - 1);
  std::uint32_t zeros_ = 1;
  std::uint32_t total_ = 2;
  std::uint32_t period_ = 4;
  std::uint32_t until_adapt_ = 4;
};

/// Allocates on first use, since a chunk has thousands of contexts and meets few of them.
class SymbolModel {
 public:
  static constexpr int precision = 15;

  explicit SymbolModel(std::uint32_t symbols = 256) : symbols_(symbols) {}

  /// Must precede the coding of each symbol.
  void prepare() {
    if (until_adapt_ == 0) adapt();
  }
  /// The symbol whose interval holds `position`, which is below 2^precision.
  [[nodiscard]] std::uint32_t find(std::uint32_t position) const {
    std::uint32_t symbol = cells_[2 * symbols_ + 1 + (position >> bucket_shift_)];
    while (start(symbol + 1) <= position) ++symbol;
    return symbol;
  }
  [[nodiscard]] std::uint32_t start(std::uint32_t symbol) const { return cells_[symbol]; }
  [[nodiscard]] bool is_last(std::uint32_t symbol) const { return symbol + 1 == symbols_; }
  void count(std::uint32_t symbol) {
    ++cells_[symbols_ + 1 + symbol];
    --until_adapt_;
  }

 private:
  void adapt();

  /// The intervals' starts and their end, the counts, and the first symbol of each bucket.
  std::vector<std::uint16_t> cells_;
  std::uint32_t symbols_;
  std::uint32_t bucket_shift_ = 0;
  std::uint32_t total_ = 0;
  std::uint32_t period_ = 0;
  std::uint32_t until_adapt_ = 0;
};

using SymbolModels = std::vector<SymbolModel>;

[[nodiscard]] inline SymbolModels models(std::size_t contexts, std::uint32_t symbols) {
  SymbolModels result(contexts, SymbolModel(symbols));
  return result;
}

/// A difference from a prediction is coded as its width in bits, then as a value of that width, of
/// which only the top `modelled_bits` have a model.
struct IntegerModel {
  static constexpr std::uint32_t modelled_bits = 8;

  explicit IntegerModel(std::uint32_t bits, std::size_t contexts = 1);

  SymbolModels widths;
  SymbolModels values;  ///< By width.
  BitModel zero_or_one;
  std::uint32_t last_width = 0;
};

/// Five sorted values, from which the highest or the lowest gives way to each new one.
class RunningMedian {
 public:
  [[nodiscard]] std::uint32_t get() const { return std::uint32_t(sorted_[2]); }
  void add(std::uint32_t bits) {
    const auto value = std::int32_t(bits);
    const std::int32_t* kept = sorted_.data() + (drop_highest_ ? 0 : 1);
    drop_highest_ = drop_highest_ ? value < sorted_[2] : value <= sorted_[2];
    const auto between = [&](int i) { return std::max(kept[i], std::min(kept[i + 1], value)); };
    sorted_ = {std::min(kept[0], value), between(0), between(1), between(2),
               std::max(kept[3], value)};
  }

 private:
  std::array<std::int32_t, 5> sorted_{};
  bool drop_highest_ = true;
};

/// What predicts positions from item version 2 on.
struct PositionModel {
  [[nodiscard]] std::uint32_t y_context(bool single) const {
    return (single ? 1 : 0) + std::min(x.last_width & ~1U, 20U);
  }
  [[nodiscard]] std::uint32_t z_context(bool single) const {
    return (single ? 1 : 0) + std::min((x.last_width + y.last_width) / 2 & ~1U, 18U);
  }

  IntegerModel x{32, 2}, y{32, 22}, z{32, 20};
  std::array<RunningMedian, 16> x_steps, y_steps;  ///< By the kind of return.
  std::array<std::uint32_t, 8> heights{};          ///< By the level of the return.
};

/// The kinds into which the two schemes sort return `number` of `returns`.
[[nodiscard]] std::uint32_t pointwise_return_kind(std::uint32_t returns, std::uint32_t number);
[[nodiscard]] std::uint32_t layered_return_kind(std::uint32_t returns, std::uint32_t number);

[[nodiscard]] inline std::uint32_t return_level(std::uint32_t returns, std::uint32_t number) {
  return std::min(std::max(returns, number) - std::min(returns, number), 7U);
}

/// What predicts colours from item version 2 on.
struct ColourModel {
  SymbolModel changes{128};
  SymbolModels bytes = models(6, 256);  ///< Low and high, of red, green and blue.
};

}  // namespace ashlar::las
