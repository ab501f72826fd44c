// The libraries are called directly: they alone tell a stream's end from a cut, and take a limit on
// the memory that a header may ask for.
#include "src/io/read/stream/block_compression.hpp"

#include <bzlib.h>
#include <fmt/core.h>
#include <lzma.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <algorithm>
#include <array>
#include <cassert>
#include <new>

#include "src/base/error.hpp"

namespace ashlar {
namespace {

constexpr int largest_window_log = 27;

enum class State { inside, between_streams, damaged, too_large };

// A codec's step takes from the front of `in`, fills the front of `out`, and shortens both.

struct Bzip2 {
  static constexpr std::string_view name = "bzip2";
  bz_stream stream{};

  Bzip2() { begin(); }
  ~Bzip2() { BZ2_bzDecompressEnd(&stream); }
  void begin() {
    if (BZ2_bzDecompressInit(&stream, 0, 0) != BZ_OK) throw std::bad_alloc();
  }
  [[nodiscard]] static std::size_t memory() { return 4 << 20; }

  State step(std::span<char>& in, std::span<char>& out, bool /*last*/) {
    stream.next_in = in.data();
    stream.avail_in = in.size();
    stream.next_out = out.data();
    stream.avail_out = out.size();
    const int status = BZ2_bzDecompress(&stream);
    in = in.last(stream.avail_in);
    out = out.last(stream.avail_out);
    if (status != BZ_STREAM_END) return status == BZ_OK ? State::inside : State::damaged;
    BZ2_bzDecompressEnd(&stream);
    begin();
    return State::between_streams;
  }
};

struct Xz {
  static constexpr std::string_view name = "xz";
  lzma_stream stream{};

  Xz() {
    constexpr std::uint64_t limit = (1 << largest_window_log) + (1 << 20);
    if (lzma_stream_decoder(&stream, limit, LZMA_CONCATENATED) != LZMA_OK) throw std::bad_alloc();
  }
  ~Xz() { lzma_end(&stream); }
  [[nodiscard]] std::size_t memory() const { return lzma_memusage(&stream); }

  State step(std::span<char>& in, std::span<char>& out, bool last) {
    stream.next_in = reinterpret_cast<std::uint8_t*>(in.data());
    stream.avail_in = in.size();
    stream.next_out = reinterpret_cast<std::uint8_t*>(out.data());
    stream.avail_out = out.size();
    const lzma_ret status = lzma_code(&stream, last ? LZMA_FINISH : LZMA_RUN);
    in = in.last(stream.avail_in);
    out = out.last(stream.avail_out);
    if (status == LZMA_STREAM_END) return State::between_streams;
    if (status == LZMA_MEMLIMIT_ERROR) return State::too_large;
    return status == LZMA_OK || status == LZMA_BUF_ERROR ? State::inside : State::damaged;
  }
};

struct Zstd {
  static constexpr std::string_view name = "zstd";
  std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> context{ZSTD_createDCtx(), ZSTD_freeDCtx};

  Zstd() {
    if (!context) throw std::bad_alloc();
    ZSTD_DCtx_setParameter(context.get(), ZSTD_d_windowLogMax, largest_window_log);
  }
  [[nodiscard]] std::size_t memory() const { return ZSTD_sizeof_DCtx(context.get()); }

  State step(std::span<char>& in, std::span<char>& out, bool /*last*/) const {
    ZSTD_inBuffer from{in.data(), in.size(), 0};
    ZSTD_outBuffer to{out.data(), out.size(), 0};
    const std::size_t status = ZSTD_decompressStream(context.get(), &to, &from);
    in = in.subspan(from.pos);
    out = out.subspan(to.pos);
    if (ZSTD_isError(status) == 0) return status == 0 ? State::between_streams : State::inside;
    return ZSTD_getErrorCode(status) == ZSTD_error_frameParameter_windowTooLarge ? State::too_large
                                                                                 : State::damaged;
  }
};

template <class Codec>
class Decompressed final : public ByteSource {
 public:
  Decompressed(std::filesystem::path path, std::unique_ptr<ByteSource> compressed)
      : path_(std::move(path)), compressed_(std::move(compressed)) {}

  std::size_t read(std::span<char> bytes) override {
    bytes = bytes.first(std::min<std::size_t>(bytes.size(), 1 << 20));
    std::span<char> room = bytes;
    while (room.size() == bytes.size()) {
      if (waiting_.empty()) {
        waiting_ = std::span(buffer_).first(compressed_->read(buffer_));
        consumed_ += waiting_.size();
      }
      const bool last = waiting_.empty();
      if (last && state_ == State::between_streams) return 0;
      state_ = codec_.step(waiting_, room, last);
      if (state_ == State::too_large) {
        throw InputError(path_, ByteOffset{produced_},
                         fmt::format("the {} window is larger than 128 MiB", Codec::name),
                         "decompress the file, or compress it with default settings");
      }
      if (state_ == State::damaged) fail("is damaged before");
      if (last && state_ == State::inside && room.size() == bytes.size()) fail("ends early, at");
    }
    produced_ += bytes.size() - room.size();
    return bytes.size() - room.size();
  }

  [[nodiscard]] std::optional<std::uint64_t> size() const override { return std::nullopt; }
  [[nodiscard]] std::size_t memory() const override { return codec_.memory(); }
  void seek(std::uint64_t /*offset*/) override { assert(!"compressed data has no random access"); }

 private:
  [[noreturn]] void fail(std::string_view what) const {
    throw InputError(
        path_, ByteOffset{produced_},
        fmt::format("the {} data {} byte {} of the compressed file", Codec::name, what, consumed_),
        "copy or compress the file again");
  }

  std::filesystem::path path_;
  std::unique_ptr<ByteSource> compressed_;
  Codec codec_;
  State state_ = State::inside;
  std::array<char, 32 << 10> buffer_;
  std::span<char> waiting_;
  std::uint64_t consumed_ = 0;
  std::uint64_t produced_ = 0;
};

}  // namespace

std::unique_ptr<ByteSource> open_bzip2(const std::filesystem::path& path,
                                       std::unique_ptr<ByteSource> compressed) {
  return std::make_unique<Decompressed<Bzip2>>(path, std::move(compressed));
}

std::unique_ptr<ByteSource> open_xz(const std::filesystem::path& path,
                                    std::unique_ptr<ByteSource> compressed) {
  return std::make_unique<Decompressed<Xz>>(path, std::move(compressed));
}

std::unique_ptr<ByteSource> open_zstd(const std::filesystem::path& path,
                                      std::unique_ptr<ByteSource> compressed) {
  return std::make_unique<Decompressed<Zstd>>(path, std::move(compressed));
}

}  // namespace ashlar
