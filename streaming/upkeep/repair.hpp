// Damage is noted by whoever finds it, and mended by the next run that leads.
#pragma once

#include <functional>

#include "streaming/engine/engine.hpp"

namespace ashlar {

void note_damage(const Store& store, const DamagedShard& damage);

/// Runs a pipeline. Whenever it meets a result that is damaged or was dropped, that stage is
/// reopened and the pipeline starts over, which redoes just what is missing. A file whose
/// checksum is right is never taken for damaged: it is kept, and read again.
/// \param can_rebuild whether the pipeline can make a stage again; if not, it is left as it is
/// \throws DamagedShard for damage that cannot be mended; Handover from a worker that met some;
///         IoError if a sound file still cannot be read
void run_repairing(Engine& engine, const std::function<void()>& pipeline,
                   const std::function<bool(const StageFolder&)>& can_rebuild);

}  // namespace ashlar
