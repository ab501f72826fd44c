#include "streaming/engine/leaf_tasks.hpp"

namespace ashlar {

std::vector<Task> leaf_tasks(
    const Layer& leaves, std::size_t bytes_per_point,
    const std::function<void(std::span<const IndexEntry>, std::size_t, TaskOutput&)>& job) {
  const std::span<const IndexEntry> all = leaves.entries();
  std::vector<Task> tasks;
  for (std::size_t begin = 0, end = 0; begin < all.size(); begin = end) {
    std::size_t points = 0;
    while (end < all.size() && points < points_per_leaf_task) points += all[end++].info.count;
    tasks.push_back({std::max(points, points_per_leaf_task) * bytes_per_point + 4 * mebibyte,
                     [=, number = tasks.size()](TaskOutput& output) {
                       job(all.subspan(begin, end - begin), number, output);
                     }});
  }
  return tasks;
}

}  // namespace ashlar
