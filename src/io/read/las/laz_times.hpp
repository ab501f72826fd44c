// GPS times in LAZ. The bits of each are coded as an integer, by multiples of a usual step.
#pragma once

#include "src/io/read/las/range_decoder.hpp"

namespace ashlar::las {

class TimeItem {
 public:
  /// \param version 1 or 2 for pointwise LAZ; more for layered
  TimeItem(int version, std::uint64_t first);

  std::uint64_t decode(RangeDecoder& in);

 private:
  struct Sequence {
    void advance(std::uint32_t by) { time += std::uint64_t(std::int64_t(std::int32_t(by))); }
    /// The fourth step in a row that is no fair multiple becomes the usual one.
    void miss(std::uint32_t actual) {
      advance(actual);
      if (++misses > 3) *this = {time, actual, 0};
    }
    std::uint64_t time = 0;
    std::uint32_t step = 0;
    int misses = 0;
  };

  void decode_one_sequence(RangeDecoder& in);
  void decode_four_sequences(RangeDecoder& in);
  void decode_multiple(RangeDecoder& in, Sequence& sequence, std::uint32_t code);

  int version_;
  SymbolModel without_step_, with_step_;
  IntegerModel steps_{32, 9};
  std::array<Sequence, 4> sequences_{};
  std::uint32_t current_ = 0;
  std::uint32_t newest_ = 0;
};

}  // namespace ashlar::las
