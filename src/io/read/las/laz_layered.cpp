// Point formats 6 to 10. Each group of fields has a stream of its own, a layer, so the unused ones
// are skipped. A layer is empty where its fields do not change within the chunk.
#include <deque>
#include <vector>

#include "src/io/read/las/laz_chunk.hpp"
#include "src/io/read/las/laz_fields.hpp"
#include "src/io/read/las/laz_times.hpp"

namespace ashlar::las {
namespace {

/// What is known of one of the four scanner channels.
struct Channel {
  Channel(const Record& first, std::uint32_t first_number, std::uint32_t first_returns)
      : point(first), number(first_number), returns(first_returns), times(3, first.time) {
    position.heights.fill(first.position[2]);
    intensities.fill(first.intensity);
  }

  Record point;
  std::uint32_t number;
  std::uint32_t returns;
  bool time_changed = false;
  TimeItem times;

  SymbolModels changes = models(8, 128);
  SymbolModel next_channel{3};
  SymbolModels next_returns = models(16, 16);
  SymbolModels next_number = models(16, 16);
  SymbolModel number_jump{13};
  PositionModel position;
  SymbolModels classes = models(64, 256);
  SymbolModels flags = models(64, 64);
  IntegerModel intensity{16, 4};
  std::array<std::uint16_t, 8> intensities{};
  IntegerModel angle{16, 2}, source{16};
  SymbolModels user_data = models(64, 256);
};

/// The items after the first 30 bytes of a record.
struct Tail {
  Rgb colour;
  std::uint16_t infrared;
  std::string extra_bytes;
};

struct TailContext {
  explicit TailContext(const Tail& first)
      : last(first), extra(models(first.extra_bytes.size(), 256)) {}

  Tail last;
  ColourModel colour;
  SymbolModel infrared_changes{4};
  SymbolModels infrared = models(2, 256);
  SymbolModels extra;
};

class LayeredChunk final : public ChunkDecoder {
 public:
  LayeredChunk(const Header& header, std::string_view first, InputStream& input)
      : header_(header), items_(*header.compression) {
    Record point = parse_record(header, first);
    channel_ = tail_context_ = point.flags >> 4 & 3;
    // The coded flags lack the channel's two bits.
    point.flags = (point.flags & 15) | (point.flags >> 6 << 4);
    const auto returns = load<std::uint8_t>(first, 14);
    channels_[channel_] = std::make_unique<Channel>(point, returns & 15, returns >> 4);
    const std::vector<bool>& wanted_extra = header.details.extra_bytes;
    tails_[channel_] = std::make_unique<TailContext>(
        Tail{point.colour, point.infrared,
             std::string(first.substr(header.extra_at, wanted_extra.size()))});

    const auto next_word = [&] { return load<std::uint32_t>(take(input, 4, "a chunk"), 0); };
    points_ = next_word();
    std::vector<std::uint32_t> sizes(items_.layers);
    for (std::uint32_t& size : sizes) size = next_word();
    std::vector<RangeDecoder*> wanted{&plane_, &height_, &classes_, &flags_, &intensity_};
    for (RangeDecoder* layer : {&angle_, &user_data_, &source_, &time_})
      wanted.push_back(header.details.any ? layer : nullptr);
    if (items_.colour != 0) wanted.push_back(&colour_);
    if (has_infrared(header) && header.details.any) wanted.push_back(&infrared_);
    wanted.resize(sizes.size() - items_.extra_bytes);
    for (const bool byte : wanted_extra) {
      RangeDecoder& layer = extra_.emplace_back();
      wanted.push_back(byte ? &layer : nullptr);
    }
    for (std::size_t i = 0; i < sizes.size(); ++i) {
      if (i < wanted.size() && wanted[i] != nullptr && sizes[i] > 0) {
        wanted[i]->detach(input, sizes[i]);
      } else {
        skip_to(input, input.offset() + sizes[i], "the end of a chunk");
      }
    }
    if (!plane_.is_open() && points_ != 1)
      input.fail_at_byte("a chunk has no positions", copy_again);
  }

  void decode(std::span<Record> records, std::string& extra) override {
    for (Record& record : records) {
      const std::uint32_t previous_channel = channel_;
      record = next_point();
      // Version 3 tells the later items of a channel only at the point that switches to it.
      const bool told = items_.point >= 4 || channel_ != previous_channel;
      const Tail& tail = next_tail(told ? channel_ : 0);
      record.colour = tail.colour;
      record.infrared = tail.infrared;
      append_extra_bytes(header_, tail.extra_bytes, extra);
    }
  }

  void finish() override {
    for (const RangeDecoder* layer : {&plane_, &height_, &classes_, &flags_, &colour_}) {
      if (layer->unread() > spare_bytes)
        layer->fail("a chunk is damaged: its points end before its data does");
    }
  }

  [[nodiscard]] std::optional<std::uint32_t> points() const override { return points_; }

 private:
  const Record& next_point() {
    Channel& old = *channels_[channel_];
    const std::uint32_t changes =
        plane_.symbol(old.changes[(old.number == 1 ? 1 : 0) + (old.number >= old.returns ? 2 : 0) +
                                  (old.time_changed ? 4 : 0)]);
    if ((changes & 64) != 0) {
      channel_ = (channel_ + 1 + plane_.symbol(old.next_channel)) % 4;
      if (!channels_[channel_])
        channels_[channel_] = std::make_unique<Channel>(old.point, old.number, old.returns);
    }
    Channel& c = *channels_[channel_];
    c.time_changed = (changes & 16) != 0;
    if ((changes & 4) != 0) c.returns = plane_.symbol(c.next_returns[c.returns]);
    c.number = next_number(c, changes & 3) % 16;

    const bool single = c.returns == 1;
    const std::uint32_t kind =
        2 * layered_return_kind(c.returns, c.number) + (c.time_changed ? 1 : 0);
    decode_plane(plane_, c.position, kind, single, c.point);
    if (height_.is_open()) {
      c.point.position[2] = c.position.heights[return_level(c.returns, c.number)] +=
          height_.difference(c.position.z, c.position.z_context(single));
    }
    if (classes_.is_open()) {
      const bool first_and_last = c.number == 1 && c.returns <= 1;
      c.point.classification =
          classes_.symbol(c.classes[c.point.classification % 32 * 2 + (first_and_last ? 1 : 0)]);
    }
    if (flags_.is_open()) c.point.flags = flags_.symbol(c.flags[c.point.flags]);
    if (intensity_.is_open()) {
      const std::uint32_t place = (c.number == 1 ? 2 : 0) + (c.number >= c.returns ? 1 : 0);
      c.point.intensity = c.intensities[2 * place + (c.time_changed ? 1 : 0)] +=
          intensity_.difference(c.intensity, place);
    }
    if (header_.details.any) next_details(c, changes);
    return c.point;
  }

  void next_details(Channel& c, std::uint32_t changes) {
    Record& point = c.point;
    point.return_number = c.number;
    point.returns = c.returns;
    if (angle_.is_open() && (changes & 8) != 0)
      point.angle += angle_.difference(c.angle, c.time_changed ? 1 : 0);
    if (user_data_.is_open()) point.user_data = user_data_.symbol(c.user_data[point.user_data / 4]);
    if (source_.is_open() && (changes & 32) != 0) point.source += source_.difference(c.source);
    if (time_.is_open() && c.time_changed) point.time = c.times.decode(time_);
  }

  std::uint32_t next_number(Channel& c, std::uint32_t code) {
    if (code < 2) return c.number + code;
    if (code == 2) return c.number + 15;
    return c.time_changed ? plane_.symbol(c.next_number[c.number])
                          : c.number + 2 + plane_.symbol(c.number_jump);
  }

  const Tail& next_tail(std::uint32_t number) {
    Tail* last = &tails_[tail_context_]->last;
    const bool fresh = !tails_[number];
    if (fresh) tails_[number] = std::make_unique<TailContext>(*last);
    TailContext& context = *tails_[number];
    // On returning to a context, version 3 takes its models but stays with the other's values.
    if (fresh || items_.point >= 4) last = &context.last;
    tail_context_ = number;
    if (colour_.is_open()) last->colour = decode_colour(colour_, context.colour, last->colour);
    if (infrared_.is_open()) {
      const std::uint32_t changes = infrared_.symbol(context.infrared_changes);
      std::array<std::uint32_t, 2> bytes{last->infrared & 255U, std::uint32_t(last->infrared >> 8)};
      for (int i = 0; i < 2; ++i) {
        if ((changes >> i & 1) != 0) bytes[i] += infrared_.symbol(context.infrared[i]);
      }
      last->infrared = bytes[1] << 8U | (bytes[0] & 255U);
    }
    for (std::size_t i = 0; i < extra_.size(); ++i) {
      char& byte = last->extra_bytes[i];
      if (extra_[i].is_open()) byte = char(byte + extra_[i].symbol(context.extra[i]));
    }
    return *last;
  }

  const Header& header_;
  Compression items_;
  std::uint32_t points_ = 0;
  RangeDecoder plane_, height_, classes_, flags_, intensity_, colour_;
  RangeDecoder angle_, user_data_, source_, time_, infrared_;
  std::deque<RangeDecoder> extra_;
  std::array<std::unique_ptr<Channel>, 4> channels_;
  std::array<std::unique_ptr<TailContext>, 4> tails_;
  std::uint32_t channel_ = 0;
  std::uint32_t tail_context_ = 0;
};

}  // namespace

std::unique_ptr<ChunkDecoder> open_layered_chunk(const Header& header, std::string_view first,
                                                 InputStream& input) {
  return std::make_unique<LayeredChunk>(header, first, input);
}

}  // namespace ashlar::las
