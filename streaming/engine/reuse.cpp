#include "streaming/engine/reuse.hpp"

#include <fmt/core.h>
#include <map>
#include <optional>
#include <span>
#include <string>

namespace ashlar {
namespace {

/// Stands for the code in the ids of lasting stages. It is part of the store's format.
constexpr int lasting_revision = 2;

constexpr const char* origin_total = "origin";

}  // namespace

std::string stage_id(const Stage& stage) {
  Fingerprint fingerprint = stage.lasting
                                ? Fingerprint::of(lasting_revision, stage.name, stage.options)
                                : Fingerprint::of(code_revision(), stage.name, stage.options,
                                                  stage.lattice.fingerprint());
  for (const AnyLayer& input : stage.inputs) fingerprint.add(input.name());
  return fmt::format("{}-{}", stage.name, fingerprint.hex());
}

Fingerprint split_of(std::span<const Task> tasks) {
  Fingerprint split = Fingerprint::of(tasks.size());
  for (const Task& task : tasks) split.add(task.scope);
  return split;
}

bool same_split(const StageFolder& folder, std::span<const Task> tasks) {
  if (const std::optional<std::string> split = folder.planned_split())
    return *split == split_of(tasks).hex();
  // The first release marked only how many tasks there were. That tells enough of slices of files,
  // which are the tasks that have an origin, and which are too dear to do again.
  return folder.planned_tasks() == tasks.size() && !tasks.empty() && tasks.front().origin;
}

void note_origin(const Task& task, TaskOutput& output) {
  if (task.origin) output.tally(origin_total, double(as_total(*task.origin)));
}

void adopt_results(const Store& store, const StageFolder& folder, std::span<const Task> tasks) {
  std::map<double, std::size_t> wanted;
  for (std::size_t task = 0; task < tasks.size(); ++task) {
    if (tasks[task].origin) wanted[double(as_total(*tasks[task].origin))] = task;
  }
  if (wanted.empty()) return;
  for (const StageFolder& other : store.stages()) {
    if (other.name() != folder.name() || other.id() == folder.id() || other.sealed()) continue;
    const std::size_t planned = other.planned_tasks().value_or(0);
    for (std::size_t theirs = 0; theirs < planned; ++theirs) {
      if (!other.task_done(theirs)) continue;
      const auto found = wanted.find(read_shard_totals(other.task_shard(theirs))[origin_total]);
      if (found != wanted.end()) folder.adopt(other, theirs, found->second);
    }
  }
}

}  // namespace ashlar
