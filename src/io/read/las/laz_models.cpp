#include "src/io/read/las/laz_models.hpp"

#include <bit>

namespace ashlar::las {

void BitModel::adapt() {
  total_ += period_;
  if (total_ > 1U << precision) {
    zeros_ = (zeros_ + 1) / 2;
    total_ = std::max((total_ + 1) / 2, zeros_ + 1);
  }
  share_ = zeros_ * (0x80000000U / total_) >> (31 - precision);
  until_adapt_ = period_ = std::min(5 * period_ / 4, 64U);
}

void SymbolModel::adapt() {
  constexpr std::uint32_t whole = 1U << precision;
  const bool first = cells_.empty();
  if (first) {
    const std::uint32_t buckets = std::clamp(std::bit_ceil(symbols_), 64U, 256U);
    bucket_shift_ = precision - std::countr_zero(buckets);
    cells_.assign(2 * symbols_ + 1 + buckets, 1);
    period_ = symbols_;
  }
  std::uint16_t* const starts = cells_.data();
  std::uint16_t* const counts = starts + symbols_ + 1;
  std::uint16_t* const buckets = counts + symbols_;
  total_ += period_;
  if (total_ > whole) {
    total_ = 0;
    for (std::uint32_t s = 0; s < symbols_; ++s) {
      counts[s] = (counts[s] + 1) / 2;
      total_ += counts[s];
    }
  }
  const std::uint32_t scale = 0x80000000U / total_;
  for (std::uint32_t s = 0, below = 0; s < symbols_; below += counts[s++])
    starts[s] = scale * below >> (31 - precision);
  starts[symbols_] = whole;
  for (std::uint32_t b = 0, s = 0; b < whole >> bucket_shift_; ++b) {
    while (starts[s + 1] <= b << bucket_shift_) ++s;
    buckets[b] = s;
  }
  until_adapt_ = period_ =
      first ? (symbols_ + 6) / 2 : std::min(5 * period_ / 4, 8 * (symbols_ + 6));
}

IntegerModel::IntegerModel(std::uint32_t bits, std::size_t contexts)
    : widths(models(contexts, bits + 1)) {
  values.reserve(bits + 1);
  for (std::uint32_t width = 0; width <= bits; ++width)
    values.emplace_back(1U << std::min(width, modelled_bits));
}

std::uint32_t pointwise_return_kind(std::uint32_t returns, std::uint32_t number) {
  static constexpr char hex_digits[8][9] = {"fedcba98", "e0136aa9", "d1247bba", "c3458ccb",
                                            "b6789ddc", "aabcdeed", "9abcdefe", "89abcdef"};
  const char digit = hex_digits[returns][number];
  return digit <= '9' ? digit - '0' : digit - 'a' + 10;
}

std::uint32_t layered_return_kind(std::uint32_t returns, std::uint32_t number) {
  static constexpr char digits[16][17] = {
      "0123453445555555", "1013333333333333", "2124444444433333", "3345444444444444",
      "4344544444444444", "5344454444444444", "3344445444444444", "4344444544444444",
      "4344444454444444", "5344444445444444", "5344444444544444", "5334444444455444",
      "5334444444455544", "5334444444445554", "5334444444444555", "5334444444444455"};
  return digits[returns][number] - '0';
}

}  // namespace ashlar::las
