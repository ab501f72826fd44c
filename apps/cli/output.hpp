// Results, on standard output.
#pragma once

#include <string>

#include "streaming/model/json.hpp"

namespace ashlar::cli {

/// \throws IoError
void print(const std::string& text);
/// As JSON, or as a line for each value.
void print_result(const Json& json, bool as_json);

}  // namespace ashlar::cli
