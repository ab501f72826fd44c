// Connected components across bricks: each brick labels its own parts, and a union-find joins those
// that touch.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "src/grid/parts.hpp"
#include "streaming/engine/map_bricks.hpp"

namespace ashlar {

/// For a layer whose tags count each brick's parts: the number over the whole layer of each
/// record's first part, and at the end the number of parts.
[[nodiscard]] std::vector<std::uint32_t> number_parts(const Engine& engine, const AnyLayer& parts);

struct PartsRecord {
  Array<PartRef> offers = {}, wants = {}, coarser_wants = {};
  Array<PartWeight> weights = {};
  ASHLAR_FIELDS(offers, wants, coarser_wants, weights)
};
using PartsLayer = Layer<PartsRecord>;

/// Writes a record that `join_parts` can read. \param more the record's further arrays
template <class L, class... Ranges>
void write_parts(Output<L>& output, RecordInfo info, const Parts& parts, const Ranges&... more) {
  info.tag = parts.weights.size();
  output.add(info, parts.offers, parts.wants, parts.coarser_wants, parts.weights, more...);
}

/// The component that a part belongs to.
struct PartComponent {
  PartWeight weight;
  std::uint64_t number : 63 = 0;  ///< They are in the order of their first parts, with gaps.
  std::uint64_t first : 1 = 0;    ///< Whether this part is that one, and so should count it.
};
struct ComponentTotals {
  std::uint64_t components = 0, largest_amount = 0;
  ASHLAR_FIELDS(components, largest_amount)
};
/// A record for each brick that has parts, with the component of each. Its tag is the number of
/// their record.
using ComponentsLayer = Layer<PartComponent, ComponentTotals>;

/// None if the brick has no parts.
[[nodiscard]] std::vector<PartComponent> components_in(const ComponentsLayer& layer,
                                                       const Brick& brick);

/// What grows with their number waits on the disk.
/// \param parts at most one record a brick, from `write_parts`
[[nodiscard]] ComponentsLayer join_parts(Engine& engine, const std::string& name,
                                         const PartsLayer& parts);

/// For records that go on after those of a `PartsRecord`.
template <class L>
[[nodiscard]] ComponentsLayer join_parts(Engine& engine, const std::string& name, const L& parts) {
  static_assert(L::Arrays::field_names.starts_with(PartsRecord::field_names));
  return join_parts(engine, name, PartsLayer(parts));
}

}  // namespace ashlar
