#include "streaming/solid/orientation_join.hpp"

#include <cstdint>
#include <string>
#include <vector>

namespace ashlar {

FlipsLayer join_orientations(Engine& engine, const std::string& name,
                             const OrientationLayer& parts) {
  std::vector<std::uint32_t> first;
  std::size_t link_count = 0;
  const auto memory = [&] {
    first = number_parts(engine, parts);
    for (const Entry entry : parts.entries()) link_count += entry.info.count;
    // Votes are summed into a second array, and links are sorted and regrouped.
    return (2 * sizeof(OrientationVotes) + 16) * first.back() +
           5 * sizeof(OrientationLink) * link_count + 8 * mebibyte;
  };
  return engine.run_once<FlipsLayer>({name + "-join", {}, {parts}}, memory, [&](auto& output) {
    std::vector<OrientationLink> links;
    std::vector<OrientationVotes> votes;
    links.reserve(link_count);
    votes.reserve(first.back());
    for (const Entry entry : parts.entries()) {
      output.stop_point();
      const auto record = parts.read(entry);
      links.insert(links.end(), record.links.begin(), record.links.end());
      votes.insert(votes.end(), record.votes.begin(), record.votes.end());
    }
    output.add({}, first, choose_orientations(std::move(links), votes));
  });
}

}  // namespace ashlar
