// The list of methods.
#pragma once

#include <string_view>
#include <vector>

#include "streaming/model/method_info.hpp"

namespace ashlar {

[[nodiscard]] const std::vector<Method>& all_methods();

/// \throws UsageError if there is none of this name
[[nodiscard]] const Method& find_method(std::string_view name);

}  // namespace ashlar
