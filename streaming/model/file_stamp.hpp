// Whether a file is the one that it was.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>

#include "src/base/hash.hpp"

namespace ashlar {

/// Equal stamps mean equal content: tools can put back the modification time, but not the time of
/// the last change. Unequal ones may be from a `chmod` or a restore, and then the digest decides.
struct FileStamp {
  std::uint64_t size = 0;
  std::int64_t modified_ns = 0;
  std::int64_t changed_ns = 0;
  friend bool operator==(const FileStamp&, const FileStamp&) = default;
  [[nodiscard]] Fingerprint fingerprint() const {
    return Fingerprint::of(size, modified_ns, changed_ns);
  }
};

/// All zero for a file that is not there. \throws IoError if that cannot be told
[[nodiscard]] FileStamp stamp_of(const std::filesystem::path& path);

/// A digest is the sum of one for each block, so that workers can share a file. It is never 0.
inline constexpr std::uint64_t digest_block_bytes = std::uint64_t{32} << 20U;
[[nodiscard]] std::uint64_t count_digest_blocks(std::uint64_t size);
/// \param size of the file; if it is now shorter, what is missing counts as changed
[[nodiscard]] std::uint64_t digest_block(const std::filesystem::path& path, std::uint64_t size,
                                         std::uint64_t block);
[[nodiscard]] constexpr std::uint64_t finish_digest(std::uint64_t sum) { return sum | 1U; }

/// Of the file as it was while it had that stamp; 0 if it has another by the end. A process reads
/// it only once. \param stop_point is called between blocks
[[nodiscard]] std::uint64_t digest_of(const std::filesystem::path& path, const FileStamp& stamp,
                                      const std::function<void()>& stop_point = {});
/// Spares `digest_of` the reading.
void remember_digest(const std::filesystem::path& path, const FileStamp& stamp,
                     std::uint64_t digest);

}  // namespace ashlar
