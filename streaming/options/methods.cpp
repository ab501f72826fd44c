#include "streaming/model/method_info.hpp"

#include <fmt/core.h>

#include "src/base/error.hpp"

// Declares a method's `NAME_method()` as well as calling it, so that it needs no header.
#define ASHLAR_METHOD(name)      \
  extern Method name##_method(); \
  methods.push_back(name##_method())

namespace ashlar {

// In an unnamed namespace, the functions declared here would belong to that.
static std::vector<Method> declare_methods() {
  std::vector<Method> methods;
  ASHLAR_METHOD(crust);
  ASHLAR_METHOD(pu);
  ASHLAR_METHOD(sheet);
  ASHLAR_METHOD(field);
  ASHLAR_METHOD(carve);
  return methods;
}

const std::vector<Method>& all_methods() {
  static const std::vector<Method> methods = declare_methods();
  return methods;
}

const Method& find_method(std::string_view name) {
  std::string names = "auto";
  for (const Method& method : all_methods()) {
    if (method.name == name) return method;
    names.append(", ").append(method.name);
  }
  throw UsageError(fmt::format("this release has no method '{}'", name),
                   "give --method one of " + names);
}

}  // namespace ashlar
