#pragma once

#include <filesystem>

namespace ashlar {

/// The bytes that the hard quotas of this user and group still allow in a folder; infinite if there
/// are none, or the file system does not tell. A project's quota shows as the disk's free space.
[[nodiscard]] double bytes_left_in_quota(const std::filesystem::path& folder);

}  // namespace ashlar
