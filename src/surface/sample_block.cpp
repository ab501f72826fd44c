#include "src/surface/sample_block.hpp"

#include "src/grid/ranked_cells.hpp"

namespace ashlar {
namespace {

/// Of the nine voxels that a plane has around one of its own. With fewer the points lie in lines.
constexpr int fewest_touching = 7;

}  // namespace

SampleBlock::SampleBlock(std::span<const Sample> all_samples, std::span<const Surfel> surfels,
                         Vec3i corner) {
  const Box box = Box::cube(facet_block).grown(facet_halo);
  for_each_in_box(all_samples, box.moved(corner), [&](Sample sample) {
    const Vec3i at = sample.key.cell() - corner;
    if (cells.empty() || cells.back().at != at)
      cells.push_back({.at = at, .first_sample = std::uint32_t(samples.size())});
    sample.position += at.as<float>();
    samples.push_back(sample);
    cells.back().end_sample = samples.size();
  });
  auto next = cells.begin();
  for_each_in_box(surfels, box.moved(corner), [&](const Surfel& surfel) {
    const CellKey key = surfel.key.moved(-corner);
    while (next != cells.end() && CellKey(next->at) < key) ++next;
    if (next != cells.end() && next->at == key.cell()) next->surfel = &surfel;
  });
  const RankedCells ranks(box.grown(2), cells, [](const Cell& cell) { return cell.at; });
  neighbours_.reserve(16 * cells.size());
  for (Cell& cell : cells) {
    cell.first_neighbour = neighbours_.size();
    for (const int radius : {1, 2}) {
      neighbours_.resize(cell.first_neighbour);
      ranks.for_each_batch(Box::around(cell.at, radius), [&](const int* numbers, int count) {
        neighbours_.insert(neighbours_.end(), numbers, numbers + count);
      });
      if (neighbours_.size() >= cell.first_neighbour + fewest_touching) break;
    }
    cell.end_neighbour = neighbours_.size();
  }
}

}  // namespace ashlar
