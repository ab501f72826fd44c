#include "src/products/polylines.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <tuple>
#include <utility>

#include "src/mesh/core/triangle_distance.hpp"

namespace ashlar {
namespace {

/// Of the open lines that wait for their continuations.
constexpr std::size_t most_pieces = 50'000, most_piece_points = 500'000;

Vec3d in_space(PlanePoint p) { return {p[0], p[1], 0}; }

/// Calls `visit(ends)` for each run of items that touch, with the ends by which it enters them.
/// Item i has the ends 2i and 2i + 1.
template <class Visit>
void for_each_chain(std::span<const std::array<PlanePoint, 2>> items, const Visit& visit) {
  constexpr std::uint32_t none = UINT32_MAX;
  const auto place = [&](std::uint32_t end) -> const PlanePoint& {
    return items[end / 2][end % 2];
  };
  std::vector<std::uint32_t> order(2 * items.size()), partner(order.size(), none);
  std::iota(order.begin(), order.end(), 0U);
  std::ranges::stable_sort(order, {}, place);
  for (std::size_t i = 1; i < order.size(); ++i) {
    if (place(order[i - 1]) != place(order[i])) continue;
    partner[order[i - 1]] = order[i];
    partner[order[i]] = order[i - 1];
    ++i;
  }
  std::vector<bool> used(items.size());
  std::vector<std::uint32_t> chain;
  const auto follow = [&](std::uint32_t first) {
    chain.clear();
    for (std::uint32_t end = first; end != none && !used[end / 2]; end = partner[end ^ 1U]) {
      used[end / 2] = true;
      chain.push_back(end);
    }
    if (!chain.empty()) visit(chain);
  };
  // Open ones in their own direction, then any other open ones, and then the rings.
  for (const std::uint32_t side : {0U, 1U}) {
    for (std::uint32_t end = side; end < partner.size(); end += 2) {
      if (partner[end] == none) follow(end);
    }
  }
  for (std::uint32_t end = 0; end < partner.size(); end += 2) follow(end);
}

}  // namespace

Polyline simplified(Polyline line, double tolerance) {
  if (line.front() == line.back()) {
    // Its least point is a corner of its hull, and so a good one to keep.
    line.pop_back();
    std::rotate(line.begin(), std::ranges::min_element(line), line.end());
    line.push_back(line.front());
  }
  Polyline kept{line.front()};
  std::size_t from = 0;
  for (std::vector<std::size_t> ahead{line.size() - 1}; !ahead.empty();) {
    const std::size_t to = ahead.back();
    std::size_t farthest = from;
    double most = tolerance * tolerance;
    for (std::size_t i = from + 1; i < to; ++i) {
      const double squared =
          squared_distance(in_space(line[i]), in_space(line[from]), in_space(line[to]));
      if (squared > most) std::tie(farthest, most) = std::pair(i, squared);
    }
    if (farthest != from) {
      ahead.push_back(farthest);
      continue;
    }
    kept.push_back(line[to]);
    from = to;
    ahead.pop_back();
  }
  return kept;
}

double length_of(const Polyline& line) {
  double length = 0;
  for (std::size_t i = 1; i < line.size(); ++i)
    length += norm(in_space(line[i]) - in_space(line[i - 1]));
  return length;
}

LineJoiner::LineJoiner(double tolerance, std::function<void(const Polyline&)> on_line,
                       std::size_t batch)
    : tolerance_(tolerance), on_line_(std::move(on_line)), batch_(batch) {}

void LineJoiner::add(PlanePoint from, PlanePoint to) {
  segments_.push_back({from, to});
  if (segments_.size() < batch_) return;
  join_segments();
  join_pieces();
  std::size_t points = 0;
  for (const Polyline& piece : pieces_) points += piece.size();
  if (pieces_.size() > most_pieces || points > most_piece_points) finish();
}

void LineJoiner::finish() {
  join_segments();
  join_pieces();
  std::ranges::for_each(pieces_, on_line_);
  pieces_.clear();
}

void LineJoiner::keep(Polyline line) {
  if (line.front() != line.back()) return pieces_.push_back(std::move(line));
  // A ring that has shrunk to a line is narrower than the tolerance.
  if (line.size() > 3) on_line_(line);
}

void LineJoiner::join_segments() {
  for_each_chain(segments_, [&](std::span<const std::uint32_t> ends) {
    Polyline line{segments_[ends[0] / 2][ends[0] % 2]};
    for (const std::uint32_t end : ends) line.push_back(segments_[end / 2][1 - end % 2]);
    keep(simplified(std::move(line), tolerance_));
  });
  segments_.clear();
}

void LineJoiner::join_pieces() {
  const std::vector<Polyline> pieces = std::exchange(pieces_, {});
  std::vector<Ends> all;
  all.reserve(pieces.size());
  for (const Polyline& piece : pieces) all.push_back({piece.front(), piece.back()});
  for_each_chain(all, [&](std::span<const std::uint32_t> ends) {
    Polyline line{all[ends[0] / 2][ends[0] % 2]};
    for (const std::uint32_t end : ends) {
      const Polyline& piece = pieces[end / 2];
      end % 2 == 0 ? line.insert(line.end(), piece.begin() + 1, piece.end())
                   : line.insert(line.end(), piece.rbegin() + 1, piece.rend());
    }
    keep(std::move(line));
  });
}

}  // namespace ashlar
