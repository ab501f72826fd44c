#pragma once

#include <filesystem>
#include <memory>

#include "src/io/read/stream/byte_source.hpp"

namespace ashlar {

/// Decompresses one or more gzip members. A checksum follows its member, so only a caller that
/// reads to the end knows that the data was sound.
[[nodiscard]] std::unique_ptr<ByteSource> open_gzip(const std::filesystem::path& path,
                                                    std::unique_ptr<ByteSource> compressed);

}  // namespace ashlar
