#include "streaming/model/method.hpp"

#include <fmt/core.h>

namespace ashlar {

const Method& find_method(std::string_view name) {
  static constexpr Method methods[] = {{"crust", run_crust, true},
                                       {"pu", run_pu, true},
                                       {"sheet", run_sheet, false},
                                       {"field", run_field, true},
                                       {"carve", run_carve, true}};
  std::string names = "auto";
  for (const Method& method : methods) {
    if (method.name == name) return method;
    names.append(", ").append(method.name);
  }
  throw UsageError(fmt::format("this release has no method '{}'", name),
                   "give --method one of " + names);
}

}  // namespace ashlar
