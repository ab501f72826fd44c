#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace ashlar {

struct CommandResult {
  bool succeeded = false;
  std::string output;  ///< Standard output and standard error, without the last line's end.
  bool started = true;
};

/// Runs a program. No shell is involved, so every argument stays the text that it is.
/// \param seconds after which it is killed
/// \param withheld says, by its name, which of the environment's variables it must not see
[[nodiscard]] CommandResult run_command(const std::vector<std::string>& arguments, double seconds,
                                        const std::function<bool(std::string_view)>& withheld = {});

}  // namespace ashlar
