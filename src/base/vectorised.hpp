// Wider vector instructions, chosen at run time. The source is one, nothing is fused or reordered,
// and so every processor gives the same bytes.
#pragma once

#include <cstdlib>

namespace ashlar {

#if defined(__x86_64__)
/// `ASHLAR_BASELINE_CPU` in the environment turns them off.
inline bool has_wide_vectors() {
  static const bool has = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
                          __builtin_cpu_supports("bmi2") &&
                          std::getenv("ASHLAR_BASELINE_CPU") == nullptr;
  return has;
}

template <class Work>
[[gnu::target("avx2,bmi,bmi2"), gnu::flatten]] auto with_wide_vectors(const Work& work) {
  return work();
}

/// Runs `work`, which is compiled twice with all that it calls in its own source file.
template <class Work>
auto vectorised(const Work& work) {
  return has_wide_vectors() ? with_wide_vectors(work) : work();
}
#else
template <class Work>
auto vectorised(const Work& work) {
  return work();
}
#endif

}  // namespace ashlar
