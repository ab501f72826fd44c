#pragma once

#include <span>
#include <vector>

#include "src/io/read/stream/input_stream.hpp"

namespace ashlar::pcd {

/// Decompresses LZF piece by piece. liblzf needs the whole result in memory, here up to 4 GiB.
class LzfStream {
 public:
  LzfStream(const std::filesystem::path& path, std::uint64_t offset, std::uint64_t packed_bytes);

  /// The next `count` bytes, valid until the next call.
  [[nodiscard]] const char* read(std::size_t count);
  void skip(std::uint64_t count);

 private:
  void decode_token();

  InputStream input_;
  std::uint64_t end_;
  std::vector<char> output_;
  std::size_t at_ = 0;
};

}  // namespace ashlar::pcd
