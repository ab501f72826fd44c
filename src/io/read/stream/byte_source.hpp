// The bytes of an input file, whatever its compression.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <span>

namespace ashlar {

class ByteSource {
 public:
  virtual ~ByteSource() = default;

  /// Fills the start of `bytes`.
  /// \return how many were filled: 0 only at the end
  /// \throws InputError if compressed data is damaged or cut short
  virtual std::size_t read(std::span<char> bytes) = 0;

  /// Known only for an uncompressed file.
  [[nodiscard]] virtual std::optional<std::uint64_t> size() const = 0;

  /// What a decompressor holds beyond a megabyte or so, once something has been read.
  [[nodiscard]] virtual std::size_t memory() const { return 0; }

  /// \pre size() is known, and at least `offset`
  virtual void seek(std::uint64_t offset) = 0;
};

/// Opens a file, and decompresses it if its first bytes, not its name, call for that.
/// \throws InputError if it is missing, empty or not a regular file
[[nodiscard]] std::unique_ptr<ByteSource> open_bytes(const std::filesystem::path& path);

/// How many bytes open_bytes() would deliver, if the whole file is compressed as well as its head.
[[nodiscard]] std::uint64_t estimate_content_bytes(const std::filesystem::path& path);

/// The most that open_bytes() could deliver from a file of this size and compression.
[[nodiscard]] std::uint64_t most_content_bytes(const std::filesystem::path& path);

/// \throws InputError unless `path` is a regular file with something in it
void require_input_file(const std::filesystem::path& path);

/// The path without a last extension that only names a compression: `a.ply` for `a.ply.gz`.
[[nodiscard]] std::filesystem::path without_compression(std::filesystem::path path);

/// The extension in lower case, compression aside: `.ply` for `A.PLY.gz`.
[[nodiscard]] std::string format_extension(const std::filesystem::path& path);

}  // namespace ashlar
