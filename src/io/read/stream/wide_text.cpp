#include "src/io/read/stream/wide_text.hpp"

#include <fmt/core.h>
#include <iconv.h>

#include <array>
#include <cassert>
#include <cerrno>
#include <cstring>

#include "src/base/error.hpp"

namespace ashlar {
namespace {

using namespace std::string_view_literals;

class WideText final : public ByteSource {
 public:
  WideText(const std::filesystem::path& path, const char* encoding)
      : path_(path),
        encoding_(encoding),
        source_(open_bytes(path)),
        converter_(::iconv_open("UTF-8", encoding)) {
    if (reinterpret_cast<std::intptr_t>(converter_) == -1) {
      throw InputError(path, fmt::format("this system cannot convert {}", encoding),
                       "save the file as UTF-8");
    }
  }
  WideText(const WideText&) = delete;
  WideText& operator=(const WideText&) = delete;
  ~WideText() override { ::iconv_close(converter_); }

  std::size_t read(std::span<char> bytes) override {
    while (ready_.empty()) {
      const std::size_t got = source_->read(std::span(wide_).subspan(held_));
      if (got == 0 && held_ > 0) fail("the file ends inside a character of");
      if (got == 0) return 0;
      convert(held_ + got);
    }
    const std::size_t count = ready_.copy(bytes.data(), bytes.size());
    ready_.remove_prefix(count);
    return count;
  }

  [[nodiscard]] std::optional<std::uint64_t> size() const override { return std::nullopt; }
  void seek(std::uint64_t /*offset*/) override { assert(!"converted text has no random access"); }

 private:
  void convert(std::size_t count) {
    char* in = wide_.data();
    char* out = narrow_.data();
    std::size_t room = narrow_.size();
    held_ = count;
    const bool sound =
        ::iconv(converter_, &in, &held_, &out, &room) != std::size_t(-1) || errno == EINVAL;
    offset_ += count - held_;
    if (!sound) fail("these bytes are not");
    std::memmove(wide_.data(), in, held_);
    ready_ = {narrow_.data(), out};
  }

  [[noreturn]] void fail(std::string_view what) const {
    throw InputError(path_, ByteOffset{offset_}, fmt::format("{} {}", what, encoding_),
                     "copy the file again, or save it as UTF-8");
  }

  std::filesystem::path path_;
  const char* encoding_;
  std::unique_ptr<ByteSource> source_;
  iconv_t converter_;
  std::array<char, 32 << 10> wide_;
  std::array<char, 64 << 10> narrow_;
  std::size_t held_ = 0;  ///< The start of a character that the last read cut in two.
  std::string_view ready_;
  std::uint64_t offset_ = 0;
};

}  // namespace

const char* wide_encoding(std::string_view head) {
  if (head.starts_with("\xff\xfe\0\0"sv)) return "UTF-32LE";
  if (head.starts_with("\0\0\xfe\xff"sv)) return "UTF-32BE";
  if (head.starts_with("\xff\xfe")) return "UTF-16LE";
  if (head.starts_with("\xfe\xff")) return "UTF-16BE";
  const std::size_t units = std::min<std::size_t>(head.size(), 1024) / 2;
  for (const std::size_t low : {0, 1}) {
    std::size_t ascii = 0;
    for (std::size_t i = 0; i < units; ++i)
      ascii += head[2 * i + 1 - low] == 0 && head[2 * i + low] >= '\t';
    if (units >= 4 && ascii * 10 >= units * 9) return low == 0 ? "UTF-16LE" : "UTF-16BE";
  }
  return nullptr;
}

std::unique_ptr<ByteSource> open_wide_text(const std::filesystem::path& path,
                                           const char* encoding) {
  return std::make_unique<WideText>(path, encoding);
}

}  // namespace ashlar
