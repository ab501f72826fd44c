// Discharge finds the largest source set, so here the sink is the inside. A node's height is the
// fewest region borders that its flow must cross to reach the sink. The flow is maximal once no
// node with excess has a height, and the nodes that then have one are the smallest inside set.
#include "src/cut/region_cut.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "src/base/adjacency.hpp"
#include "src/cut/flow_network.hpp"

namespace ashlar {
namespace {

constexpr std::uint32_t unreachable = UINT32_MAX;
/// Heights left to themselves climb one step a sweep; this often they are made exact.
constexpr int sweeps_between_relabels = 4;

struct Arc {
  std::uint32_t a = 0, b = 0;
  std::int32_t forward = 0, backward = 0;  ///< Residual capacities.
};

/// A region's end of a link. Two regions list their shared links in the same order.
struct Port {
  std::int64_t sent = 0;   ///< In all, ever.
  std::int64_t taken = 0;  ///< How much of the far end's `sent` is already in the node's excess.
  std::uint32_t node = 0;
  std::int32_t capacity = 0;
  std::uint32_t height = unreachable;
  std::uint32_t far_height = unreachable;

  [[nodiscard]] std::int32_t residual() const { return std::int32_t(capacity - sent + taken); }
};

template <class T>
std::uint64_t read_array(const File& file, std::uint64_t at, std::vector<T>& values) {
  file.read_at(at, std::as_writable_bytes(std::span(values)));
  return at + values.size() * sizeof(T);
}

template <class T>
std::uint64_t write_array(File& file, std::uint64_t at, const std::vector<T>& values) {
  file.write_at(at, std::as_bytes(std::span(values)));
  return at + values.size() * sizeof(T);
}

}  // namespace

struct RegionCut::State {
  std::vector<Port> ports;
  std::vector<std::int64_t> excess;  ///< If negative, what the sink still takes from the node.
  std::vector<Arc> arcs;

  /// The ports that lead anywhere, lowest first.
  [[nodiscard]] std::vector<std::uint32_t> exits() const {
    std::vector<std::uint32_t> order;
    for (std::uint32_t i = 0; i < ports.size(); ++i) {
      if (ports[i].residual() > 0 && ports[i].far_height != unreachable) order.push_back(i);
    }
    std::stable_sort(order.begin(), order.end(), [&](std::uint32_t a, std::uint32_t b) {
      return ports[a].far_height < ports[b].far_height;
    });
    return order;
  }

  [[nodiscard]] std::vector<std::uint32_t> heights() const {
    const Adjacency<> feeders(excess.size(), [&](const auto& add) {
      for (const Arc& arc : arcs) {
        if (arc.forward > 0) add(arc.b, arc.a);
        if (arc.backward > 0) add(arc.a, arc.b);
      }
    });
    std::vector<std::uint32_t> height(excess.size(), unreachable);
    std::vector<std::uint32_t> stack;
    const auto flood = [&](std::uint32_t start, std::uint32_t value) {
      const auto reach = [&](std::uint32_t node) {
        if (height[node] != unreachable) return;
        height[node] = value;
        stack.push_back(node);
      };
      reach(start);
      while (!stack.empty()) {
        const std::uint32_t node = stack.back();
        stack.pop_back();
        for (const std::uint32_t feeder : feeders[node]) reach(feeder);
      }
    };
    for (std::uint32_t node = 0; node < excess.size(); ++node) {
      if (excess[node] < 0) flood(node, 0);
    }
    for (const std::uint32_t exit : exits()) flood(ports[exit].node, ports[exit].far_height + 1);
    return height;
  }

  /// Sends excess to the sink, then through the exits from the lowest to the highest.
  void push() {
    const std::vector<std::uint32_t> order = exits();
    const std::size_t nodes = excess.size();
    FlowNetwork network(nodes + order.size(), arcs.size() + order.size());
    for (std::size_t i = 0; i < nodes; ++i) network.add_supply(i, excess[i]);
    for (const Arc& arc : arcs) network.add_edge(int(arc.a), int(arc.b), arc.forward, arc.backward);
    for (std::size_t i = 0; i < order.size(); ++i) {
      network.add_edge(int(ports[order[i]].node), int(nodes + i), ports[order[i]].residual(), 0);
    }
    network.maxflow();
    for (std::size_t i = 0; i < order.size(); ++i) {
      const Port& port = ports[order[i]];
      network.add_supply(nodes + i, -port.residual());
      network.mark_node(int(nodes + i));
      if (i + 1 == order.size() || ports[order[i + 1]].far_height != port.far_height) {
        network.maxflow(true);
      }
    }
    for (std::size_t i = 0; i < nodes; ++i) excess[i] = network.get_trcap(int(i));
    auto* cursor = network.get_first_arc();
    const auto next_residual = [&] {
      return network.get_rcap(std::exchange(cursor, network.get_next_arc(cursor)));
    };
    for (Arc& arc : arcs) {
      arc.forward = next_residual();
      arc.backward = next_residual();
    }
    for (const std::uint32_t exit : order) {
      next_residual();
      ports[exit].sent += next_residual();
    }
  }
};

void RegionCut::add(Region region) {
  const auto number = std::uint32_t(slots_.size());
  const auto order = [number](const RegionLink& link) {
    return number < link.region ? std::tie(link.region, link.node, link.far_node, link.capacity)
                                : std::tie(link.region, link.far_node, link.node, link.capacity);
  };
  std::sort(region.links.begin(), region.links.end(),
            [&](const RegionLink& a, const RegionLink& b) { return order(a) < order(b); });
  Slot slot{end_, region.pull.size(), region.edges.size(), region.links.size(), {}};
  State state{{}, std::move(region.pull), {}};
  for (std::int64_t& excess : state.excess) excess = -excess;
  state.arcs.reserve(slot.edges);
  for (const CutEdge& e : region.edges) state.arcs.push_back({e.a, e.b, e.capacity, e.capacity});
  for (const RegionLink& link : region.links) {
    if (slot.neighbours.empty() || slot.neighbours.back().region != link.region) {
      slot.neighbours.push_back({link.region, std::uint32_t(state.ports.size())});
    }
    ++slot.neighbours.back().links;
    state.ports.push_back({.node = link.node, .capacity = link.capacity});
  }
  end_ += slot.links * sizeof(Port) + slot.nodes * sizeof(std::int64_t) + slot.edges * sizeof(Arc);
  slots_.push_back(std::move(slot));
  save(number, state);
}

RegionCut::State RegionCut::load(std::size_t region) const {
  const Slot& slot = slots_[region];
  State state{std::vector<Port>(slot.links), std::vector<std::int64_t>(slot.nodes),
              std::vector<Arc>(slot.edges)};
  const std::uint64_t after_ports = read_array(scratch_, slot.address, state.ports);
  read_array(scratch_, read_array(scratch_, after_ports, state.excess), state.arcs);
  for (const Neighbour& neighbour : slot.neighbours) {
    const Slot& other = slots_[neighbour.region];
    const auto back = std::find_if(other.neighbours.begin(), other.neighbours.end(),
                                   [&](const Neighbour& n) { return n.region == region; });
    assert(back != other.neighbours.end() && back->links == neighbour.links);
    std::vector<Port> far(neighbour.links);
    read_array(scratch_, other.address + back->first_link * sizeof(Port), far);
    for (std::size_t i = 0; i < far.size(); ++i) {
      Port& port = state.ports[neighbour.first_link + i];
      state.excess[port.node] += far[i].sent - std::exchange(port.taken, far[i].sent);
      port.far_height = far[i].height;
    }
  }
  return state;
}

void RegionCut::save(std::size_t region, const State& state) {
  const std::uint64_t after_ports = write_array(scratch_, slots_[region].address, state.ports);
  write_array(scratch_, write_array(scratch_, after_ports, state.excess), state.arcs);
}

bool RegionCut::relabel(std::size_t region, State& state) {
  const std::vector<std::uint32_t> height = state.heights();
  bool active = false;
  for (std::size_t node = 0; node < height.size(); ++node) {
    active = active || (state.excess[node] > 0 && height[node] != unreachable);
  }
  slots_[region].active = active;
  bool changed = false;
  for (Port& port : state.ports) {
    changed = std::exchange(port.height, height[port.node]) != height[port.node] || changed;
  }
  save(region, state);
  return changed;
}

void RegionCut::discharge(std::size_t region) {
  State state = load(region);
  const std::vector<Port> before = state.ports;
  state.push();
  relabel(region, state);
  for (const Neighbour& neighbour : slots_[region].neighbours) {
    for (std::size_t i = neighbour.first_link; i < neighbour.first_link + neighbour.links; ++i) {
      if (state.ports[i].sent != before[i].sent) slots_[neighbour.region].active = true;
    }
  }
}

void RegionCut::relabel_all(const std::function<void()>& stop_point) {
  for (const Slot& slot : slots_) {
    std::vector<Port> ports(slot.links);
    read_array(scratch_, slot.address, ports);
    for (Port& port : ports) port.height = unreachable;
    write_array(scratch_, slot.address, ports);
  }
  std::vector<bool> stale(slots_.size(), true);
  for (bool forward = true; std::count(stale.begin(), stale.end(), true) > 0; forward = !forward) {
    for (std::size_t i = 0; i < slots_.size(); ++i) {
      const std::size_t region = forward ? i : slots_.size() - 1 - i;
      if (!stale[region]) continue;
      stale[region] = false;
      stop_point();
      State state = load(region);
      if (!relabel(region, state)) continue;
      for (const Neighbour& neighbour : slots_[region].neighbours) stale[neighbour.region] = true;
    }
  }
}

void RegionCut::solve(const std::function<void()>& stop_point) {
  const auto sweep = [&](bool forward) {
    for (std::size_t i = 0; i < slots_.size(); ++i) {
      const std::size_t region = forward ? i : slots_.size() - 1 - i;
      stop_point();
      if (slots_[region].active) discharge(region);
    }
  };
  const auto any_active = [&] {
    return std::any_of(slots_.begin(), slots_.end(), [](const Slot& slot) { return slot.active; });
  };
  sweep(true);
  // A lone region has no borders, so its heights are exact already.
  if (slots_.size() == 1) return;
  for (relabel_all(stop_point); any_active(); relabel_all(stop_point)) {
    for (int i = 0; i < sweeps_between_relabels; ++i) sweep(i % 2 == 0);
  }
}

std::vector<bool> RegionCut::inside(std::size_t region) const {
  const std::vector<std::uint32_t> height = load(region).heights();
  std::vector<bool> inside(height.size());
  for (std::size_t i = 0; i < height.size(); ++i) inside[i] = height[i] != unreachable;
  return inside;
}

}  // namespace ashlar
