#include "streaming/model/method.hpp"

namespace ashlar {

Method crust_method() {
  return {.name = "crust", .run = run_crust, .closed = true, .suits = "solids", .form = "solid"};
}

}  // namespace ashlar
