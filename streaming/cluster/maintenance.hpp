// Looking at a store, and after it.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "streaming/engine/monitor.hpp"
#include "streaming/model/json.hpp"

namespace ashlar {

/// As described in docs/cluster.md. It changes nothing, and works while the store is in use.
/// \param path a store, or the output folder of a collection
[[nodiscard]] Json store_status(const std::filesystem::path& path);

struct Verification {
  std::size_t shards = 0;
  std::vector<std::string> damage;  ///< A line for each damaged or missing shard.
};

/// Reads every byte. Damage is noted in the store, for the next run to rebuild.
[[nodiscard]] Verification verify_store(const std::filesystem::path& path, Monitor& monitor);

/// Stops every process at work in the store, and its jobs on Slurm. What they committed stays.
/// \return what to tell the user
std::string cancel_job(const std::filesystem::path& path, Monitor& monitor);

/// Deletes every result but the points and the last mesh. \return the bytes freed
std::uint64_t clean_store(const std::filesystem::path& path, Monitor& monitor);

}  // namespace ashlar
