// The last 8 bytes of a shard, which are the checksum of all the others.
#pragma once

#include <filesystem>

#include "src/base/file.hpp"

namespace ashlar {

void append_checksum(File& shard);

/// Reads every byte. \throws DamagedShard unless the file is as it was committed
void verify_shard(const std::filesystem::path& file);

/// The same as a question. \throws IoError if the file is there and cannot be read
[[nodiscard]] bool is_sound_shard(const std::filesystem::path& file);

}  // namespace ashlar
