#pragma once

#include "src/base/byte_size.hpp"
#include "streaming/engine/stage.hpp"

namespace ashlar {

inline constexpr std::size_t points_per_leaf_task = 500'000;

/// Tasks that each do a stretch of leaves of about that many points.
[[nodiscard]] std::vector<Task> leaf_tasks(
    const Layer& leaves, std::size_t bytes_per_point,
    const std::function<void(std::span<const IndexEntry>, std::size_t, TaskOutput&)>& job);

}  // namespace ashlar
