// Point formats 0 to 5. All fields share one stream, so even the unused ones must be decoded, but
// their values are kept only where they choose the model of a later symbol.
#include "src/io/read/las/laz_chunk.hpp"
#include "src/io/read/las/laz_fields.hpp"

namespace ashlar::las {
namespace {

/// A byte whose model is chosen by its previous value.
struct ChainedByte {
  explicit ChainedByte(char first) : value(std::uint8_t(first)) {}
  void decode(RangeDecoder& in) { value = in.symbol(by_previous[value]); }

  std::uint8_t value;
  SymbolModels by_previous = models(256, 256);
};

/// The 20 bytes that begin every record.
class CoreItem {
 public:
  explicit CoreItem(std::string_view first)
      : returns_(first[14]), class_(first[15]), user_(first[17]) {}

  void decode_version_1(RangeDecoder& in, Record& point) {
    const auto step = [&](int axis, std::uint32_t difference) {
      auto& s = recent_steps_[axis];
      const std::int32_t median =
          std::max(std::min(s[0], s[1]), std::min(std::max(s[0], s[1]), s[2]));
      const std::uint32_t moved = std::uint32_t(median) + difference;
      s = {s[1], s[2], std::int32_t(moved)};
      point.position[axis] += moved;
    };
    step(0, in.difference(position_.x));
    step(1, in.difference(position_.y, std::min(position_.x.last_width, 19U)));
    const std::uint32_t width = (position_.x.last_width + position_.y.last_width) / 2;
    point.position[2] += in.difference(position_.z, std::min(width, 19U));

    const std::uint32_t changes = in.symbol(changes_);
    if ((changes & 32) != 0) point.intensity += in.difference(intensity_);
    if ((changes & 16) != 0) returns_.decode(in);
    if ((changes & 8) != 0) class_.decode(in);
    if ((changes & 4) != 0) in.difference(old_angle_, width < 3 ? 1 : 0);
    finish_point(in, changes, point);
  }

  void decode_version_2(RangeDecoder& in, Record& point) {
    const std::uint32_t changes = in.symbol(changes_);
    if ((changes & 32) != 0) returns_.decode(in);
    const std::uint32_t number = returns_.value & 7;
    const std::uint32_t returns = returns_.value >> 3 & 7;
    const std::uint32_t kind = pointwise_return_kind(returns, number);
    if ((changes & 16) != 0) intensities_[kind] += in.difference(intensity_, std::min(kind, 3U));
    point.intensity = intensities_[kind];
    if ((changes & 8) != 0) class_.decode(in);
    if ((changes & 4) != 0) in.symbol(angle_[returns_.value >> 6 & 1]);
    finish_point(in, changes, point);

    const bool single = returns == 1;
    decode_plane(in, position_, kind, single, point);
    point.position[2] = position_.heights[return_level(returns, number)] +=
        in.difference(position_.z, position_.z_context(single));
  }

 private:
  void finish_point(RangeDecoder& in, std::uint32_t changes, Record& point) {
    if ((changes & 2) != 0) user_.decode(in);
    if ((changes & 1) != 0) in.difference(source_);
    point.flags = point.classification = class_.value;
  }

  SymbolModel changes_{64};
  ChainedByte returns_, class_, user_;
  IntegerModel intensity_{16, 4}, source_{16}, old_angle_{8, 2};
  SymbolModels angle_ = models(2, 256);
  PositionModel position_;
  std::array<std::uint16_t, 16> intensities_{};
  std::array<std::array<std::int32_t, 3>, 2> recent_steps_{};
};

/// Times are coded as multiples of a usual step, and whether that step is zero chooses the model.
class TimeItem {
 public:
  explicit TimeItem(int version)
      : without_step_(version == 1 ? 3 : 6), with_step_(version == 1 ? 512 : 516) {}

  void pass_version_1(RangeDecoder& in) {
    Sequence& sequence = sequences_[0];
    const bool stepping = sequence.step != 0;
    const std::uint32_t code = in.symbol(stepping ? with_step_ : without_step_);
    if (code == (stepping ? 510 : 2)) {
      in.raw(32);
      in.raw(32);
    } else if (code == 1) {
      sequence = {sequence.step + in.difference(steps_, stepping ? 1 : 0),
                  stepping ? 0 : sequence.misses};
    } else if (stepping && code == 0) {
      sequence.miss(std::uint32_t(std::int32_t(sequence.step) / 4) + in.difference(steps_, 2));
    } else if (stepping && code < 510) {
      const std::uint32_t step = code * sequence.step + in.difference(steps_, code < 10   ? 3
                                                                              : code < 50 ? 4
                                                                                          : 5);
      if (code == 509) sequence.miss(step);
    }
  }

  /// Four sequences are followed, for scanners whose pulses are stored interleaved.
  void pass_version_2(RangeDecoder& in) {
    while (true) {
      Sequence& sequence = sequences_[current_];
      const bool stepping = sequence.step != 0;
      const std::uint32_t code = in.symbol(stepping ? with_step_ : without_step_);
      const std::uint32_t new_sequence = stepping ? 512 : 2;
      if (code > new_sequence) {
        current_ = (current_ + code - new_sequence) % 4;
        continue;
      }
      if (code == new_sequence) {
        in.difference(steps_, 8);
        in.raw(32);
        current_ = newest_ = (newest_ + 1) % 4;
        sequences_[current_] = {};
      } else if (stepping) {
        pass_multiple(in, sequence, code);
      } else if (code == 1) {
        sequence = {in.difference(steps_, 0), 0};
      }
      return;
    }
  }

 private:
  struct Sequence {
    /// The fourth step in a row that is no fair multiple becomes the usual one.
    void miss(std::uint32_t actual) {
      if (++misses > 3) *this = {actual, 0};
    }
    std::uint32_t step = 0;
    int misses = 0;
  };

  /// Codes up to 500 are that multiple, 501 to 510 are -1 to -10, and 511 is no change.
  void pass_multiple(RangeDecoder& in, Sequence& sequence, std::uint32_t code) {
    if (code == 0) {
      sequence.miss(in.difference(steps_, 7));
    } else if (code == 1) {
      in.difference(steps_, 1);
      sequence.misses = 0;
    } else if (code == 500) {
      sequence.miss(500 * sequence.step + in.difference(steps_, 4));
    } else if (code == 510) {
      sequence.miss(in.difference(steps_, 6) - 10 * sequence.step);
    } else if (code < 510) {
      in.difference(steps_, code < 10 ? 2 : code < 500 ? 3 : 5);
    }
  }

  SymbolModel without_step_, with_step_;
  IntegerModel steps_{32, 9};
  std::array<Sequence, 4> sequences_{};
  std::uint32_t current_ = 0;
  std::uint32_t newest_ = 0;
};

class OldColourItem {
 public:
  void decode(RangeDecoder& in, Rgb& colour) {
    const std::uint32_t changes = in.symbol(changes_);
    for (int byte = 0; byte < 6; ++byte) {
      if ((changes >> byte & 1) == 0) continue;
      const int shift = byte % 2 * 8;
      std::uint16_t& channel = colour[byte / 2];
      const std::uint32_t value =
          (std::uint32_t(channel >> shift) + in.difference(bytes_, byte)) & 255;
      channel = (channel & (0xff00U >> shift)) | value << shift;
    }
  }

 private:
  SymbolModel changes_{64};
  IntegerModel bytes_{8, 6};
};

class WaveItem {
 public:
  void pass(RangeDecoder& in) {
    in.symbol(descriptor_);
    offset_code_ = in.symbol(offset_codes_[offset_code_]);
    if (offset_code_ == 2) in.difference(offset_);
    if (offset_code_ == 3) {
      in.raw(32);
      in.raw(32);
    }
    in.difference(size_);
    in.difference(location_);
    for (int axis = 0; axis < 3; ++axis) in.difference(direction_, axis);
  }

 private:
  SymbolModel descriptor_;
  SymbolModels offset_codes_ = models(4, 4);
  std::uint32_t offset_code_ = 0;
  IntegerModel offset_{32}, size_{32}, location_{32}, direction_{32, 3};
};

class PointwiseChunk final : public ChunkDecoder {
 public:
  PointwiseChunk(const Header& header, std::string_view first, InputStream& input,
                 std::uint64_t bytes)
      : items_(*header.compression),
        point_(parse_record(header, first)),
        core_(first),
        time_(items_.time),
        old_extra_(8, items_.extra_bytes),
        extra_(models(items_.extra_bytes, 256)) {
    in_.borrow(input, bytes);
  }

  void decode(std::span<Record> records) override {
    for (Record& record : records) {
      if (items_.point == 1) core_.decode_version_1(in_, point_);
      if (items_.point == 2) core_.decode_version_2(in_, point_);
      if (items_.time == 1) time_.pass_version_1(in_);
      if (items_.time == 2) time_.pass_version_2(in_);
      if (items_.colour == 1) old_colour_.decode(in_, point_.colour);
      if (items_.colour == 2) point_.colour = decode_colour(in_, colour_, point_.colour);
      if (items_.wave != 0) wave_.pass(in_);
      for (std::size_t i = 0; i < items_.extra_bytes; ++i)
        items_.extra == 1 ? in_.difference(old_extra_, i) : in_.symbol(extra_[i]);
      record = point_;
    }
  }

  void finish() override { in_.release(); }

 private:
  Compression items_;
  RangeDecoder in_;
  Record point_;
  CoreItem core_;
  TimeItem time_;
  OldColourItem old_colour_;
  ColourModel colour_;
  WaveItem wave_;
  IntegerModel old_extra_;
  SymbolModels extra_;
};

}  // namespace

std::unique_ptr<ChunkDecoder> open_pointwise_chunk(const Header& header, std::string_view first,
                                                   InputStream& input, std::uint64_t bytes) {
  return std::make_unique<PointwiseChunk>(header, first, input, bytes);
}

}  // namespace ashlar::las
