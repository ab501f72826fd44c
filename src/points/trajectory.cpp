#include "src/points/trajectory.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace ashlar {
namespace {

/// In usual steps. A longer gap lies between two drives or flights, on no known path.
constexpr double longest_gap = 50;
/// Seconds of the week are sought in so many weeks of a path: a year of campaigns. Each costs a
/// search for every point.
constexpr int most_weeks = 53;

}  // namespace

Trajectory::Trajectory(std::vector<Fix> fixes) : fixes_(std::move(fixes)) {
  std::ranges::sort(fixes_, {}, [](const Fix& fix) { return std::tuple(fix.time, fix.position); });
  const auto at_once = [](const Fix& a, const Fix& b) { return a.time == b.time; };
  fixes_.erase(std::unique(fixes_.begin(), fixes_.end(), at_once), fixes_.end());
  std::vector<double> steps;
  for (std::size_t i = 1; i < fixes_.size(); ++i)
    steps.push_back(fixes_[i].time - fixes_[i - 1].time);
  if (steps.empty()) return;
  std::ranges::nth_element(steps, steps.begin() + std::ssize(steps) / 2);
  step_ = steps[steps.size() / 2];
}

std::optional<Vec3d> Trajectory::at(double time) const {
  const auto next = std::ranges::lower_bound(fixes_, time, {}, &Fix::time);
  const Fix& after = next == fixes_.end() ? fixes_.back() : *next;
  const Fix& before = next == fixes_.begin() ? after : next[-1];
  const double gap = after.time - before.time;
  if (gap > 0 && gap <= longest_gap * step_)
    return before.position + (after.position - before.position) * ((time - before.time) / gap);
  const Fix& nearest = time - before.time < after.time - time ? before : after;
  return std::abs(nearest.time - time) <= step_ ? std::optional(nearest.position) : std::nullopt;
}

std::optional<Trajectory::Fix> Trajectory::scanner_of(Vec3d point, double time,
                                                      GpsClock clock) const {
  std::optional<Fix> nearest;
  const auto consider = [&](double reading) {
    if (reading < begin() - step_ || reading > end() + step_) return;
    const std::optional<Vec3d> place = at(reading);
    if (place && (!nearest || norm(*place - point) < norm(nearest->position - point)))
      nearest = {reading, *place};
  };
  const auto consider_every_week = [&](double reading) {
    const double first = std::ceil((begin() - step_ - reading) / seconds_per_week);
    for (int week = 0; week < most_weeks; ++week) {
      const double moved = reading + (first + week) * seconds_per_week;
      if (moved > end() + step_) return;
      if (moved != time) consider(moved);
    }
  };
  consider(time);
  clock = clock.showing(time);
  const bool weekly_path = may_be_week_time(begin()) && may_be_week_time(end());
  if (clock.kind == GpsClock::Kind::dated) {
    const double adjusted = time + clock.zero;
    if (clock.zero != 0) consider(adjusted);
    if (weekly_path) {
      consider_every_week(adjusted + gps_adjustment);
    } else {
      consider(adjusted + gps_adjustment);
    }
  } else if (clock.kind == GpsClock::Kind::weekly) {
    // Standard time passed the adjustment in 2011, and adjusted time will in 2043. Weeks begin at
    // multiples of their length only in the former.
    consider_every_week(weekly_path || begin() >= gps_adjustment ? time : time - gps_adjustment);
  }
  return nearest;
}

Bounds Trajectory::bounds() const {
  Bounds box;
  for (const Fix& fix : fixes_) box.add(fix.position);
  return box;
}

}  // namespace ashlar
