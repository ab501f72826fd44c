#include "apps/cli/output.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <cstdio>

#include "src/base/byte_size.hpp"
#include "src/base/error.hpp"

namespace ashlar::cli {
namespace {

void print_lines(const Json& json, const std::string& prefix) {
  for (const auto& [key, value] : json.items()) {
    if (value.is_object()) {
      print_lines(value, prefix + key + " ");
    } else if (!value.is_null()) {
      const std::string text = key.ends_with("_bytes") ? format_bytes(value)
                               : value.is_string()     ? value.get<std::string>()
                                                       : value.dump();
      print(fmt::format("{:<23} {}\n", prefix + key, text));
    }
  }
}

}  // namespace

void print(const std::string& text) {
  if (std::fputs(text.c_str(), stdout) < 0 || std::fflush(stdout) != 0) {
    throw IoError("standard output", "write", errno);
  }
}

void print_result(const Json& json, bool as_json) {
  if (as_json) {
    print(to_text(json) + "\n");
  } else {
    print_lines(json, "");
  }
}

}  // namespace ashlar::cli
