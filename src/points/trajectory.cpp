#include "src/points/trajectory.hpp"

#include <algorithm>
#include <tuple>

namespace ashlar {
namespace {

/// In usual steps. A longer gap lies between two drives or flights, on no known path.
constexpr double longest_gap = 50;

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

}  // namespace ashlar
