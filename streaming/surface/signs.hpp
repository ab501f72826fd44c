// Which side of each local plane is outside, where the scan does not say.
#pragma once

#include <functional>

#include "streaming/surface/planes.hpp"

namespace ashlar {

/// Fills in their `signs`. One task settles those of a scan that fits its memory. For a larger one
/// it settles those of a coarser surface, and the planes follow that.
///
/// \param from_level gives the same scan's planes if that were its finest level
void settle_signs(Engine& engine, Planes& planes, const SignOptions& options,
                  const std::function<Planes(int)>& from_level);

}  // namespace ashlar
