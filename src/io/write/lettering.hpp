// Capitals and digits of three by five dots, for the captions of pictures.
#pragma once

#include <functional>
#include <string_view>

namespace ashlar {

inline constexpr int letter_pitch = 4, letter_height = 5;

/// Calls `dot(x, y)`, from the top left. What has no shape is left blank.
void spell(std::string_view text, const std::function<void(int, int)>& dot);

}  // namespace ashlar
