#include "streaming/model/method.hpp"

namespace ashlar {

Method sheet_method() {
  return {.name = "sheet", .run = run_sheet, .closed = false, .suits = "open surfaces"};
}

}  // namespace ashlar
