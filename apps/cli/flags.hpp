// Declared options as flags of a command.
#pragma once

#include <CLI/CLI.hpp>

#include "streaming/model/option.hpp"

namespace ashlar::cli {

/// Adds the options that `command` takes. Parsing writes them to `options`.
void add_flags(CLI::App& app, OptionUse command, ReconstructOptions& options);

/// CLI11 would read a path through a stream, which strips quotes and stops at a space.
CLI::Option& add_path(CLI::App& app, const std::string& name, std::filesystem::path& path,
                      const std::string& help);

}  // namespace ashlar::cli
