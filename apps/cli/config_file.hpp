// A file of options, read as the scans' tables are: in any encoding, line ends and decimal mark.
#pragma once

#include <filesystem>
#include <set>

#include "apps/cli/reference.hpp"

namespace ashlar::cli {

/// As words for the command line. \param given the flags that the line has already
/// \throws UsageError
[[nodiscard]] std::vector<std::string> read_config(const std::filesystem::path& file,
                                                   const CommandReference& command,
                                                   const Reference& commands,
                                                   const std::set<std::string>& given);

}  // namespace ashlar::cli
