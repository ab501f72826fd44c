#include "streaming/engine/components.hpp"

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "src/base/union_find.hpp"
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

/// A parent in the union-find, and at worst a component's weight.
constexpr std::size_t bytes_per_part = sizeof(std::uint32_t) + sizeof(PartWeight);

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

void join(const std::vector<std::uint32_t>& first, const LinksLayer& links,
          Output<ComponentsLayer>& output) {
  UnionFind joined(first.back());
  for (const Entry entry : links.entries()) {
    output.stop_point();
    for (const auto record = links.read(entry); const Join& j : record.joins)
      joined.unite(first[entry.info.tag] + j.part, first[j.other_record] + j.other_part);
  }
  const UnionFind::Sets sets = std::move(joined).sets();
  std::vector<PartWeight> sums(sets.count);
  for (const Entry entry : links.entries()) {
    output.stop_point();
    std::uint32_t part = first[entry.info.tag];
    for (const auto record = links.read(entry); const PartWeight own : record.weights) {
      PartWeight& sum = sums[sets.of[part++]];
      sum.size += own.size;
      sum.amount += own.amount;
      output.totals.largest_amount = std::max(output.totals.largest_amount, sum.amount);
    }
  }
  output.totals.components = sets.count;
  output.add({{}, sets.count, 0, {}}, first, sets.of, sums);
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
  std::optional<std::size_t> largest;
  const auto link_bytes = [&](const Brick&) {
    if (!largest) largest = parts.largest_record();
    return 4 * *largest + mebibyte;
  };
  const auto links = map_bricks<LinksLayer>(
      engine, {.name = name + "-link", .grain = 256, .more_bytes = link_bytes}, link_brick,
      reads(parts).taking(0).where_tagged());
  std::vector<std::uint32_t> first;
  const auto join_bytes = [&] {
    first = number_parts(engine, parts);
    return bytes_per_part * first.back() + links.largest_record();
  };
  return engine.run_once<ComponentsLayer>({name + "-join", {}, {parts, links}}, join_bytes,
                                          [&](auto& output) { join(first, links, output); });
}

}  // namespace ashlar
