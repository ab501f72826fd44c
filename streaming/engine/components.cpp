#include "streaming/engine/components.hpp"

#include <algorithm>
#include <bit>
#include <memory>

#include "src/base/union_find.hpp"

namespace ashlar {
namespace {

struct Join {
  std::uint32_t part = 0;
  std::uint32_t other_record = 0;
  std::uint32_t other_part = 0;
  // NOLINTNEXTLINE(modernize-use-nullptr): misfires on every defaulted <=>
  friend auto operator<=>(const Join&, const Join&) = default;
};

void link_brick(const Layer& parts, const IndexEntry& entry, int edge, TaskOutput& output) {
  const Record record = parts.map(entry);
  Owners owners(parts);
  std::vector<Join> joins;
  for (const PartRef& want : record.array<PartRef>(wants_array)) {
    const Owners::Owner owner = owners.of({entry.info.key.cell, edge}, want.key);
    if (owner.record == nullptr) continue;
    if (const PartRef* offer = find_key(owner.record->array<PartRef>(offers_array), owner.key)) {
      joins.push_back({want.part, std::uint32_t(owner.number), offer->part});
    }
  }
  std::sort(joins.begin(), joins.end());
  joins.erase(std::unique(joins.begin(), joins.end()), joins.end());
  output.shard().add({entry.info.key, joins.size(), parts.number_of(entry), {}}, joins,
                     record.array<PartWeight>(weights_array));
}

std::size_t largest_record(const Layer& layer) {
  std::size_t largest = 0;
  for (const IndexEntry& entry : layer.entries()) largest = std::max(largest, entry.size);
  return largest;
}

std::vector<Task> plan_linking(const Layer& parts, int edge) {
  const auto entries = std::make_shared<std::vector<const IndexEntry*>>();
  for (const IndexEntry& entry : parts.entries()) {
    if (entry.info.tag > 0) entries->push_back(&entry);
  }
  const std::size_t memory = 4 * largest_record(parts) + 2 * mebibyte;
  return tasks_over(
      entries->size(), 256, [=](std::size_t) { return memory; },
      [=](std::size_t i, TaskOutput& output) { link_brick(parts, *(*entries)[i], edge, output); });
}

void join(const std::vector<std::uint32_t>& first, const Layer& links, TaskOutput& output) {
  UnionFind joined(first.back());
  std::vector<PartWeight> own(first.back());
  for (const IndexEntry& entry : links.entries()) {
    output.stop_point();
    const Record record = links.map(entry);
    const std::uint32_t base = first[entry.info.tag];
    for (const Join& j : record.array<Join>(0)) {
      joined.unite(base + j.part, first[j.other_record] + j.other_part);
    }
    const std::span<const PartWeight> weights = record.array<PartWeight>(1);
    std::copy(weights.begin(), weights.end(), own.begin() + base);
  }
  const UnionFind::Sets sets = std::move(joined).sets();
  std::vector<PartWeight> sums(sets.count);
  std::uint64_t largest = 0;
  for (std::size_t part = 0; part < own.size(); ++part) {
    PartWeight& sum = sums[sets.of[part]];
    sum.size += own[part].size;
    sum.support += own[part].support;
    largest = std::max(largest, sum.support);
  }
  output.tally("components", sets.count);
  output.tally("largest_support", double(largest));
  output.shard().add({{}, sets.count, 0, {}}, first, sets.of, sums);
}

}  // namespace

Layer join_parts(Engine& engine, const std::string& name, const Layer& parts, int brick_edge) {
  const Layer links = engine.run({name + "-link", Fingerprint::of(brick_edge), {parts}, [&] {
                                    return plan_linking(parts, brick_edge);
                                  }});
  Layer joined = engine.run_once(name + "-join", {}, {parts, links}, [&] {
    std::vector<std::uint32_t> first{0};
    for (const IndexEntry& entry : parts.entries()) first.push_back(first.back() + entry.info.tag);
    return Task{std::size_t{36} * first.back() + largest_record(links),
                [first, links](TaskOutput& output) { join(first, links, output); }};
  });
  engine.drop({links});
  return joined;
}

Components::Components(const Layer& joined)
    : record_(joined.map(joined.entries().front())),
      first_(record_.array<std::uint32_t>(0)),
      component_(record_.array<std::uint32_t>(1)),
      weights_(record_.array<PartWeight>(2)) {}

Owners::Owner Owners::of(const Brick& from, CellKey key) {
  const Vec3i step = key.cell() >> std::countr_zero(unsigned(from.edge));
  const Vec3l brick = from.at + step.as<std::int64_t>();
  auto found = mapped_.find(brick);
  if (found == mapped_.end()) {
    const std::span<const IndexEntry> entries = layer_.find(brick);
    if (entries.empty()) return {};
    if (mapped_.size() >= 8) mapped_.clear();
    found = mapped_.emplace(brick, std::pair(layer_.number_of(entries[0]), layer_.map(entries[0])))
                .first;
  }
  return {&found->second.second, found->second.first, key.moved(step * -from.edge)};
}

}  // namespace ashlar
