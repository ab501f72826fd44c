#include "src/methods/carve/ballot.hpp"

namespace ashlar::carve {

Ballot::Ballot(Box core, Vec3l corner, double voxel, int votes, bool last)
    : corner_(corner), voxel_(voxel), needed_(2 * votes), last_(last), open_(core), tallies_(core) {
  for (int level = 0; level <= block_level; ++level) waiting_.emplace_back(core.coarser(level));
}

void Ballot::count(Vec3i voxel, int pending, int recalled) {
  for (int level = 0; level <= block_level; ++level) {
    waiting_[level][voxel >> level][0] += pending;
    waiting_[level][voxel >> level][1] += recalled;
  }
  undecided_ += pending + recalled;
}

void Ballot::open(Vec3i voxel) {
  open_.set(voxel);
  count(voxel, 1, 0);
}

void Ballot::recall(Tally tally) {
  tallies_[tally.key.cell()] = tally.key.slot();
  count(tally.key.cell(), -1, carved(tally) ? 0 : 1);
}

Vec3d Ballot::centre(int level, Vec3i cell) const {
  const int edge = 1 << level;
  return ((corner_ + (cell * edge).as<std::int64_t>()).as<double>() + Vec3d::all(edge / 2.0)) *
         voxel_;
}

void Ballot::award(int level, Vec3i cell, int half_votes, bool recalled) {
  if (!waits(level, cell, recalled)) return;
  if (level > 0)
    return for_each_voxel(Box::cube(2).moved(cell * 2),
                          [&](Vec3i child) { award(level - 1, child, half_votes, recalled); });
  std::uint8_t& tally = tallies_[cell];
  if (int(tally % Tally::mixed) + half_votes < needed_) {
    tally += half_votes;
    return;
  }
  tally = needed_;
  const auto [pending, old] = waiting_[0][cell];
  count(cell, -pending, -old);
}

void Ballot::descend(CubeTest& view, int level, Vec3i cell, bool recalled) {
  if (!waits(level, cell, recalled)) return;
  const double half = voxel_ * (1 << level) / 2;
  const Verdict verdict = level == 0 && last_ ? Verdict{view.tight(centre(0, cell), half)}
                                              : view.cone(centre(level, cell), half);
  if (verdict.mixed && level > 0)
    return for_each_voxel(Box::cube(2).moved(cell * 2),
                          [&](Vec3i child) { descend(view, level - 1, child, recalled); });
  if (verdict.mixed) tallies_[cell] |= Tally::mixed;
  if (verdict.half_votes > 0) award(level, cell, verdict.half_votes, recalled);
}

void Ballot::hear(CubeTest& view, bool recalled) {
  for_each_voxel(waiting_[block_level].box(),
                 [&](Vec3i block) { descend(view, block_level, block, recalled); });
}

std::vector<Tally> Ballot::tallies() const {
  std::vector<Tally> all;
  open_.for_each([&](Vec3i v) { all.push_back({CellKey(v, tallies_[v])}); });
  return all;
}

}  // namespace ashlar::carve
