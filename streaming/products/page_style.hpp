// What the accuracy sheet and the index of a collection share.
#pragma once

#include <string>
#include <string_view>

namespace ashlar {

/// Up to the open `body`. The page can run no script, and load nothing.
[[nodiscard]] std::string page_head(std::string_view title);

/// As `1,234,567`; with three digits, if it is small.
[[nodiscard]] std::string grouped(double number);

}  // namespace ashlar
