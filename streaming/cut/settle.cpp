#include "streaming/cut/settle.hpp"

#include <algorithm>
#include <map>
#include <memory>

#include "src/cut/region_cut.hpp"
#include "storage/octree.hpp"
#include "streaming/engine/owners.hpp"

namespace ashlar {
namespace {

/// A part of a block, and where it goes.
struct Member {
  std::uint32_t block = 0;  ///< The number of its record.
  std::uint32_t part = 0;
  std::uint64_t component = 0;
  PartWeight weight = {};  ///< Of that.
  std::uint32_t region = 0;
  std::uint32_t first_node = 0;  ///< Within the region.
};

bool by_block(const Member& a, const Member& b) {
  return std::pair(a.block, a.part) < std::pair(b.block, b.part);
}

/// Whole components: either several in one region, or a single one in several.
class Batch {
 public:
  Batch(BlockLayer blocks, std::span<const Member> members)
      : blocks_(std::move(blocks)), members_(members.begin(), members.end()) {}

  void settle(std::size_t region_nodes, Output<SettledLayer>& output) {
    assign_regions(region_nodes);
    RegionCut cut(File::scratch(output.task().scratch_folder()));
    for (const std::span<const Member> region : regions_) {
      output.stop_point();
      cut.add(load_region(region));
    }
    cut.solve([&] { output.stop_point(); });
    for (std::size_t i = 0; i < regions_.size(); ++i) write(regions_[i], cut.inside(i), output);
    output.totals.discharged += regions_.size() > 1 ? 1 : 0;
  }

 private:
  void assign_regions(std::size_t region_nodes) {
    for (const Member& member : members_)
      cells_[member.block] = blocks_.entries()[member.block].info.key.cell;
    std::stable_sort(members_.begin(), members_.end(), [&](const Member& a, const Member& b) {
      return morton_less(cells_.at(a.block), cells_.at(b.block));
    });
    Owners owners(blocks_);
    std::size_t begin = 0;
    std::size_t filled = 0;
    for (std::size_t i = 0; i < members_.size(); ++i) {
      Member& member = members_[i];
      const std::size_t size = view(owners, member).nodes.size();
      if (filled > 0 && filled + size > region_nodes) {
        regions_.push_back(std::span(members_).subspan(begin, i - begin));
        begin = i;
        filled = 0;
      }
      member.region = regions_.size();
      member.first_node = filled;
      filled += size;
    }
    regions_.push_back(std::span(members_).subspan(begin));
    lookup_ = members_;
    std::sort(lookup_.begin(), lookup_.end(), by_block);
  }

  [[nodiscard]] Brick block_of(const Member& member) const {
    return {cells_.at(member.block), blocks_.lattice().brick_edge};
  }

  [[nodiscard]] OpenPartView view(Owners<BlockLayer>& owners, const Member& member) const {
    return {*owners.of(block_of(member)).record, member.part};
  }

  void add_link(const Member& member, const OpenLink& link, Owners<BlockLayer>& owners,
                Region& region) const {
    const std::uint32_t node = member.first_node + link.node;
    const auto owner = owners.of(block_of(member), link.target);
    assert(owner.record != nullptr);
    const PartRef* open = find_key(owner.record->offers, owner.key);
    if (open == nullptr) {
      const std::span<const CellKey> inside = owner.record->inside;
      const bool in = std::binary_search(inside.begin(), inside.end(), owner.key);
      region.pull[node] += in ? link.capacity : -link.capacity;
      return;
    }
    const Member& other = *std::lower_bound(
        lookup_.begin(), lookup_.end(), Member{std::uint32_t(owner.number), open->part}, by_block);
    const std::span<const OpenNode> nodes = OpenPartView(*owner.record, open->part).nodes;
    const auto far = std::uint32_t(other.first_node + (find_key(nodes, owner.key) - nodes.data()));
    if (other.region != member.region) {
      region.links.push_back({node, other.region, far, link.capacity});
    } else if (node < far) {
      region.edges.push_back({node, far, link.capacity});
    }
  }

  [[nodiscard]] Region load_region(std::span<const Member> members) const {
    Region region;
    Owners own(blocks_);
    Owners neighbours(blocks_);
    for (const Member& member : members) {
      const OpenPartView part = view(own, member);
      const std::uint32_t base = member.first_node;
      for (const OpenNode& node : part.nodes) region.pull.push_back(node.pull);
      for (const CutEdge& e : part.edges)
        region.edges.push_back({base + e.a, base + e.b, e.capacity});
      for (const OpenLink& link : part.links) add_link(member, link, neighbours, region);
    }
    return region;
  }

  void write(std::span<const Member> members, const std::vector<bool>& inside,
             Output<SettledLayer>& output) const {
    Owners owners(blocks_);
    std::vector<CellKey> keys;
    for (const Member& member : members) {
      const std::span<const OpenNode> nodes = view(owners, member).nodes;
      for (std::size_t i = 0; i < nodes.size(); ++i) {
        if (inside[member.first_node + i]) keys.push_back(nodes[i].key);
      }
      const bool last_of_block = &member == &members.back() || (&member)[1].block != member.block;
      if (!last_of_block || keys.empty()) continue;
      RecordInfo info{{block_of(member).at, 0, int(member.part)}, keys.size(), 0, {}};
      for (const CellKey key : keys) info.bounds.add(key.cell().as<double>());
      output.add(info, keys);
      keys.clear();
    }
  }

  BlockLayer blocks_;
  std::map<std::uint32_t, Vec3l> cells_;  ///< Of the members' blocks.
  std::vector<Member> members_;
  std::vector<Member> lookup_;
  std::vector<std::span<const Member>> regions_;
};

Tasks<SettledLayer> plan_settling(const Engine& engine, const BlockLayer& blocks,
                                  const ComponentsLayer& joined, std::size_t region_nodes) {
  std::size_t count = 0;
  for (const Entry entry : joined.entries()) count += entry.info.count;
  // The sort takes as much again.
  engine.charge(2 * sizeof(Member) * count);
  const auto members = std::make_shared<std::vector<Member>>();
  members->reserve(count);
  const std::size_t largest_record = blocks.largest_record();
  for (const Entry entry : joined.entries()) {
    const auto record = joined.read(entry);
    for (std::uint32_t i = 0; i < record.items.size(); ++i)
      members->push_back(
          {std::uint32_t(entry.info.tag), i, record.items[i].number, record.items[i].weight});
  }
  std::stable_sort(members->begin(), members->end(),
                   [](const Member& a, const Member& b) { return a.component < b.component; });

  struct Plan {
    std::size_t begin = 0, end = 0;
    PartWeight weight;
    std::size_t largest_part = 0;
  };
  const auto batches = std::make_shared<std::vector<Plan>>();
  for (std::size_t i = 0; i < members->size(); ++i) {
    const Member& member = (*members)[i];
    if (i == 0 || member.component != (*members)[i - 1].component) {
      const PartWeight weight = member.weight;
      if (i == 0 || batches->back().weight.size + weight.size > region_nodes) {
        batches->push_back({i, i, {}});
      }
      batches->back().weight.size += weight.size;
      batches->back().weight.amount += weight.amount;
    }
    Plan& batch = batches->back();
    batch.end = i + 1;
    batch.largest_part = std::max(batch.largest_part, blocks.entries()[member.block].info.count);
  }
  const auto memory = [&](std::size_t i) {
    const Plan& batch = (*batches)[i];
    const std::size_t nodes =
        std::min(batch.weight.size, std::max(region_nodes, batch.largest_part));
    // Some regions have more edges than the average, hence the fifth on top.
    const std::size_t edges = batch.weight.amount * nodes / batch.weight.size * 6 / 5;
    return RegionCut::memory_for(nodes, edges) + 2 * largest_record + 2 * mebibyte +
           (128 + 4 * sizeof(Member)) * (batch.end - batch.begin);
  };
  return tasks_over<SettledLayer>(
      batches->size(), 1, memory, [=](std::size_t i, Output<SettledLayer>& output) {
        const Plan& batch = (*batches)[i];
        Batch(blocks, std::span(*members).first(batch.end).subspan(batch.begin))
            .settle(region_nodes, output);
      });
}

}  // namespace

SettledLayer settle(Engine& engine, const std::string& name, const BlockLayer& blocks,
                    std::size_t region_nodes) {
  const ComponentsLayer joined = join_parts(engine, name, blocks);
  return engine.run(
      {name + "-settle", Fingerprint::of(region_nodes), {blocks, joined}, blocks.lattice()},
      [&] { return plan_settling(engine, blocks, joined, region_nodes); });
}

}  // namespace ashlar
