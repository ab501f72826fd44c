#include "streaming/engine/components.hpp"

#include <algorithm>
#include <cstdint>
#include <string>
#include <vector>

#include "src/base/paged_array.hpp"
#include "streaming/engine/owners.hpp"

namespace ashlar {
namespace {

struct Join {
  std::uint32_t part = 0;
  std::uint32_t other_record = 0;
  std::uint32_t other_part = 0;
  // NOLINTNEXTLINE(modernize-use-nullptr): misfires on every defaulted <=>
  friend auto operator<=>(const Join&, const Join&) = default;
};

/// The tag is the number of the brick's record of parts.
struct LinksRecord {
  Array<Join> joins = {};
  Array<PartWeight> weights = {};
  ASHLAR_FIELDS(joins, weights)
};
using LinksLayer = Layer<LinksRecord>;

/// A union-find over the parts of all bricks. Its roots are the first parts of their components.
class Forest {
 public:
  struct Node {
    std::uint64_t parent = 0;
    PartWeight weight;  ///< Of a root, that of its component.
  };
  static constexpr std::size_t memory_bytes = PagedArray<Node>::memory_bytes;

  explicit Forest(const std::filesystem::path& scratch) : nodes_(scratch) {}

  void add(PartWeight weight) { nodes_.push_back({nodes_.size(), weight}); }
  [[nodiscard]] std::uint64_t size() const { return nodes_.size(); }

  /// Its `parent` is its own number.
  Node root_of(std::uint64_t part) {
    for (std::uint64_t parent = nodes_[part].parent; parent != part; parent = nodes_[part].parent) {
      const std::uint64_t above = nodes_[parent].parent;
      if (above != parent) nodes_.change(part).parent = above;
      part = above;
    }
    return nodes_[part];
  }

  void unite(std::uint64_t a, std::uint64_t b) {
    const Node one = root_of(a), other = root_of(b);
    if (one.parent == other.parent) return;
    const auto [first, last] = std::minmax(one.parent, other.parent);
    nodes_.change(last).parent = first;
    nodes_.change(first).weight = {one.weight.size + other.weight.size,
                                   one.weight.amount + other.weight.amount};
  }

 private:
  PagedArray<Node> nodes_;
};

void link_brick(const Brick& brick, Output<LinksLayer>& output, const Near<PartsLayer>& parts) {
  const Entry entry = parts.layer.entry_of(brick);

  const auto record = parts.layer.read(entry);
  Owners owners(parts.layer);
  std::vector<Join> joins;
  const auto link = [&](std::uint32_t part, const Owners<PartsLayer>::Owner& owner) {
    if (owner.record == nullptr) return;
    if (const PartRef* offer = find_key(owner.record->offers, owner.key))
      joins.push_back({part, std::uint32_t(owner.number), offer->part});
  };
  for (const PartRef& want : record.wants) link(want.part, owners.of(brick, want.key));
  for (const PartRef& want : record.coarser_wants) link(want.part, owners.above(brick, want.key));
  std::sort(joins.begin(), joins.end());
  joins.erase(std::unique(joins.begin(), joins.end()), joins.end());
  output.add({entry.info.key, joins.size(), entry.number, {}}, joins, record.weights);
}

/// \param links of every record of parts that has any, in the same order
void join(const LinksLayer& links, Output<ComponentsLayer>& output) {
  Forest forest(output.task().scratch_folder());
  // For each record of parts, the number of its first.
  PagedArray<std::uint64_t> first(output.task().scratch_folder());
  for (const Entry entry : links.entries()) {
    output.stop_point();
    while (first.size() <= entry.info.tag) first.push_back(forest.size());
    for (const auto record = links.read(entry); const PartWeight own : record.weights)
      forest.add(own);
  }
  first.push_back(forest.size());
  for (const Entry entry : links.entries()) {
    output.stop_point();
    if (entry.info.count == 0) continue;
    for (const auto record = links.read(entry); const Join& j : record.joins) {
      const std::uint64_t own = first[entry.info.tag] + j.part;
      forest.unite(own, first[j.other_record] + j.other_part);
    }
  }
  std::vector<PartComponent> components;
  for (const Entry entry : links.entries()) {
    output.stop_point();
    components.clear();
    for (std::uint64_t part = first[entry.info.tag]; part < first[entry.info.tag + 1]; ++part) {
      const auto [root, weight] = forest.root_of(part);
      components.push_back({weight, root, root == part});
      output.totals.components += int(root == part);
      output.totals.largest_amount = std::max(output.totals.largest_amount, weight.amount);
    }
    output.add({entry.info.key, components.size(), entry.info.tag, {}}, components);
  }
}

}  // namespace

std::vector<std::uint32_t> number_parts(const Engine& engine, const AnyLayer& parts) {
  engine.charge(parts.entries().size() * sizeof(std::uint32_t));
  std::vector<std::uint32_t> first{0};
  first.reserve(parts.entries().size() + 1);
  for (const Entry entry : parts.entries()) first.push_back(first.back() + entry.info.tag);
  return first;
}

ComponentsLayer join_parts(Engine& engine, const std::string& name, const PartsLayer& parts) {
  const auto link_bytes = [&](const Brick&) { return 4 * parts.largest_record() + mebibyte; };
  const auto links = map_bricks<LinksLayer>(
      engine, {.name = name + "-link", .grain = 256, .more_bytes = link_bytes}, link_brick,
      reads(parts).taking(0).where_tagged());
  return engine.run_once<ComponentsLayer>(
      {name + "-join", {}, {links}, parts.lattice()},
      [&] {
        return Forest::memory_bytes + PagedArray<std::uint64_t>::memory_bytes +
               4 * links.largest_record();
      },
      [&](auto& output) { join(links, output); });
}

std::vector<PartComponent> components_in(const ComponentsLayer& layer, const Brick& brick) {
  const Entries found = layer.find(brick.at, brick.level);
  if (found.empty()) return {};
  const auto record = layer.read(found.front());
  return {record.items.begin(), record.items.end()};
}

}  // namespace ashlar
