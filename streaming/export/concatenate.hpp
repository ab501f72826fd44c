#pragma once

#include "streaming/engine/engine.hpp"

namespace ashlar {

/// Writes a header, and then the first array of each record of `layer`, part by part. The file
/// appears whole or not at all. \throws Handover in a worker
void concatenate(Engine& engine, std::string_view header, const Layer& layer, int parts,
                 const std::filesystem::path& output);

}  // namespace ashlar
