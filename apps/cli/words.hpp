// The words of a command line, before they are parsed.
#pragma once

#include <string>
#include <vector>

#include "apps/cli/reference.hpp"

namespace ashlar::cli {

/// Refuses a command or flag that does not exist, with the nearest that does, and adds the options
/// of a `--config` file that the line does not give itself.
/// \param words without the program's name \throws UsageError
[[nodiscard]] std::vector<std::string> prepare_words(std::vector<std::string> words,
                                                     const Reference& commands);

}  // namespace ashlar::cli
