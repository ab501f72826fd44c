// The images of textured meshes.
#pragma once

#include <filesystem>
#include <string_view>

#include "src/mesh/core/soup.hpp"

namespace ashlar {

/// \param bytes of a JPEG or PNG \param file that holds them
/// \throws InputError if they are neither; UsageError if the picture takes more than `most_bytes`
[[nodiscard]] Picture decode_picture(std::string_view bytes, const std::filesystem::path& file,
                                     std::size_t most_bytes);

}  // namespace ashlar
