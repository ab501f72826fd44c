#include "src/grid/bit_grid.hpp"
#include "src/base/vectorised.hpp"

#include <algorithm>
#include <cstdlib>

namespace ashlar {
namespace {

using Word = std::uint64_t;

Word low_bits(int count) { return count >= 64 ? ~Word{0} : (Word{1} << count) - 1; }

/// Calls `visit(start, length)` for the runs of at most 64 voxels along x that make up a box.
template <class Visit>
void for_each_run(Box box, int most, Visit visit) {
  for (int z = box.low.z; z < box.high.z; ++z) {
    for (int y = box.low.y; y < box.high.y; ++y) {
      for (int x = box.low.x; x < box.high.x; x += most) {
        visit(Vec3i{x, y, z}, std::min(most, box.high.x - x));
      }
    }
  }
}

/// Extends `seeds` in both directions through the runs of `free` that hold them.
Word fill_runs(Word seeds, Word free) {
  Word up = free;
  Word down = free;
  for (int step = 1; step < 64; step *= 2) {
    seeds |= (up & seeds << step) | (down & seeds >> step);
    up &= up << step;
    down &= down >> step;
  }
  return seeds;
}

Word double_each_bit(Word bits) {
  bits = (bits | bits << 16U) & 0x0000ffff0000ffffULL;
  bits = (bits | bits << 8U) & 0x00ff00ff00ff00ffULL;
  bits = (bits | bits << 4U) & 0x0f0f0f0f0f0f0f0fULL;
  bits = (bits | bits << 2U) & 0x3333333333333333ULL;
  bits = (bits | bits << 1U) & 0x5555555555555555ULL;
  return bits * 3;
}

void add_shifted_words(const Word* __restrict in, Word* __restrict out, int total, int row,
                       int rows, int axis, int steps) {
  const int distance = std::abs(steps);
  if (axis == 0 && row == 2) {
    // A brick with its halo. With a constant stride, all of it is one vector loop.
    for (int i = 0; steps > 0 && i < total; i += 2) {
      out[i] |= in[i] << distance;
      out[i + 1] |= in[i + 1] << distance | in[i] >> (64 - distance);
    }
    for (int i = 0; steps < 0 && i < total; i += 2) {
      out[i] |= in[i] >> distance | in[i + 1] << (64 - distance);
      out[i + 1] |= in[i + 1] >> distance;
    }
    return;
  }
  if (axis == 0) {
    if (steps > 0) {
      for (int i = 0; i < total; ++i) out[i] |= in[i] << distance;
    } else {
      for (int i = 0; i < total; ++i) out[i] |= in[i] >> distance;
    }
    for (int column = 1; column < row; ++column) {
      if (steps > 0) {
        for (int i = column; i < total; i += row) out[i] |= in[i - 1] >> (64 - distance);
      } else {
        for (int i = column; i < total; i += row) out[i - 1] |= in[i] << (64 - distance);
      }
    }
    return;
  }
  const int slice = row * rows;
  const int span = axis == 1 ? slice : total;
  const int gap = distance * (axis == 1 ? row : slice);
  const int to = steps > 0 ? gap : 0;
  for (int start = 0; start < total; start += span) {
    for (int i = start; i < start + span - gap; ++i) out[i + to] |= in[i + gap - to];
  }
}

}  // namespace

BitGrid::BitGrid(Box box)
    : box_(box),
      row_words_((box.size().x + 63) / 64),
      words_(std::size_t(row_words_) * box.size().y * box.size().z) {}

BitGrid::BitGrid(Box box, std::span<const Word> words) : BitGrid(box) {
  assert(words.size() == words_.size());
  std::copy(words.begin(), words.end(), words_.begin());
}

void BitGrid::add_run(Vec3i v, Word bits) {
  const std::size_t at = word(v);
  words_[at] |= bits << bit(v);
  const Word spill = bit(v) == 0 ? 0 : bits >> (64 - bit(v));
  if (spill != 0) words_[at + 1] |= spill;
}

void BitGrid::clear_padding() {
  const Word last = low_bits(box_.size().x - 64 * (row_words_ - 1));
  for (std::size_t i = row_words_ - 1; i < words_.size(); i += row_words_) words_[i] &= last;
}

void BitGrid::fill(Box part) {
  for_each_run(part.clipped(box_), 64, [&](Vec3i v, int length) { add_run(v, low_bits(length)); });
}

void BitGrid::paste(const BitGrid& source, Vec3i by) {
  const Box shared = source.box_.moved(by).clipped(box_);
  if (shared.empty()) return;
  // One column of this grid's words at a time, so that shifts and masks are the same throughout.
  for (int x = shared.low.x, length = 0; x < shared.high.x; x += length) {
    const Vec3i first{x, shared.low.y, shared.low.z};
    const int up = bit(first);
    const int down = source.bit(first - by);
    length = std::min({64 - up, 64 - down, shared.high.x - x});
    const Word mask = low_bits(length);
    const int rows = shared.size().y;
    const int in_step = source.row_words_;
    const int out_step = row_words_;
    for (int z = shared.low.z; z < shared.high.z; ++z) {
      const Word* in = &source.words_[source.word(Vec3i{x, first.y, z} - by)];
      Word* out = &words_[word({x, first.y, z})];
      for (int y = 0; y < rows; ++y) out[y * out_step] |= (in[y * in_step] >> down & mask) << up;
    }
  }
}

Box BitGrid::bounds() const {
  Box box{box_.high, box_.low};
  for_each_stretch([&](Vec3i v, int length) {
    box = {min(box.low, v), max(box.high, v + Vec3i{length, 1, 1})};
  });
  return box;
}

BitGrid BitGrid::cropped(Box to) const {
  BitGrid result(to);
  result.paste(*this);
  return result;
}

std::size_t BitGrid::count() const {
  std::size_t total = 0;
  for (const Word w : words_) total += w == 0 ? 0 : std::popcount(w);
  return total;
}

bool BitGrid::any() const {
  return std::any_of(words_.begin(), words_.end(), [](Word w) { return w != 0; });
}

BitGrid& BitGrid::operator|=(const BitGrid& other) {
  assert(box_ == other.box_);
  for (std::size_t i = 0; i < words_.size(); ++i) words_[i] |= other.words_[i];
  return *this;
}

BitGrid& BitGrid::operator&=(const BitGrid& other) {
  assert(box_ == other.box_);
  for (std::size_t i = 0; i < words_.size(); ++i) words_[i] &= other.words_[i];
  return *this;
}

BitGrid& BitGrid::operator-=(const BitGrid& other) {
  assert(box_ == other.box_);
  for (std::size_t i = 0; i < words_.size(); ++i) words_[i] &= ~other.words_[i];
  return *this;
}

BitGrid BitGrid::operator~() const {
  BitGrid result = *this;
  for (Word& w : result.words_) w = ~w;
  result.clear_padding();
  return result;
}

void BitGrid::add_shifted(const BitGrid& source, int axis, int steps) {
  assert(box_ == source.box_ && this != &source && steps != 0 && std::abs(steps) < 64);
  vectorised([&] {
    add_shifted_words(source.words_.data(), words_.data(), int(words_.size()), row_words_,
                      box_.size().y, axis, steps);
  });
  if (axis == 0 && steps > 0) clear_padding();
}

BitGrid BitGrid::swept(int axis, int steps) const {
  BitGrid result = *this;
  for (int done = 0; done < std::abs(steps);) {
    const int step = std::min(done + 1, std::abs(steps) - done);
    result.add_shifted(BitGrid(result), axis, steps > 0 ? step : -step);
    done += step;
  }
  return result;
}

BitGrid BitGrid::dilated(int steps) const {
  BitGrid result = *this;
  if (!any()) return result;
  for (int step = 0; step < steps; ++step) {
    const BitGrid before = result;
    for (int axis = 0; axis < 3; ++axis) {
      result.add_shifted(before, axis, 1);
      result.add_shifted(before, axis, -1);
    }
  }
  return result;
}

BitGrid BitGrid::dilated_cube(int radius) const {
  BitGrid result = *this;
  if (radius == 0 || !any()) return result;
  BitGrid before = *this;
  for (int axis = 0; axis < 3; ++axis) {
    // A set that has grown by n can be moved by up to n + 1 without leaving a gap.
    for (int done = 0; done < radius;) {
      const int step = std::min({done + 1, radius - done, 63});
      if (axis + done > 0) before.words_ = result.words_;
      result.add_shifted(before, axis, step);
      result.add_shifted(before, axis, -step);
      done += step;
    }
  }
  return result;
}

BitGrid BitGrid::flooded_from(const BitGrid& seeds) const {
  BitGrid result = seeds & *this;
  Word* wet = result.words_.data();
  const int rows = box_.size().y;
  const int slice = row_words_ * rows;
  const int total = int(words_.size());
  bool first_sweep = true;
  bool changed = true;
  const auto spread = [&](int i) {
    if (wet[i] == words_[i]) return;
    const int column = i % row_words_;
    const int y = i % slice / row_words_;
    Word near = wet[i];
    if (column > 0) near |= wet[i - 1] >> 63U;
    if (column + 1 < row_words_) near |= wet[i + 1] << 63U;
    if (y > 0) near |= wet[i - row_words_];
    if (y + 1 < rows) near |= wet[i + row_words_];
    if (i >= slice) near |= wet[i - slice];
    if (i + slice < total) near |= wet[i + slice];
    near &= words_[i];
    if (near == wet[i] && !first_sweep) return;
    wet[i] = fill_runs(near, words_[i]);
    changed = true;
  };
  while (changed) {
    changed = false;
    for (int i = 0; i < total; ++i) spread(i);
    first_sweep = false;
    for (int i = total - 1; i >= 0; --i) spread(i);
  }
  return result;
}

BitGrid BitGrid::refined() const {
  BitGrid result({box_.low * 2, box_.high * 2});
  const int row = result.row_words_;
  const int layer = row * result.box_.size().y;
  for_each_voxel(
      {box_.low, {box_.low.x + int(!box_.empty()), box_.high.y, box_.high.z}}, [&](Vec3i v) {
        const Word* in = &words_[word(v)];
        Word* out = &result.words_[result.word(v * 2)];
        for (int i = 0; i < row; ++i) {
          const Word half = in[i / 2] >> i % 2 * 32 & low_bits(32);
          out[i] = out[i + row] = out[i + layer] = out[i + layer + row] = double_each_bit(half);
        }
      });
  return result;
}

}  // namespace ashlar
