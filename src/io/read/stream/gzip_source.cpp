#include "src/io/read/stream/gzip_source.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <boost/iostreams/filter/gzip.hpp>
#include <cassert>
#include <utility>

#include "src/base/error.hpp"

namespace ashlar {
namespace {

namespace io = boost::iostreams;

// What a failing call had decoded is lost, so the step is also how exact an error's position is.
constexpr std::size_t step_bytes = 64 << 10;
// Boost keeps a member's name and comment, however long. No sound step consumes this much.
constexpr std::uint64_t most_consumed_per_step = 4 << 20;

/// The compressed bytes as a Boost.Iostreams source.
struct Feed {
  using char_type = char;
  using category = io::source_tag;

  std::unique_ptr<ByteSource> source;
  std::uint64_t consumed = 0;
  std::uint64_t limit = 0;
  bool exhausted = false;

  std::streamsize read(char* bytes, std::streamsize wanted) {
    if (consumed > limit) throw io::gzip_error(io::gzip::bad_header);
    const std::size_t got = source->read({bytes, std::size_t(wanted)});
    consumed += got;
    exhausted = got == 0;
    return exhausted ? -1 : std::streamsize(got);
  }
};

class GzipSource final : public ByteSource {
 public:
  GzipSource(std::filesystem::path path, std::unique_ptr<ByteSource> compressed)
      : path_(std::move(path)), feed_{std::move(compressed)} {}

  std::size_t read(std::span<char> bytes) override {
    feed_.limit = feed_.consumed + most_consumed_per_step;
    std::streamsize got = 0;
    try {
      while (got == 0) got = filter_.read(feed_, bytes.data(), std::min(bytes.size(), step_bytes));
    } catch (const io::gzip_error& error) {
      throw InputError(path_, ByteOffset{produced_}, describe(error),
                       "copy or compress the file again");
    }
    if (got < 0) return 0;
    produced_ += got;
    return got;
  }

  [[nodiscard]] std::optional<std::uint64_t> size() const override { return std::nullopt; }

  void seek(std::uint64_t /*offset*/) override { assert(!"gzip data has no random access"); }

 private:
  [[nodiscard]] std::string describe(const io::gzip_error& error) const {
    if (error.error() == io::gzip::bad_crc) return "the gzip data does not match its checksum";
    return fmt::format("the gzip data {} byte {} of the compressed file",
                       feed_.exhausted ? "ends early, at" : "is damaged before", feed_.consumed);
  }

  std::filesystem::path path_;
  Feed feed_;
  io::gzip_decompressor filter_{io::gzip::default_window_bits, step_bytes};
  std::uint64_t produced_ = 0;
};

}  // namespace

std::unique_ptr<ByteSource> open_gzip(const std::filesystem::path& path,
                                      std::unique_ptr<ByteSource> compressed) {
  return std::make_unique<GzipSource>(path, std::move(compressed));
}

}  // namespace ashlar
