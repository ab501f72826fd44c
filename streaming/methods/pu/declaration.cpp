#include "streaming/model/method.hpp"

namespace ashlar {

Method pu_method() { return {.name = "pu", .run = run_pu, .closed = true, .suits = "solids"}; }

}  // namespace ashlar
