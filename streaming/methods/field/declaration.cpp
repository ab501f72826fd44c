#include "streaming/model/method.hpp"

namespace ashlar {

Method field_method() {
  return {.name = "field", .run = run_field, .closed = true, .suits = "solids"};
}

}  // namespace ashlar
