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

struct ComponentsRecord {
  Array<std::uint32_t> first_part = {};  ///< See `number_parts`.
  Array<std::uint32_t> component = {};   ///< Of each part.
  Array<PartWeight> weights = {};        ///< Of each component.
  ASHLAR_FIELDS(first_part, component, weights)

  /// \param record the number of the brick's record in the layer of parts
  [[nodiscard]] Array<std::uint32_t> of_parts(std::size_t record) const {
    return component.first(first_part[record + 1]).subspan(first_part[record]);
  }
};
struct ComponentTotals {
  std::uint64_t components = 0, largest_amount = 0;
  ASHLAR_FIELDS(components, largest_amount)
};
using ComponentsLayer = Layer<ComponentsRecord, ComponentTotals>;
using Components = ComponentsLayer::View;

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
