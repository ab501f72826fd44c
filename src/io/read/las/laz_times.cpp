#include "src/io/read/las/laz_times.hpp"

namespace ashlar::las {

TimeItem::TimeItem(int version, std::uint64_t first)
    : version_(version),
      without_step_(version == 1   ? 3
                    : version == 2 ? 6
                                   : 5),
      with_step_(version == 1   ? 512
                 : version == 2 ? 516
                                : 515) {
  sequences_[0].time = first;
}

std::uint64_t TimeItem::decode(RangeDecoder& in) {
  version_ == 1 ? decode_one_sequence(in) : decode_four_sequences(in);
  return sequences_[current_].time;
}

void TimeItem::decode_one_sequence(RangeDecoder& in) {
  Sequence& sequence = sequences_[0];
  const bool stepping = sequence.step != 0;
  const std::uint32_t code = in.symbol(stepping ? with_step_ : without_step_);
  if (code == (stepping ? 510 : 2)) {
    const std::uint64_t low = in.raw(32);
    sequence.time = std::uint64_t{in.raw(32)} << 32U | low;
  } else if (code == 1) {
    sequence.step += in.difference(steps_, stepping ? 1 : 0);
    sequence.advance(sequence.step);
    if (stepping) sequence.misses = 0;
  } else if (stepping && code == 0) {
    sequence.miss(std::uint32_t(std::int32_t(sequence.step) / 4) + in.difference(steps_, 2));
  } else if (stepping && code < 510) {
    const std::size_t context = code < 10 ? 3 : code < 50 ? 4 : 5;
    const std::uint32_t step = code * sequence.step + in.difference(steps_, context);
    code == 509 ? sequence.miss(step) : sequence.advance(step);
  }
}

// Four are followed, for scanners whose pulses are stored interleaved.
void TimeItem::decode_four_sequences(RangeDecoder& in) {
  while (true) {
    Sequence& sequence = sequences_[current_];
    const bool stepping = sequence.step != 0;
    std::uint32_t code = in.symbol(stepping ? with_step_ : without_step_);
    // Layered LAZ says elsewhere that a time is unchanged, and leaves out the code for that.
    if (version_ > 2 && code >= (stepping ? 511 : 0)) ++code;
    const std::uint32_t new_sequence = stepping ? 512 : 2;
    if (code > new_sequence) {
      current_ = (current_ + code - new_sequence) % 4;
      continue;
    }
    if (code == new_sequence) {
      const std::uint32_t high = std::uint32_t(sequence.time >> 32U) + in.difference(steps_, 8);
      current_ = newest_ = (newest_ + 1) % 4;
      sequences_[current_] = {std::uint64_t{high} << 32U | in.raw(32)};
    } else if (stepping) {
      decode_multiple(in, sequence, code);
    } else if (code == 1) {
      sequence = {sequence.time, in.difference(steps_, 0), 0};
      sequence.advance(sequence.step);
    }
    return;
  }
}

// Codes up to 500 are that multiple, 501 to 510 are -1 to -10, and 511 is no change.
void TimeItem::decode_multiple(RangeDecoder& in, Sequence& sequence, std::uint32_t code) {
  if (code == 511) return;
  const std::uint32_t expected = (code <= 500 ? code : 500 - code) * sequence.step;
  if (code == 0 || code == 500 || code == 510) {
    sequence.miss(expected + in.difference(steps_, code == 0 ? 7 : code == 500 ? 4 : 6));
  } else {
    const std::size_t context = code == 1 ? 1 : code < 10 ? 2 : code < 500 ? 3 : 5;
    sequence.advance(expected + in.difference(steps_, context));
    if (code == 1) sequence.misses = 0;
  }
}

}  // namespace ashlar::las
