#include "streaming/estimate/outlook.hpp"

#include <algorithm>
#include <utility>

namespace ashlar {
namespace {

/// In microseconds of one core, roughly. Only their ratios count once a run has shown its pace.
struct Cost {
  std::string_view name;
  double point = 0, vertex = 0;
};
constexpr Cost reading{"", 0.11}, sorting{"", 0.11}, summing{"", 0.11, 0.1}, planes{"", 0, 3};
/// The first of each list serves for a method that is not in it.
constexpr std::array surfaces{Cost{"crust", 0, 4}, Cost{"graded", 0, 2.2}, Cost{"sheet", 0, 4.5},
                              Cost{"pu", 0.7, 37}, Cost{"field", 0.5, 18}, Cost{"carve", 0.9, 5}};
constexpr std::array meshings{Cost{"crust", 0, 3.5}, Cost{"graded", 0, 1.2}, Cost{"sheet", 0, 7},
                              Cost{"pu"}, Cost{"field"}};
constexpr std::array checkings{Cost{"crust", 0, 0.8}, Cost{"graded", 0, 1.2}, Cost{"none", 0, 2}};
constexpr std::array writings{Cost{"file", 0, 0.3}, Cost{"ply", 0, 0.9}, Cost{"3dtiles", 0, 4}};
/// The survey and the samples cost this many seconds whatever the size.
constexpr double fixed_seconds = 0.2;

/// A step that took less of its usual time was done by an earlier run.
constexpr double resumed_share = 0.02;
/// A step that overruns is taken to go on for this share of what it has taken.
constexpr double overrun_share = 0.15;
/// Reading says little of the rest, since it depends on the disk and the format; and so do the
/// planes, which depend on how much of the finest level is sparse.
constexpr double erratic_weight = 0.15;

template <std::size_t size>
Cost cost_of(const std::array<Cost, size>& costs, std::string_view name) {
  const auto found = std::ranges::find(costs, name, &Cost::name);
  return found == costs.end() ? costs.front() : *found;
}

}  // namespace

void Outlook::enter(Step step, const Workload& workload, double now) {
  if (step == Step::reading || step < step_) {
    // Another run, or a repair that goes through the pipeline again.
    taken_ = {};
    summed_ = false;
    if (step == Step::reading) *this = {};
  } else if (began_) {
    taken_.at(std::size_t(step_)) += now - step_began_;
  }
  began_ = began_.value_or(now);
  step_ = step;
  step_began_ = stage_ends_ = now;
  if (workload.points > 0) points_ = workload.points;
  if (workload.vertices > 0) vertices_ = workload.vertices;
  if (!workload.method.empty()) method_ = workload.method;
  if (!workload.format.empty()) format_ = workload.format;
  if (workload.threads > 0) threads_ = workload.threads;
}

void Outlook::hear(const Progress& progress, double now) {
  stage_ends_ = now + progress.seconds_left.value_or(0);
  summed_ = summed_ || (progress.stage == "sums" && step_ == Step::measuring);
  // There most methods turn to making triangles.
  if (step_ == Step::surface && progress.stage == "extract") enter(Step::meshing, {}, now);
  const double spent = now - began_.value_or(now);
  const double since = std::min(now - std::exchange(heard_at_, now), spent);
  if (const std::optional<double> left = seconds_left(now); left && since > 0)
    share_ = std::max(share_ + (1 - share_) * since / (since + *left), spent / (spent + *left));
}

std::string_view Outlook::phase() const {
  constexpr std::array<std::string_view, steps> words{
      "Reading the scans",   "Reading the scans", "Measuring the points", "Measuring the points",
      "Finding the surface", "Making the mesh",   "Checking the mesh",    "Writing"};
  return words.at(std::size_t(step_));
}

double Outlook::usual_seconds(Step step) const {
  const auto seconds = [&](const Cost& cost) {
    return 1e-6 * (cost.point * points_ + cost.vertex * vertices_) / threads_;
  };
  const bool sums_first = summed_ || step_ <= Step::measuring;
  if (method_ == "none" && step > Step::sorting && (format_ == "none" || step < Step::checking))
    return 0;
  switch (step) {
    case Step::reading:
      return seconds(reading);
    case Step::sorting:
      return seconds(sorting);
    case Step::measuring:
      return fixed_seconds + (sums_first ? seconds(summing) : 0);
    case Step::planes:
      return method_ == "graded" ? seconds(planes) : 0;
    case Step::surface:
      return seconds(cost_of(surfaces, method_)) + (sums_first ? 0 : seconds(summing));
    case Step::meshing:
      return seconds(cost_of(meshings, method_));
    case Step::checking:
      return fixed_seconds + seconds(cost_of(checkings, method_));
    case Step::writing:
      break;
  }
  return seconds(cost_of(writings, format_));
}

double Outlook::slowness() const {
  double usual = 0, taken = 0, all = 0;
  for (std::size_t i = 0; i < steps; ++i) {
    const double expected = usual_seconds(Step(i));
    all += expected;
    if (Step(i) >= step_ || expected == 0 || taken_.at(i) < resumed_share * expected) continue;
    const double weight = Step(i) == Step::reading || Step(i) == Step::planes ? erratic_weight : 1;
    usual += weight * expected;
    taken += weight * taken_.at(i);
  }
  // Until a good part of the run has been seen, the usual costs still have a say.
  const double doubt = all / 20;
  return (taken + doubt) / (usual + doubt);
}

std::optional<double> Outlook::seconds_left(double now) const {
  if (points_ + vertices_ == 0) return std::nullopt;
  const double factor = slowness();
  const double spent = now - step_began_;
  const double stage_left = std::max(0.0, stage_ends_ - now);
  // Reading is one stage, whose own pace tells best.
  double left =
      step_ == Step::reading && stage_left > 0
          ? stage_left
          : std::max({factor * usual_seconds(step_) - spent, stage_left, overrun_share * spent});
  for (std::size_t i = std::size_t(step_) + 1; i < steps; ++i)
    left += factor * usual_seconds(Step(i));
  return left;
}

}  // namespace ashlar
