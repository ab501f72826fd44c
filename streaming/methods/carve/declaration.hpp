// The options that are carve's alone. See docs/carve.md.
#pragma once

#include "streaming/model/method.hpp"
#include "streaming/model/option.hpp"

namespace ashlar::carve {

/// `unknown` or `free`; empty if each view is to be judged.
extern const MethodOption<std::string> missing_option;
extern const MethodOption<std::filesystem::path> masks_option;
extern const MethodOption<int> votes_option;
extern const MethodOption<std::string> order_option;

/// A closed surface around the space that no view saw through.
[[nodiscard]] MethodResult run(Engine& engine, const MethodInput& input);

}  // namespace ashlar::carve
