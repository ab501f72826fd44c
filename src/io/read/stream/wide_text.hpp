#pragma once

#include <filesystem>
#include <memory>
#include <string_view>

#include "src/io/read/stream/byte_source.hpp"

namespace ashlar {

/// `UTF-16LE` and the like, by a byte-order mark or by the zeros that ASCII characters have in that
/// encoding; null for text of single bytes, and for what is not text.
[[nodiscard]] const char* wide_encoding(std::string_view head);

/// Converts to UTF-8.
[[nodiscard]] std::unique_ptr<ByteSource> open_wide_text(const std::filesystem::path& path,
                                                         const char* encoding);

}  // namespace ashlar
