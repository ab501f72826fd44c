#pragma once

#include <cassert>

/// Asserts that an index is in range, where the standard library does so too: under the sanitizers.
/// It runs for every voxel, and would else take a tenth of a run.
#ifdef _GLIBCXX_ASSERTIONS
#define ASHLAR_CHECK_BOUNDS(condition) assert(condition)
#else
#define ASHLAR_CHECK_BOUNDS(condition) static_cast<void>(0)
#endif
