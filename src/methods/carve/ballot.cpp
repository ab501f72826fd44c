#include "src/methods/carve/ballot.hpp"

namespace ashlar::carve {

/// What one view says of the voxels of one block.
class Ballot::Hearing {
 public:
  Hearing(Ballot& ballot, CubeTest& view, Vec3i block)
      : ballot_(ballot), view_(view), corner_(block * block_edge) {
    for (auto& [cell, verdict] : last_) cell = Vec3i::all(-1);
  }

  /// Takes those that it carves off the list.
  void vote_on(VoxelList& list) {
    const std::span<const BlockVoxel> voxels = list.voxels();
    if (voxels.empty()) return;
    const Verdict whole = verdict_on(block_level, corner_ >> block_level);
    if (!whole.mixed && whole.half_votes == 0) return;
    std::array<std::uint16_t, std::size_t{block_edge} * block_edge * block_edge> seen;
    const Vec3d corner =
        (ballot_.corner_ + corner_.as<std::int64_t>()).as<double>() * ballot_.voxel_;
    // Above the last level, the tests that it would spare need no pixels.
    const int widest = ballot_.last_ ? held_tiles : held_tiles / 2;
    const std::size_t count =
        view_.occlusion(corner, ballot_.voxel_, widest).sift(list, seen.data());
    bool carves = false;
    if (ballot_.last_) {
      for (const std::size_t i : std::span(seen).first(count)) carves |= vote_on(voxels[i]);
    } else {
      // A hidden voxel gets no votes, but a part of it may.
      for (std::size_t i = 0, next = 0; i < voxels.size(); ++i) {
        const bool is_seen = next < count && seen[next] == i;
        next += int(is_seen);
        if (is_seen || (tally_of(voxels[i]) & Tally::mixed) == 0) carves |= vote_on(voxels[i]);
      }
    }
    if (!carves) return;
    std::vector left(voxels.begin(), voxels.end());
    ballot_.undecided_ -=
        std::erase_if(left, [&](BlockVoxel voxel) { return tally_of(voxel) == ballot_.needed_; });
    list = VoxelList(std::move(left));
  }

 private:
  std::uint8_t& tally_of(BlockVoxel voxel) { return ballot_.tallies_[corner_ + voxel.cell()]; }

  Verdict verdict_on(int level, Vec3i cell) {
    auto& [known, verdict] = last_[level];
    if (std::exchange(known, cell) == cell) return verdict;
    const Vec3d centre = ballot_.centre(level, cell);
    const double half = ballot_.voxel_ * (1 << level) / 2;
    return verdict = level == 0 && ballot_.last_ ? Verdict{view_.tight(centre, half)}
                                                 : view_.cone(centre, half);
  }

  /// The largest cube around it that is not mixed decides. \return whether it is now carved
  bool vote_on(BlockVoxel voxel) {
    Verdict verdict{0, true};
    for (int level = block_level; level >= 0 && verdict.mixed; --level)
      verdict = verdict_on(level, (corner_ + voxel.cell()) >> level);
    std::uint8_t& tally = tally_of(voxel);
    if (verdict.mixed) tally |= Tally::mixed;
    const bool carved = int(tally % Tally::mixed) + verdict.half_votes >= ballot_.needed_;
    tally = carved ? ballot_.needed_ : tally + verdict.half_votes;
    return carved;
  }

  Ballot& ballot_;
  CubeTest& view_;
  Vec3i corner_;
  std::array<std::pair<Vec3i, Verdict>, block_level + 1> last_;  ///< On each level.
};

Ballot::Ballot(Box core, Vec3l corner, double voxel, int votes, bool last)
    : corner_(corner),
      voxel_(voxel),
      needed_(2 * votes),
      last_(last),
      open_(core),
      recalled_(core),
      tallies_(core) {}

void Ballot::recall(Tally tally) {
  tallies_[tally.key.cell()] = tally.key.slot();
  recalled_.set(tally.key.cell());
}

void Ballot::list_voxels() {
  for_each_voxel(open_.box().coarser(block_level), [&](Vec3i at) {
    std::array<std::vector<BlockVoxel>, 2> lists;
    for (int code = 0; code < block_edge * block_edge * block_edge; ++code) {
      const auto part = [](int bits) {
        return (bits & 1) | (bits >> 2 & 2) | (bits >> 4 & 4) | (bits >> 6 & 8);
      };
      const Vec3i cell{part(code), part(code >> 1), part(code >> 2)};
      const Vec3i voxel = at * block_edge + cell;
      if (!open_[voxel] || tallies_[voxel] == needed_) continue;
      lists[int(recalled_[voxel])].push_back(BlockVoxel::at(cell));
      ++undecided_;
    }
    blocks_.push_back({at, {VoxelList(std::move(lists[0])), VoxelList(std::move(lists[1]))}});
  });
}

Vec3d Ballot::centre(int level, Vec3i cell) const {
  const int edge = 1 << level;
  return ((corner_ + (cell * edge).as<std::int64_t>()).as<double>() + Vec3d::all(edge / 2.0)) *
         voxel_;
}

void Ballot::hear(CubeTest& view, bool recalled) {
  if (blocks_.empty()) list_voxels();
  for (Block& block : blocks_) {
    Hearing hearing(*this, view, block.at);
    hearing.vote_on(block.voxels[0]);
    if (recalled) hearing.vote_on(block.voxels[1]);
  }
}

std::vector<Tally> Ballot::tallies() const {
  std::vector<Tally> all;
  open_.for_each([&](Vec3i v) { all.push_back({CellKey(v, tallies_[v])}); });
  return all;
}

}  // namespace ashlar::carve
