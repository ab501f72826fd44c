// The exact cut of a graph of which only one region fits in memory: augmented-path region
// discharge (Shekhovtsov and Hlavac, "A Distributed Mincut/Maxflow Algorithm Combining Path
// Augmentation and Push-Relabel", 2011).
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "src/base/file.hpp"
#include "src/cut/cut_graph.hpp"

namespace ashlar {

/// An edge to another region, which must list it too.
struct RegionLink {
  std::uint32_t node = 0;
  std::uint32_t region = 0;
  std::uint32_t far_node = 0;
  std::int32_t capacity = 0;
};

struct Region {
  std::vector<std::int64_t> pull;
  std::vector<CutEdge> edges;
  std::vector<RegionLink> links;
};

class RegionCut {
 public:
  /// The most memory that a region takes while it is worked on.
  static std::size_t memory_for(std::size_t nodes, std::size_t edges_and_links) {
    return 96 * nodes + 120 * edges_and_links;
  }

  explicit RegionCut(File scratch) : scratch_(std::move(scratch)) {}

  /// Regions are numbered as they are added.
  void add(Region region);
  /// \param stop_point called between regions; it may throw
  void solve(const std::function<void()>& stop_point);
  /// \pre solved
  [[nodiscard]] std::vector<bool> inside(std::size_t region) const;

 private:
  struct Neighbour {
    std::uint32_t region = 0;
    std::uint32_t first_link = 0;
    std::uint32_t links = 0;
  };
  /// All that stays in memory of a region.
  struct Slot {
    std::uint64_t address = 0;
    std::size_t nodes = 0, edges = 0, links = 0;
    std::vector<Neighbour> neighbours;
    bool active = true;  ///< It holds, or was sent, flow that may yet reach the sink.
  };
  struct State;

  [[nodiscard]] State load(std::size_t region) const;
  void save(std::size_t region, const State& state);
  /// \return whether the height of any port changed
  bool relabel(std::size_t region, State& state);
  void discharge(std::size_t region);
  void relabel_all(const std::function<void()>& stop_point);

  File scratch_;
  std::uint64_t end_ = 0;
  std::vector<Slot> slots_;
};

}  // namespace ashlar
