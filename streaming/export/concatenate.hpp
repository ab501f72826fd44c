#pragma once

#include "streaming/engine/engine.hpp"

namespace ashlar {

using BytesLayer = Layer<char>;

/// Writes a header, and then each record of `layer`, part by part. The file
/// appears whole or not at all. \throws Handover in a worker
void concatenate(Engine& engine, std::string_view header, const BytesLayer& layer, int parts,
                 const std::filesystem::path& output);

}  // namespace ashlar
