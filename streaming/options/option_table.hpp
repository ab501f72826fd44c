// The list of options.
#pragma once

#include <vector>

#include "streaming/model/option.hpp"

namespace ashlar {

/// Those of the methods included, in the order of the help. Of those that imply a method, the first
/// one given decides.
[[nodiscard]] const std::vector<Option>& all_options();

}  // namespace ashlar
