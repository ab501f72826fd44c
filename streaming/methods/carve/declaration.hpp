// The options that are carve's alone. See docs/carve.md.
#pragma once

#include "streaming/model/option.hpp"

namespace ashlar::carve {

/// `unknown` or `free`; empty if each view is to be judged.
extern const OwnOption<std::string> missing_option;
extern const OwnOption<std::filesystem::path> masks_option;
extern const OwnOption<int> votes_option;
extern const OwnOption<std::string> order_option;

}  // namespace ashlar::carve
