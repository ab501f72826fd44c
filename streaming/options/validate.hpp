// What the options mean taken together, and whether they can work.
#pragma once

#include <filesystem>
#include <string>

#include "streaming/model/options.hpp"

namespace ashlar {

/// Finds, before any work, what would otherwise fail only at the end of it.
/// \throws UsageError, or IoError if an output cannot be written
void validate(const ReconstructOptions& options);

/// The part of that which concerns a store as input. \throws UsageError
void validate_inputs(const ReconstructOptions& options);

/// The part of that which the declarations give, for the options of any command.
/// \param command an `OptionUse`  \throws UsageError
void check_options(const ReconstructOptions& options, unsigned command);

/// The method that the options name or imply; empty if the data is to decide.
[[nodiscard]] std::string implied_method(const ReconstructOptions& options);

/// Whether the input is a store, whose points are to be used.
[[nodiscard]] bool reads_store(const ReconstructOptions& options);
/// The store that the run uses; for a collection, the one that keeps track of it.
[[nodiscard]] std::filesystem::path store_path(const ReconstructOptions& options);

}  // namespace ashlar
