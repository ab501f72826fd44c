#include "src/io/read/stream/byte_source.hpp"

#include <algorithm>
#include <array>
#include <cassert>
#include <string_view>

#include "src/base/error.hpp"
#include "src/base/file.hpp"
#include "src/io/read/stream/block_compression.hpp"
#include "src/io/read/stream/gzip_source.hpp"
#include "src/io/read/stream/text_fields.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

struct Compression {
  std::string_view magic;
  std::string_view extension;
  std::uint64_t best_ratio;
  std::unique_ptr<ByteSource> (*open)(const fs::path&, std::unique_ptr<ByteSource>);
};

// The last is zstd that starts with a skippable frame, as pzstd writes it.
constexpr std::array compressions{Compression{"\x1f\x8b", ".gz", 1032, open_gzip},
                                  Compression{"BZh", ".bz2", 1 << 16, open_bzip2},
                                  Compression{"\xfd\x37zXZ", ".xz", 1 << 13, open_xz},
                                  Compression{"\x28\xb5\x2f\xfd", ".zst", 1 << 15, open_zstd},
                                  Compression{"\x50\x2a\x4d\x18", ".zstd", 1 << 15, open_zstd}};

constexpr std::uint64_t ratio_sample_bytes = 64 << 10;

class FileSource final : public ByteSource {
 public:
  explicit FileSource(const fs::path& path)
      : file_(File::open_to_read(path)), size_(file_.size()) {}

  std::size_t read(std::span<char> bytes) override {
    const std::size_t count = std::min<std::uint64_t>(bytes.size(), size_ - offset_);
    file_.read_at(offset_, std::as_writable_bytes(bytes.first(count)));
    offset_ += count;
    return count;
  }

  [[nodiscard]] std::optional<std::uint64_t> size() const override { return size_; }

  void seek(std::uint64_t offset) override {
    assert(offset <= size_);
    offset_ = offset;
  }

  [[nodiscard]] std::uint64_t stored_bytes() const { return size_; }
  [[nodiscard]] std::uint64_t offset() const { return offset_; }

 private:
  File file_;
  std::uint64_t size_;
  std::uint64_t offset_ = 0;
};

std::unique_ptr<FileSource> open_file(const fs::path& path) {
  require_input_file(path);
  return std::make_unique<FileSource>(path);
}

/// \return null for a file that is not compressed
const Compression* detect_compression(FileSource& file) {
  std::array<char, 8> bytes{};
  const std::string_view head(bytes.data(), file.read(bytes));
  file.seek(0);
  for (const Compression& compression : compressions) {
    if (head.starts_with(compression.magic)) return &compression;
  }
  return nullptr;
}

}  // namespace

std::unique_ptr<ByteSource> open_bytes(const fs::path& path) {
  std::unique_ptr<FileSource> file = open_file(path);
  const Compression* compression = detect_compression(*file);
  if (compression == nullptr) return file;
  return compression->open(path, std::move(file));
}

std::uint64_t estimate_content_bytes(const fs::path& path) {
  std::unique_ptr<FileSource> file = open_file(path);
  const FileSource& stored = *file;
  const Compression* compression = detect_compression(*file);
  if (compression == nullptr) return stored.stored_bytes();
  const std::unique_ptr<ByteSource> content = compression->open(path, std::move(file));
  std::array<char, 1024> bytes{};
  for (std::uint64_t produced = 0;;) {
    const std::uint64_t consumed = stored.offset();
    const std::size_t got = content->read(bytes);
    if (got == 0) return produced;
    produced += got;
    // A decompressor reads ahead, so the two counts match only at the moment when it asks for more.
    if (consumed >= ratio_sample_bytes && stored.offset() > consumed) {
      return std::uint64_t(double(produced) / double(consumed) * double(stored.stored_bytes()));
    }
  }
}

std::uint64_t most_content_bytes(const fs::path& path) {
  const std::unique_ptr<FileSource> file = open_file(path);
  const Compression* compression = detect_compression(*file);
  return file->stored_bytes() * (compression == nullptr ? 1 : compression->best_ratio);
}

void require_input_file(const fs::path& path) {
  std::error_code error;
  const fs::file_status status = fs::status(path, error);
  if (status.type() == fs::file_type::not_found) {
    throw InputError(path, "no such file", "check the name and the folder");
  }
  if (error) throw IoError(path, "open", error.value());
  if (!fs::is_regular_file(status)) {
    throw InputError(path, "this is a folder, a pipe or a device", "name a regular file instead");
  }
  if (fs::file_size(path, error) == 0) {
    throw InputError(path, ByteOffset{0}, "the file is empty", "copy or export the file again");
  }
}

fs::path without_compression(fs::path path) {
  const std::string extension = lower_case(path.extension().string());
  for (const Compression& compression : compressions) {
    if (extension == compression.extension) path.replace_extension();
  }
  return path;
}

std::string format_extension(const std::filesystem::path& path) {
  return lower_case(without_compression(path).extension().string());
}

}  // namespace ashlar
