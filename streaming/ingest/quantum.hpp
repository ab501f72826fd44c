#pragma once

#include "streaming/engine/engine.hpp"
#include "streaming/model/method.hpp"

namespace ashlar {

/// The step to which the scans' files rounded their coordinates, before their poses moved them: the
/// median over some leaves. 0 if there is none.
[[nodiscard]] double measure_quantum(Engine& engine, const ScanSet& scans, const LeafLayer& leaves);

}  // namespace ashlar
