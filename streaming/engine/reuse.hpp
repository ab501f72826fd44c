// Which of the results in a store are those that a stage asks for.
#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "storage/store.hpp"
#include "streaming/engine/stage.hpp"

namespace ashlar {

/// A hash of the sources that this program was built from.
const char* code_revision();

/// The stage's name, and a fingerprint of the code, its options and its inputs.
[[nodiscard]] std::string stage_id(const Stage& stage);

[[nodiscard]] Fingerprint split_of(std::span<const Task> tasks);
/// Whether the shards in an unfinished stage's folder are those of these tasks.
[[nodiscard]] bool same_split(const StageFolder& folder, std::span<const Task> tasks);

/// Notes in a task's shard what `adopt_results` knows it by.
void note_origin(const Task& task, TaskOutput& output);
/// Takes over what an earlier attempt did before one of its inputs had to be replaced.
void adopt_results(const Store& store, const StageFolder& folder, std::span<const Task> tasks);

/// A fingerprint cut down to the bits that a total holds.
[[nodiscard]] inline std::uint64_t as_total(Fingerprint fingerprint) {
  return fingerprint.value() >> 11U;
}

}  // namespace ashlar
