// Options as text, for callers that know them only by name.
#pragma once

#include "streaming/model/option.hpp"

namespace ashlar {

/// One of the words that the library's `OptionInfo::type` lists.
[[nodiscard]] std::string_view type_name_of(const Option& option);

/// \throws UsageError if the text is no value of the option's type, or out of its range
void set_from_text(const Option& option, const std::string& text, ReconstructOptions& options);

}  // namespace ashlar
