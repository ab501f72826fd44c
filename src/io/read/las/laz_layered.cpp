// Point formats 6 to 10. Each group of fields has a stream of its own, a layer, so the unused ones
// are skipped. A layer is empty where its fields do not change within the chunk.
#include <vector>

#include "src/io/read/las/laz_chunk.hpp"
#include "src/io/read/las/laz_fields.hpp"

namespace ashlar::las {
namespace {

/// What is known of one of the four scanner channels.
struct Channel {
  Channel(const Record& first, std::uint32_t first_number, std::uint32_t first_returns)
      : point(first), number(first_number), returns(first_returns) {
    position.heights.fill(first.position[2]);
    intensities.fill(first.intensity);
  }

  Record point;
  std::uint32_t number;
  std::uint32_t returns;
  bool time_changed = false;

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
};

struct ColourContext {
  Rgb last;
  ColourModel model = {};
};

class LayeredChunk final : public ChunkDecoder {
 public:
  LayeredChunk(const Header& header, std::string_view first, InputStream& input)
      : items_(*header.compression) {
    Record point = parse_record(header, first);
    channel_ = colour_context_ = point.flags >> 4 & 3;
    // The coded flags lack the channel's two bits.
    point.flags = (point.flags & 15) | (point.flags >> 6 << 4);
    const auto returns = load<std::uint8_t>(first, 14);
    channels_[channel_] = std::make_unique<Channel>(point, returns & 15, returns >> 4);
    colours_[channel_] = std::make_unique<ColourContext>(ColourContext{point.colour});
    first_colour_ = point.colour;

    const auto next_word = [&] { return load<std::uint32_t>(take(input, 4, "a chunk"), 0); };
    points_ = next_word();
    std::vector<std::uint32_t> sizes(items_.layers);
    for (std::uint32_t& size : sizes) size = next_word();
    const std::array<RangeDecoder*, 10> wanted{
        &plane_, &height_, &classes_, &flags_, items_.colour == 0 ? &intensity_ : nullptr,
        nullptr, nullptr,  nullptr,   nullptr, items_.colour != 0 ? &colour_ : nullptr};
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

  void decode(std::span<Record> records) override {
    for (Record& record : records) {
      const std::uint32_t previous_channel = channel_;
      record = next_point();
      // Version 3 tells the colour layer of a channel only at the point that switches to it.
      const bool told = items_.point >= 4 || channel_ != previous_channel;
      record.colour = colour_.is_open() ? next_colour(told ? channel_ : 0) : first_colour_;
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
    return c.point;
  }

  std::uint32_t next_number(Channel& c, std::uint32_t code) {
    if (code < 2) return c.number + code;
    if (code == 2) return c.number + 15;
    return c.time_changed ? plane_.symbol(c.next_number[c.number])
                          : c.number + 2 + plane_.symbol(c.number_jump);
  }

  Rgb next_colour(std::uint32_t context) {
    Rgb* last = &colours_[colour_context_]->last;
    const bool fresh = !colours_[context];
    if (fresh) colours_[context] = std::make_unique<ColourContext>(ColourContext{*last});
    // On returning to a context, version 3 takes its models but stays with the other's colour.
    if (fresh || items_.colour >= 4) last = &colours_[context]->last;
    colour_context_ = context;
    return *last = decode_colour(colour_, colours_[context]->model, *last);
  }

  Compression items_;
  std::uint32_t points_ = 0;
  RangeDecoder plane_, height_, classes_, flags_, intensity_, colour_;
  std::array<std::unique_ptr<Channel>, 4> channels_;
  std::array<std::unique_ptr<ColourContext>, 4> colours_;
  std::uint32_t channel_ = 0;
  std::uint32_t colour_context_ = 0;
  Rgb first_colour_{};
};

}  // namespace

std::unique_ptr<ChunkDecoder> open_layered_chunk(const Header& header, std::string_view first,
                                                 InputStream& input) {
  return std::make_unique<LayeredChunk>(header, first, input);
}

}  // namespace ashlar::las
