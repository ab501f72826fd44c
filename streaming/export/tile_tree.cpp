#include "streaming/export/tile_tree.hpp"
#include <numeric>

namespace ashlar {
namespace {

/// A range, and the middle of its brick.
struct PlacedRange : FaceRange {
  Vec3d place;
  std::uint64_t weight;  ///< Its faces, or as many as take the same share of a tile as its texture.
};

class Planner {
 public:
  explicit Planner(std::uint64_t most) : most_(most) {}

  std::uint32_t add(std::span<PlacedRange> ranges) {
    TileNode node;
    if (weight(ranges) <= most_) node.ranges.assign(ranges.begin(), ranges.end());
    for (const std::span<PlacedRange> half : node.ranges.empty() ? halves(ranges) : Parts()) {
      for (const std::span<PlacedRange> quarter : halves(half)) {
        node.children.push_back(add(quarter));
        node.height = std::max(node.height, nodes[node.children.back()].height + 1);
      }
    }
    nodes.push_back(std::move(node));
    return nodes.size() - 1;
  }

  std::vector<TileNode> nodes;

 private:
  using Parts = std::vector<std::span<PlacedRange>>;

  static std::uint64_t weight(std::span<const PlacedRange> ranges) {
    std::uint64_t sum = 0;
    for (const PlacedRange& range : ranges) sum += range.weight;
    return sum;
  }

  [[nodiscard]] Parts halves(std::span<PlacedRange> ranges) const {
    const std::uint64_t total = weight(ranges);
    if (total <= most_) return {ranges};
    Bounds box;
    for (const PlacedRange& range : ranges) box.add(range.place);
    const Vec3d size = box.size();
    const int axis = size.x == max_component(size) ? 0 : size.y >= size.z ? 1 : 2;
    std::ranges::sort(ranges, {}, [&](const PlacedRange& range) {
      return std::tuple(range.place[axis], range.piece, range.begin);
    });
    std::size_t count = 1;
    for (std::uint64_t sum = weight(ranges.first(1));
         count + 1 < ranges.size() && 2 * sum + weight(ranges.subspan(count, 1)) < total;)
      sum += weight(ranges.subspan(count++, 1));
    return {ranges.first(count), ranges.subspan(count)};
  }

  std::uint64_t most_;
};

}  // namespace

std::vector<TileNode> plan_tiles(const Engine& engine, const MeshLayer& pieces,
                                 std::span<const std::uint32_t> some, std::uint64_t most_faces,
                                 const std::optional<Texturing>& texturing) {
  const auto weight_of = [&](const Entry& piece) {
    const std::uint64_t faces = piece.info.tag;
    const double share = texturing ? texturing->share_of_atlas(piece) : 0;
    return std::clamp(std::uint64_t(share * double(most_faces)), faces, faces * most_faces);
  };
  const auto count_ranges = [&](const Entry& piece) {
    return (weight_of(piece) + most_faces - 1) / most_faces;
  };
  std::size_t total = 0;
  std::uint64_t all_faces = 0;
  for (const std::uint32_t piece : some) {
    total += count_ranges(pieces.entries()[piece]);
    all_faces += weight_of(pieces.entries()[piece]);
  }
  // Halving leaves a tile about half full. Its list of nodes has room to grow.
  engine.charge(total * (sizeof(PlacedRange) + sizeof(FaceRange)) +
                8 * sizeof(TileNode) * (all_faces / most_faces));
  std::vector<PlacedRange> ranges;
  ranges.reserve(total);
  for (const std::uint32_t piece : some) {
    const Entry entry = pieces.entries()[piece];
    const std::uint64_t faces = entry.info.tag;
    const std::uint64_t count = count_ranges(entry);
    const std::uint64_t weight = weight_of(entry);
    for (std::uint64_t i = 0; i < count; ++i)
      ranges.push_back(
          {{piece, std::uint32_t(faces * i / count), std::uint32_t(faces * (i + 1) / count)},
           (entry.info.key.cell.as<double>() + Vec3d::all(0.5)) *
               std::ldexp(1.0, entry.info.key.level),
           weight * (i + 1) / count - weight * i / count});
  }
  Planner planner(most_faces);
  if (!ranges.empty()) planner.add(ranges);
  return std::move(planner.nodes);
}

std::vector<TileNode> plan_tiles(const Engine& engine, const AttributedMesh& attributed,
                                 std::uint64_t most_faces) {
  std::vector<std::uint32_t> all(attributed.mesh.pieces.entries().size());
  std::iota(all.begin(), all.end(), 0U);
  return plan_tiles(engine, attributed.mesh.pieces, all, most_faces, attributed.texturing);
}

TileMesh read_tile(const PieceReader& reader, std::span<const FaceRange> ranges,
                   const std::optional<Bounds>& within) {
  Welder welder;
  for (const FaceRange& range : ranges) {
    TileMesh part = reader.read(reader.mesh().pieces.entries()[range.piece]);
    part.faces = {part.faces.begin() + range.begin, part.faces.begin() + range.end};
    if (within)
      std::erase_if(part.faces, [&](const Face& f) {
        Bounds box;
        for (const std::uint32_t corner : f) box.add(part.vertices[corner].position);
        return !box.overlaps(*within);
      });
    for (const Face& face : part.faces) {
      for (const std::uint32_t corner : face) ++part.vertices[corner].seen;
    }
    part.compact();
    welder.add(part.vertices, part.faces);
  }
  return std::move(welder.mesh);
}

}  // namespace ashlar
