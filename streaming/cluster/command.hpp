#pragma once

#include <string>
#include <vector>

namespace ashlar {

struct CommandResult {
  bool succeeded = false;
  std::string output;  ///< Standard output and standard error.
};

/// Runs one of Slurm's programs. No shell is involved, so every argument stays the text that it is.
/// The variables that describe our own job are withheld, or a new job would inherit its shape.
[[nodiscard]] CommandResult run_slurm_command(const std::vector<std::string>& arguments);

}  // namespace ashlar
