// How a BlockCut lies in its record.
#pragma once

#include "src/cut/bracket.hpp"
#include "streaming/engine/components.hpp"

namespace ashlar {

inline void write_block(ShardWriter& shard, const RecordInfo& info, const BlockCut& cut) {
  write_parts(shard, info, cut.parts, cut.inside, cut.starts, cut.nodes, cut.edges, cut.links);
}

inline std::span<const CellKey> inside_nodes_of(const Record& block) {
  return block.array<CellKey>(first_own_array);
}

/// One connected part of a block's undecided nodes.
struct OpenPartView {
  OpenPartView(const Record& block, std::size_t part) {
    const OpenPart begin = block.array<OpenPart>(first_own_array + 1)[part];
    const OpenPart end = block.array<OpenPart>(first_own_array + 1)[part + 1];
    nodes = block.array<OpenNode>(first_own_array + 2).first(end.nodes).subspan(begin.nodes);
    edges = block.array<CutEdge>(first_own_array + 3).first(end.edges).subspan(begin.edges);
    links = block.array<OpenLink>(first_own_array + 4).first(end.links).subspan(begin.links);
  }

  std::span<const OpenNode> nodes;
  std::span<const CutEdge> edges;
  std::span<const OpenLink> links;
};

}  // namespace ashlar
