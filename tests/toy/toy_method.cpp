// A whole method, with an option of its own: crust, on a coarser lattice.
#include "streaming/model/method.hpp"
#include "streaming/model/option.hpp"

namespace ashlar {
namespace {

const MethodOption<int> doublings{1,
                                  {.name = "toy-doublings",
                                   .help = "toy: how often the voxel is doubled",
                                   .range = std::pair(0, 3),
                                   .implies = "toy"}};

MethodResult run_toy(Engine& engine, const MethodInput& input) {
  MethodInput coarse = input;
  coarse.lattice = input.lattice.coarser(doublings(input.options));
  return find_method("crust").run(engine, coarse);
}

}  // namespace

Method toy_method() {
  return {.name = "toy", .run = run_toy, .closed = true, .suits = "tests", .options = {&doublings}};
}

}  // namespace ashlar
