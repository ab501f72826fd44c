#include "src/methods/graded/walls.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <optional>

namespace ashlar::graded {
namespace {

/// The standard deviation of a step from its wall, which may stand anywhere between two returns.
constexpr float step_deviation = 0.25F;
/// In those: a step that lies farther from a line is not on it.
constexpr float stray_deviations = 3.5F;
/// Along a wall. The steps of one are seldom so far apart.
constexpr float widest_gap = 5;
/// The cosine between a step's direction and its wall's, which differ by up to a right angle.
constexpr float least_outward = 0.15F;
/// The least by which a part of a wall must stand out, or be set back, to show.
constexpr float least_jog = 1.5F;
/// Fewer show no direction.
constexpr std::size_t fewest_steps = 3;
/// Of a return from the wall itself. Being a measurement, it outweighs many steps.
constexpr float return_deviation = 0.07F;
/// From the line through the steps. Farther in, it lies under eaves, whose edge is then the wall.
constexpr float farthest_return = 1;
/// Fewer may lie in a line by chance, in a shrub.
constexpr std::size_t fewest_returns = 4;
/// The noise that a wall's surfels are given, and so the tolerance of its triangles.
constexpr float wall_noise = 0.15F;

/// Around a wall: as far as the blend reaches.
constexpr int cleared_reach = 3;

using Members = std::vector<std::uint32_t>;

struct Line {
  Vec3f centre, normal;
  float doubt = 1;  ///< The standard deviation of its direction.

  [[nodiscard]] Vec3f direction() const { return {-normal.y, normal.x, 0}; }
  [[nodiscard]] float along(Vec3f p) const { return dot(p - centre, direction()); }
  [[nodiscard]] float off(Vec3f p) const { return dot(p - centre, normal); }
};

/// Least squares, about a line that is nearly right.
class LineFit {
 public:
  explicit LineFit(const Line& near) : near_(near) {}

  void add(Vec3f p, float deviation) {
    const float w = 1 / (deviation * deviation), t = near_.along(p), d = near_.off(p);
    weight_ += w;
    t_ += w * t;
    d_ += w * d;
    tt_ += w * t * t;
    td_ += w * t * d;
  }
  /// The line before counts as known to a radian, which settles a fit to steps in one place.
  [[nodiscard]] Line line() const {
    const float spread = std::max(0.0F, tt_ - t_ * t_ / weight_) + 1;
    return {near_.centre + (near_.direction() * t_ + near_.normal * d_) / weight_,
            normalized(near_.normal - near_.direction() * ((td_ - t_ * d_ / weight_) / spread)),
            1 / std::sqrt(spread)};
  }

 private:
  Line near_;
  float weight_ = 0, t_ = 0, d_ = 0, tt_ = 0, td_ = 0;
};

struct Segment {
  Line line;
  Members members;  ///< In order along it.
};

class WallFitter {
 public:
  explicit WallFitter(std::span<const HeightStep> steps) : steps_(steps), taken_(steps.size()) {}

  /// The longest take their steps first. A step that none takes is a segment of its own.
  std::vector<Segment> segments() {
    std::vector<std::pair<std::size_t, std::uint32_t>> seeds;
    std::vector<bool> met(steps_.size());
    for (std::uint32_t i = 0; i < steps_.size(); ++i) {
      const Members members = met[i] ? Members() : grow(i).members;
      seeds.emplace_back(steps_.size() - members.size(), i);
      for (const std::uint32_t member : members) met[member] = true;
    }
    std::ranges::sort(seeds);
    std::vector<Segment> found;
    for (const std::size_t fewest : {4 * fewest_steps, 2 * fewest_steps, fewest_steps}) {
      for (const auto& [rank, seed] : seeds) {
        if (taken_[seed]) continue;
        Segment segment = grow(seed);
        if (segment.members.size() < fewest) continue;
        for (const std::uint32_t member : segment.members) taken_[member] = true;
        absorb_strays(segment);
        found.push_back(std::move(segment));
      }
    }
    for (std::uint32_t i = 0; i < steps_.size(); ++i) {
      if (!taken_[i]) found.push_back({line_around(i), {i}});
    }
    return found;
  }

 private:
  [[nodiscard]] Line line_around(std::uint32_t seed) const {
    const HeightStep& own = steps_[seed];
    Vec3f outward;
    for (const HeightStep& other : rows_near(own.at, widest_gap)) {
      if (norm(other.at - own.at) < widest_gap * 0.6F &&
          dot(other.outward, own.outward) > -least_outward)
        outward += other.outward;
    }
    return {own.at, normalized(outward)};
  }

  /// A step just beside a wall, and not near its ends, is no wall of its own.
  void absorb_strays(const Segment& segment) {
    const Line& line = segment.line;
    const float from = line.along(steps_[segment.members.front()].at),
                to = line.along(steps_[segment.members.back()].at);
    for (const HeightStep& step :
         rows_near(line.centre, (to - from) * std::abs(line.normal.x) + least_jog)) {
      if (std::abs(line.off(step.at)) < least_jog && line.along(step.at) > from + 1 &&
          line.along(step.at) < to - 1)
        taken_[&step - steps_.data()] = true;
    }
  }

  /// The steps are sorted by y.
  [[nodiscard]] std::span<const HeightStep> rows_near(Vec3f at, float reach) const {
    auto first = std::ranges::partition_point(rows_, [&](float y) { return y < at.y - reach; });
    auto last = std::ranges::partition_point(rows_, [&](float y) { return y <= at.y + reach; });
    return steps_.subspan(first - rows_.begin(), last - first);
  }

  /// A fit may be trusted about twice as far as its steps reach.
  [[nodiscard]] Segment grow(std::uint32_t seed) const {
    Segment segment{line_around(seed), {}};
    std::vector<std::pair<float, std::uint32_t>> near;
    for (float reach = widest_gap;; reach *= 2) {
      const Line& line = segment.line;
      const float middle = line.along(steps_[seed].at);
      near.clear();
      for (const HeightStep& step :
           rows_near(steps_[seed].at, reach * std::abs(line.normal.x) + 2)) {
        const auto number = std::uint32_t(&step - steps_.data());
        if (std::abs(line.off(step.at)) < stray_deviations * step_deviation && !taken_[number] &&
            dot(step.outward, line.normal) > least_outward &&
            std::abs(line.along(step.at) - middle) < reach)
          near.emplace_back(line.along(step.at) - middle, number);
      }
      if (near.empty()) return segment;
      std::ranges::sort(near);
      auto first =
          std::ranges::min_element(near, {}, [](const auto& one) { return std::abs(one.first); });
      auto last = first;
      while (first != near.begin() && first->first - first[-1].first < widest_gap) --first;
      while (last + 1 != near.end() && last[1].first - last->first < widest_gap) ++last;
      const bool grew = std::size_t(last + 1 - first) > segment.members.size();
      LineFit fit(line);
      segment.members.clear();
      for (; first <= last; ++first) {
        segment.members.push_back(first->second);
        fit.add(steps_[first->second].at, step_deviation);
      }
      segment.line = fit.line();
      if (!grew) return segment;
    }
  }

  std::span<const HeightStep> steps_;
  std::vector<float> rows_ = [this] {
    std::vector<float> ys;
    for (const HeightStep& step : steps_) ys.push_back(step.at.y);
    return ys;
  }();
  std::vector<bool> taken_;
};

const HeightStep& nearest_step(const Segment& segment, std::span<const HeightStep> steps,
                               float along) {
  return steps[std::ranges::min(segment.members, {}, [&](std::uint32_t i) {
    return std::abs(segment.line.along(steps[i].at) - along);
  })];
}

std::pair<float, float> ends_of(const Segment& segment, std::span<const HeightStep> steps) {
  return {segment.line.along(steps[segment.members.front()].at) - 0.5F,
          segment.line.along(steps[segment.members.back()].at) + 0.5F};
}

/// Where enough returns came from the wall and lie in a line, it goes through those.
void follow_returns(Segment& segment, std::span<const HeightStep> steps,
                    std::span<const Vec3f> returns) {
  const auto [from, to] = ends_of(segment, steps);
  std::vector<Vec3f> hits;
  for (const Vec3f p : returns) {
    const float along = segment.line.along(p);
    if (std::abs(segment.line.off(p)) > farthest_return || along < from || along > to) continue;
    if (const HeightStep& step = nearest_step(segment, steps, along);
        p.z > step.foot + 0.5F && p.z < step.top - 0.5F)
      hits.push_back(p);
  }
  for (const float width : {6 * return_deviation, 3 * return_deviation, 2 * return_deviation}) {
    if (hits.size() < fewest_returns) return;
    const auto off = [&](Vec3f p) { return segment.line.off(p); };
    std::ranges::stable_sort(hits, {}, off);
    const float median = off(hits[hits.size() / 2]);
    LineFit fit(segment.line);
    std::size_t count = 0;
    for (const Vec3f p : hits) {
      if (std::abs(off(p) - median) > width) continue;
      fit.add(p, return_deviation);
      ++count;
    }
    if (count < fewest_returns || 2 * count < hits.size()) return;
    // The steps may all lie to one side, under eaves.
    for (const std::uint32_t i : segment.members)
      fit.add(steps[i].at + segment.line.normal * median, step_deviation);
    segment.line = fit.line();
  }
}

/// Most walls are parallel or square to their neighbours. One that may be, for all that its steps
/// show, takes the direction of the surest.
void square_up(std::vector<Segment>& segments, std::span<const HeightStep> steps) {
  std::ranges::stable_sort(segments, {}, [](const Segment& one) { return one.line.doubt; });
  for (auto one = segments.begin(); one != segments.end() && one->members.size() >= fewest_steps;
       ++one) {
    Line& line = one->line;
    for (auto surer = segments.begin(); surer != one; ++surer) {
      const auto [from, to] = ends_of(*surer, steps);
      const float along = surer->line.along(line.centre);
      if (std::max({from - along, along - to, std::abs(surer->line.off(line.centre))}) >
          wall_margin)
        continue;
      const Vec3f a = surer->line.normal, b = surer->line.direction();
      const Vec3f axis = std::abs(dot(a, line.normal)) > std::abs(dot(b, line.normal)) ? a : b;
      if (norm(cross(axis, line.normal)) > stray_deviations * line.doubt) continue;
      line.normal = dot(axis, line.normal) > 0 ? axis : -axis;
      break;
    }
  }
}

void add_walls(const Segment& segment, std::span<const HeightStep> steps, Box core,
               std::int64_t base, std::vector<Wall>& walls) {
  const Line& line = segment.line;
  const auto [from, to] = ends_of(segment, steps);
  // One voxel for each row or column, whichever the wall crosses more of.
  const int axis = int(std::abs(line.normal.x) > std::abs(line.normal.y));
  const float slope = line.direction()[axis];
  const float a = line.centre[axis] + from * slope, b = line.centre[axis] + to * slope;
  for (int row = int(std::floor(std::min(a, b) + 0.3F)); float(row) + 0.3F < std::max(a, b);
       ++row) {
    const float along = (float(row) + 0.5F - line.centre[axis]) / slope;
    const Vec3f at = line.centre + line.direction() * along;
    const Vec3i cell{int(std::floor(at.x)), int(std::floor(at.y)), 0};
    const HeightStep& step = nearest_step(segment, steps, along);
    const int foot = int(std::floor(step.foot + 0.7F)), top = int(std::floor(step.top + 0.3F));
    if (!core.contains(cell) || top <= foot) continue;
    Surfel surfel{
        .key = CellKey(cell),
        .flags = std::uint16_t(Surfel::accepted | Surfel::oriented | Surfel::guessed |
                               (segment.members.size() >= fewest_steps ? Surfel::smooth : 0)),
        .area = std::uint8_t(Surfel::area_unit / std::abs(slope))};
    surfel.place(at - cell.as<float>() - Vec3f{0.5F, 0.5F, 0});
    surfel.set_normal(line.normal);
    surfel.set_noise(wall_noise);
    walls.push_back({surfel.key, std::uint32_t(top - foot), base + foot, surfel});
  }
}

}  // namespace

std::vector<Wall> fit_walls(std::span<const HeightStep> unsorted, std::span<const Vec3f> returns,
                            Box core, std::int64_t base) {
  std::vector<HeightStep> steps(unsorted.begin(), unsorted.end());
  std::ranges::stable_sort(steps, {}, [](const HeightStep& step) { return step.at.y; });
  std::vector<Segment> segments = WallFitter(steps).segments();
  for (Segment& segment : segments) {
    if (segment.members.size() >= fewest_steps) follow_returns(segment, steps, returns);
  }
  square_up(segments, steps);
  std::vector<Wall> walls;
  for (const Segment& segment : segments) add_walls(segment, steps, core, base, walls);
  std::ranges::stable_sort(walls, {}, &Wall::key);
  return walls;
}

std::vector<Surfel> raise_walls(std::vector<Surfel> surfels, std::span<const Wall> walls, Box box,
                                std::int64_t base) {
  const auto measured = std::ptrdiff_t(surfels.size());
  for (const Wall& wall : walls) {
    Vec3i at = wall.key.cell();
    const std::int64_t end = std::min<std::int64_t>(wall.foot + wall.depth - base, box.high.z);
    for (std::int64_t z = std::max<std::int64_t>(wall.foot - base, box.low.z); z < end; ++z) {
      at.z = int(z);
      surfels.emplace_back(wall.surfel).key = CellKey(at);
    }
  }
  std::ranges::stable_sort(surfels.begin() + measured, surfels.end(), {}, &Surfel::key);
  std::ranges::inplace_merge(surfels, surfels.begin() + measured, {},
                             [](const Surfel& s) { return s.key; });
  std::vector<Surfel> kept;
  for (const Surfel& surfel : surfels) {
    if (kept.empty() || kept.back().key != surfel.key) {
      kept.push_back(surfel);
    } else if (!kept.back().is(Surfel::smooth) && surfel.is(Surfel::smooth)) {
      kept.back() = surfel;
    }
  }
  return kept;
}

void clear_walls(std::vector<Surfel>& surfels, Box box, int level) {
  BitGrid guessed(box), measured(box);
  const auto is_measured = [&](const Surfel& s) {
    return s.is(Surfel::smooth) && s.is(level == 0 ? Surfel::accepted : Surfel::covered);
  };
  const auto is_wall = [](const Surfel& s) { return !faces_sky(s) && !is_underside(s); };
  for (const Surfel& surfel : surfels) {
    if (!is_wall(surfel)) continue;
    if (surfel.is(Surfel::guessed)) {
      guessed.set(surfel.key.cell());
    } else if (is_measured(surfel)) {
      measured.set(surfel.key.cell());
    }
  }
  guessed = guessed.dilated_cube(cleared_reach);
  measured = measured.dilated(1);
  std::erase_if(surfels, [&](const Surfel& surfel) {
    if (surfel.is(Surfel::covered) || !is_wall(surfel)) return false;
    return surfel.is(Surfel::guessed) ? measured[surfel.key.cell()]
                                      : guessed[surfel.key.cell()] && !is_measured(surfel);
  });
}

}  // namespace ashlar::graded
