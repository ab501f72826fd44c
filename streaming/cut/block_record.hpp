// The layers of a cut.
#pragma once

#include <cstdint>

#include "src/cut/bracket.hpp"
#include "streaming/engine/components.hpp"

namespace ashlar {

/// See `BlockCut`.
struct BlockRecord {
  Array<PartRef> offers = {}, wants = {}, coarser_wants = {};
  Array<PartWeight> weights = {};
  Array<CellKey> inside = {};
  Array<OpenPart> starts = {};
  Array<OpenNode> nodes = {};
  Array<CutEdge> edges = {};
  Array<OpenLink> links = {};
  ASHLAR_FIELDS(offers, wants, coarser_wants, weights, inside, starts, nodes, edges, links)
};
struct BracketTotals {
  std::uint64_t nodes = 0, undecided = 0;
  ASHLAR_FIELDS(nodes, undecided)
};
using BlockLayer = Layer<BlockRecord, BracketTotals>;

struct SettleTotals {
  std::uint64_t discharged = 0;  ///< The components that were too large to cut whole.
  ASHLAR_FIELDS(discharged)
};
/// Under each block's key, the undecided nodes that came out inside.
using SettledLayer = Layer<CellKey, SettleTotals>;

/// One connected part of a block's undecided nodes.
struct OpenPartView {
  OpenPartView(const BlockRecord& block, std::size_t part) {
    const OpenPart begin = block.starts[part];
    const OpenPart end = block.starts[part + 1];
    nodes = block.nodes.first(end.nodes).subspan(begin.nodes);
    edges = block.edges.first(end.edges).subspan(begin.edges);
    links = block.links.first(end.links).subspan(begin.links);
  }

  Array<OpenNode> nodes;
  Array<CutEdge> edges;
  Array<OpenLink> links;
};

}  // namespace ashlar
