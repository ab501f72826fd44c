// One orientation for the whole, from parts that each brick has oriented on its own.
#pragma once

#include <cstdint>
#include <string>

#include "src/points/part_orientation.hpp"
#include "streaming/engine/components.hpp"

namespace ashlar {

/// What a brick knows of its parts, which are numbered as by `number_parts`. Its count is the
/// links, and its tag the parts.
struct OrientationRecord {
  Array<OrientationLink> links = {};
  Array<OrientationVotes> votes = {};
  ASHLAR_FIELDS(links, votes)
};
using OrientationLayer = Layer<OrientationRecord>;

inline void write_orientations(Output<OrientationLayer>& output, const Brick& brick,
                               const OrientationRecord& record) {
  output.add({key_of(brick), record.links.size(), record.votes.size(), {}}, record);
}

struct FlipsRecord {
  Array<std::uint32_t> first_part = {};
  Array<std::uint8_t> flipped = {};
  ASHLAR_FIELDS(first_part, flipped)

  /// Whether each part of a brick is to be turned over. \param record its number
  [[nodiscard]] Array<std::uint8_t> of_parts(std::size_t record) const {
    return flipped.subspan(first_part[record]);
  }
};
using FlipsLayer = Layer<FlipsRecord>;

/// See `choose_orientations`.
[[nodiscard]] FlipsLayer join_orientations(Engine& engine, const std::string& name,
                                           const OrientationLayer& parts);

}  // namespace ashlar
