// bzip2, xz and zstd. Each may hold several streams, one after another.
#pragma once

#include <filesystem>
#include <memory>

#include "src/io/read/stream/byte_source.hpp"

namespace ashlar {

[[nodiscard]] std::unique_ptr<ByteSource> open_bzip2(const std::filesystem::path& path,
                                                     std::unique_ptr<ByteSource> compressed);
[[nodiscard]] std::unique_ptr<ByteSource> open_xz(const std::filesystem::path& path,
                                                  std::unique_ptr<ByteSource> compressed);
[[nodiscard]] std::unique_ptr<ByteSource> open_zstd(const std::filesystem::path& path,
                                                    std::unique_ptr<ByteSource> compressed);

}  // namespace ashlar
