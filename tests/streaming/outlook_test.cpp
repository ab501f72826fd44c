#include "streaming/estimate/outlook.hpp"

#include <gtest/gtest.h>

namespace ashlar {
namespace {

TEST(Outlooks, TheShareDoneNeverFallsWhenTheRunProvesLonger) {
  Outlook outlook;
  double now = 0, last = 0;
  for (const auto& [step, vertices] : {std::pair(Step::reading, 1e5),
                                       {Step::measuring, 1e5},
                                       {Step::surface, 1e8},
                                       {Step::reading, 0},
                                       {Step::checking, 1e6}}) {
    outlook.enter(step, {1e7, vertices}, now);
    // Reading again is another run.
    if (step == Step::reading) last = 0;
    for (int i = 0; i < 10; ++i) {
      outlook.hear({"stage", 1, 2, 1, i % 2 == 0 ? 0.1 : 50}, ++now);
      EXPECT_GT(outlook.share_done(), last);
      EXPECT_LT(last = outlook.share_done(), 1);
    }
  }
}

}  // namespace
}  // namespace ashlar
