// Point formats 0 to 5. All fields share one stream, so even the unused ones must be decoded.
#include "src/io/read/las/laz_chunk.hpp"
#include "src/io/read/las/laz_fields.hpp"
#include "src/io/read/las/laz_times.hpp"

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
    if ((changes & 4) != 0) point.angle += in.difference(old_angle_, width < 3 ? 1 : 0);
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
    if ((changes & 4) != 0) point.angle += in.symbol(angle_[returns_.value >> 6 & 1]);
    finish_point(in, changes, point);

    const bool single = returns == 1;
    decode_plane(in, position_, kind, single, point);
    point.position[2] = position_.heights[return_level(returns, number)] +=
        in.difference(position_.z, position_.z_context(single));
  }

 private:
  void finish_point(RangeDecoder& in, std::uint32_t changes, Record& point) {
    if ((changes & 2) != 0) user_.decode(in);
    if ((changes & 1) != 0) point.source += in.difference(source_);
    point.flags = point.classification = class_.value;
    point.user_data = user_.value;
    point.return_number = returns_.value & 7;
    point.returns = returns_.value >> 3 & 7;
  }

  SymbolModel changes_{64};
  ChainedByte returns_, class_, user_;
  IntegerModel intensity_{16, 4}, source_{16}, old_angle_{8, 2};
  SymbolModels angle_ = models(2, 256);
  PositionModel position_;
  std::array<std::uint16_t, 16> intensities_{};
  std::array<std::array<std::int32_t, 3>, 2> recent_steps_{};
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
      : header_(header),
        items_(*header.compression),
        point_(parse_record(header, first)),
        core_(first),
        time_(items_.time, point_.time),
        old_extra_(8, items_.extra_bytes),
        extra_(models(items_.extra_bytes, 256)),
        extra_bytes_(first.substr(header.extra_at)) {
    in_.borrow(input, bytes);
  }

  void decode(std::span<Record> records, std::string& extra) override {
    for (Record& record : records) {
      if (items_.point == 1) core_.decode_version_1(in_, point_);
      if (items_.point == 2) core_.decode_version_2(in_, point_);
      if (items_.time != 0) point_.time = time_.decode(in_);
      if (items_.colour == 1) old_colour_.decode(in_, point_.colour);
      if (items_.colour == 2) point_.colour = decode_colour(in_, colour_, point_.colour);
      if (items_.wave != 0) wave_.pass(in_);
      for (std::size_t i = 0; i < items_.extra_bytes; ++i)
        extra_bytes_[i] = char(extra_bytes_[i] + (items_.extra == 1 ? in_.difference(old_extra_, i)
                                                                    : in_.symbol(extra_[i])));
      append_extra_bytes(header_, extra_bytes_, extra);
      record = point_;
    }
  }

  void finish() override { in_.release(); }

 private:
  const Header& header_;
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
  std::string extra_bytes_;
};

}  // namespace

std::unique_ptr<ChunkDecoder> open_pointwise_chunk(const Header& header, std::string_view first,
                                                   InputStream& input, std::uint64_t bytes) {
  return std::make_unique<PointwiseChunk>(header, first, input, bytes);
}

}  // namespace ashlar::las
