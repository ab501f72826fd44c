// Text and images within HTML and SVG.
#pragma once

#include <string>
#include <string_view>

namespace ashlar {

/// So that it stays text, in an element or an attribute. Control characters, and bytes that are not
/// UTF-8, are replaced.
[[nodiscard]] std::string as_markup(std::string_view text);

/// A file's name as a relative link.
[[nodiscard]] std::string as_link(std::string_view name);

/// \param type such as `image/png`
[[nodiscard]] std::string as_data_link(std::string_view type, std::string_view bytes);

}  // namespace ashlar
