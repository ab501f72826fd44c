// Turns the name of a field, in any script, into one word that a header can hold.
#pragma once

#include <string>
#include <string_view>

namespace ashlar {

/// The letters and digits of a name in UTF-8, with one underscore for each run of anything else.
/// A name in a legacy code page gives its `ascii_spelling` if that is most of it. Otherwise each
/// byte beyond ASCII is written as a number, such as `xEA`, since no file says which page it is.
[[nodiscard]] std::string spelling_of(std::string_view name);

/// The same, with all that is beyond ASCII taken for punctuation.
[[nodiscard]] std::string ascii_spelling(std::string_view name);

/// Lower case, in any script. \pre the word is a spelling
[[nodiscard]] std::string fold_case(std::string_view word);

/// The word with an ending such as `_2`, for which it is cut short if need be. \pre as above
[[nodiscard]] std::string numbered_spelling(std::string_view word, std::size_t number);

[[nodiscard]] bool is_ascii(std::string_view text);

}  // namespace ashlar
