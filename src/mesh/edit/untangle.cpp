#include "src/mesh/edit/untangle.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <optional>
#include <span>
#include <utility>

#include "src/base/adjacency.hpp"
#include "src/base/hash.hpp"
#include "src/base/random.hpp"

namespace ashlar {
namespace {

/// Of the way back to a vertex's origin. Most crossings are shallow, and end at the first.
constexpr std::array retreats{0.125, 0.25, 0.5, 0.75, 1.0};
/// Of the longest step. The least that helps is taken.
constexpr std::array step_shares{1.0 / 64, 1.0 / 16, 0.25, 0.5, 1.0};
/// Of the way to a neighbour, where no step helps. Such a slide stays on the vertex's own faces, so
/// it may be as long as several steps.
constexpr std::array spoke_shares{0.5, 0.9};
constexpr double longest_slide = 3;
/// In crossings: a face without area is as bad as a few.
constexpr int no_area_cost = 3;
/// Of all faces. With more flawed, whole sheets lie in each other, and only retreating parts them.
constexpr double most_searched_share = 0.05;
/// A knot that has not come apart after so many sweeps will not.
constexpr int most_sweeps = 24;
/// Of a knot, before it is shaken.
constexpr int smoothings = 4;
/// The search for steps ends after this many vertices in all, and one more for every eight faces.
constexpr std::size_t least_effort = 2000;
/// A longer list would cost more to search than it saves.
constexpr std::size_t most_suspects = 32;

class Untangler {
 public:
  Untangler(std::vector<Vec3d>& positions, std::span<const Triangle> faces,
            const std::vector<bool>& movable, const UntangleOptions& options)
      : positions_(positions),
        faces_(faces),
        movable_(movable),
        options_(options),
        finder_(positions, faces) {
    const std::vector<bool> crossing = finder_.crossing();
    for (std::uint32_t face = 0; face < faces.size(); ++face) {
      if ((crossing[face] || !finder_.has_area(face)) && can_move(face)) flawed_.push_back(face);
    }
  }

  Untangled run() && {
    if (flawed_.empty()) return {};
    stars_ = faces_at_vertices(positions_.size(), faces_);
    const auto own_faces = std::size_t(
        std::ranges::count_if(faces_, [&](const Triangle& face) { return movable_[face[0]]; }));
    effort_ = least_effort + own_faces / 8;
    if (options_.origin) {
      if (double(flawed_.size()) < 100 + most_searched_share * double(own_faces)) search();
      retreat();
    }
    for (int sweep = 0, knots = 0; sweep < most_sweeps && effort_ > 0 && !flawed_.empty();
         ++sweep) {
      if (!search()) loosen(knots++);
    }
    Untangled result{{}, std::move(flawed_)};
    for (const auto& [vertex, to] : wishes_) result.moves.push_back({vertex, to});
    return result;
  }

 private:
  [[nodiscard]] bool can_move(std::uint32_t face) const {
    return std::ranges::any_of(faces_[face], [&](std::uint32_t i) { return movable_[i]; });
  }

  /// The movable vertices of some faces, in the order in which they move.
  [[nodiscard]] std::vector<std::uint32_t> vertices_of(std::span<const std::uint32_t> faces) const {
    std::vector<std::uint32_t> vertices;
    for (const std::uint32_t face : faces) {
      for (const std::uint32_t vertex : faces_[face]) {
        if (movable_[vertex]) vertices.push_back(vertex);
      }
    }
    std::ranges::sort(vertices, options_.before);
    vertices.erase(std::unique(vertices.begin(), vertices.end()), vertices.end());
    return vertices;
  }

  void place(std::uint32_t vertex, Vec3d at) {
    positions_[vertex] = at;
    for (const std::uint32_t face : stars_[vertex]) finder_.update(face);
  }

  [[nodiscard]] bool is_within_reach(std::uint32_t vertex, Vec3d to) {
    const Vec3d way = to - starts_.try_emplace(vertex, positions_[vertex]).first->second;
    return max_component(max(way, -way)) <= options_.farthest;
  }

  void move(std::uint32_t vertex, Vec3d to) {
    if (!is_within_reach(vertex, to)) return;
    place(vertex, options_.snap(vertex, to));
    wishes_[vertex] = to;
    changed_.insert(changed_.end(), stars_[vertex].begin(), stars_[vertex].end());
  }

  /// Brings the list of flawed faces up to date.
  void review() {
    const auto tidy = [](std::vector<std::uint32_t>& faces) {
      std::ranges::sort(faces);
      faces.erase(std::unique(faces.begin(), faces.end()), faces.end());
    };
    changed_.insert(changed_.end(), flawed_.begin(), flawed_.end());
    tidy(changed_);
    flawed_.clear();
    for (const std::uint32_t face : std::exchange(changed_, {})) {
      bool flawed = !finder_.has_area(face);
      finder_.for_each_near(face, [&](std::uint32_t other) {
        if (!finder_.cross(face, other)) return;
        flawed = true;
        if (can_move(other)) flawed_.push_back(other);
      });
      if (flawed) flawed_.push_back(face);
    }
    tidy(flawed_);
  }

  /// The crossings of a vertex's faces, or some number from `bar` up. Most steps mend none, so the
  /// pairs that crossed at an earlier step are tried first.
  [[nodiscard]] int cost(std::uint32_t vertex, int bar) {
    int sum = 0;
    for (const std::uint32_t face : stars_[vertex])
      sum += finder_.has_area(face) ? 0 : no_area_cost;
    const std::size_t known = suspects_.size();
    for (std::size_t i = 0; i < known && sum < bar; ++i)
      sum += int(finder_.cross(suspects_[i].first, suspects_[i].second));
    for (const std::uint32_t face : stars_[vertex]) {
      if (sum >= bar) break;
      finder_.for_each_near(face, [&](std::uint32_t other) {
        const std::pair pair(face, other);
        if (sum >= bar || std::ranges::count(std::span(suspects_).first(known), pair) > 0 ||
            !finder_.cross(face, other))
          return;
        ++sum;
        if (suspects_.size() < most_suspects) suspects_.push_back(pair);
      });
    }
    return sum;
  }

  struct Umbrella {
    std::vector<Vec3d> spokes;
    Vec3d to_centre, normal;
    double step = 0;
  };
  [[nodiscard]] Umbrella umbrella_of(std::uint32_t vertex) const {
    std::vector<std::pair<Vec3d, Vec3d>> wings;
    for (const std::uint32_t face : stars_[vertex]) {
      Triangle corners = faces_[face];
      std::rotate(corners.begin(), std::ranges::find(corners, vertex), corners.end());
      wings.emplace_back(positions_[corners[1]] - positions_[vertex],
                         positions_[corners[2]] - positions_[vertex]);
    }
    // Sums round alike only if they are taken in the same order.
    std::sort(wings.begin(), wings.end());
    Umbrella umbrella;
    const auto count = double(wings.size());
    for (const auto& [next, previous] : wings) {
      umbrella.spokes.push_back(next);
      umbrella.to_centre += (next + previous) / (2 * count);
      umbrella.normal += cross(next, previous);
      umbrella.step += norm(next) / (2 * count);
    }
    umbrella.normal = normalized(umbrella.normal);
    if (umbrella.step == 0 || umbrella.step > options_.longest_step)
      umbrella.step = options_.longest_step;
    return umbrella;
  }

  /// Takes the step that leaves the fewest crossings, and of those the shortest.
  /// \return whether any step left fewer
  bool improve(std::uint32_t vertex) {
    suspects_.clear();
    int least = cost(vertex, INT32_MAX);
    if (least == 0 || effort_ == 0) return false;
    --effort_;
    const Vec3d start = positions_[vertex];
    const Umbrella umbrella = umbrella_of(vertex);
    std::vector<Vec3d> directions{normalized(umbrella.to_centre), umbrella.normal,
                                  -umbrella.normal};
    for (const Vec3d spoke : umbrella.spokes) directions.push_back(-normalized(spoke));
    std::optional<Vec3d> best;
    const auto consider = [&](Vec3d way) {
      if (!is_within_reach(vertex, start + way)) return;
      place(vertex, options_.snap(vertex, start + way));
      if (const int left = cost(vertex, least); left < least) {
        least = left;
        best = start + way;
      }
    };
    for (const double share : step_shares) {
      for (std::size_t i = 0; i < directions.size() && least > 0; ++i)
        consider(directions[i] * (share * umbrella.step));
    }
    // A fold among long faces opens only when a vertex leaves it for a neighbour's side.
    for (std::size_t i = 0; !best && i < umbrella.spokes.size(); ++i) {
      for (const double share : spoke_shares) {
        const Vec3d way = umbrella.spokes[i] * share + umbrella.to_centre * (1 - share) / 2;
        if (norm(way) <= longest_slide * options_.longest_step) consider(way);
      }
    }
    best ? move(vertex, *best) : place(vertex, start);
    return best.has_value();
  }

  bool search() {
    bool improved = false;
    for (const std::uint32_t vertex : vertices_of(flawed_)) improved |= improve(vertex);
    review();
    return improved;
  }

  /// Shortens the moves that brought the faces together.
  void retreat() {
    std::map<std::uint32_t, std::pair<Vec3d, std::size_t>> progress;
    for (bool moved = true; moved; review()) {
      moved = false;
      for (const std::uint32_t vertex : vertices_of(flawed_)) {
        auto& [start, steps] = progress.try_emplace(vertex, positions_[vertex], 0).first->second;
        if (steps == retreats.size()) continue;
        move(vertex, start + (options_.origin(vertex) - start) * retreats[steps++]);
        moved = true;
      }
    }
  }

  /// Smooths a knot that no single step improves, and more of its surroundings each time.
  void loosen(int times_before) {
    std::vector<std::uint32_t> faces = flawed_;
    for (int ring = 0; ring < std::min(times_before / 2, 2); ++ring) {
      for (const std::uint32_t vertex : vertices_of(faces))
        faces.insert(faces.end(), stars_[vertex].begin(), stars_[vertex].end());
    }
    for (const std::uint32_t vertex : vertices_of(faces)) {
      const Umbrella umbrella = umbrella_of(vertex);
      const double length = std::min(norm(umbrella.to_centre), umbrella.step);
      Vec3d step = normalized(umbrella.to_centre) * length;
      // Smoothing only shrinks some knots, which must be shaken instead.
      if (times_before >= smoothings && times_before % 2 == 0) {
        const Vec3d spoke = umbrella.spokes.front();
        Random random(Fingerprint::of(spoke.x, spoke.y, spoke.z, times_before).value());
        step += (Vec3d{random.uniform(), random.uniform(), random.uniform()} - Vec3d::all(0.5)) *
                options_.longest_step;
      }
      move(vertex, positions_[vertex] + step);
    }
    review();
  }

  std::vector<Vec3d>& positions_;
  std::span<const Triangle> faces_;
  const std::vector<bool>& movable_;
  const UntangleOptions& options_;
  CrossingFinder finder_;
  Adjacency<> stars_;  ///< The faces at each vertex.
  std::vector<std::uint32_t> flawed_, changed_;
  std::vector<std::pair<std::uint32_t, std::uint32_t>> suspects_;  ///< Pairs of faces.
  std::map<std::uint32_t, Vec3d> wishes_, starts_;
  std::size_t effort_ = 0;
};

}  // namespace

Untangled untangle(std::vector<Vec3d>& positions, std::span<const Triangle> faces,
                   const std::vector<bool>& movable, const UntangleOptions& options) {
  return Untangler(positions, faces, movable, options).run();
}

}  // namespace ashlar
