#pragma once

#include "streaming/model/method.hpp"

namespace ashlar::crust {

/// The form of `crust` for an object whose parts are no thicker than the noise. See
/// docs/developers/crust.md.
[[nodiscard]] Method envelope_method();

}  // namespace ashlar::crust
