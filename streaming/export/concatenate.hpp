#pragma once

#include "streaming/engine/engine.hpp"

namespace ashlar {

using BytesLayer = Layer<char>;

inline void add_bytes(Output<BytesLayer>& output, RecordKey key, std::string_view bytes,
                      const Bounds& bounds = {}) {
  if (!bytes.empty()) output.add({key, bytes.size(), 0, bounds}, bytes);
}

/// Writes a header, and then each record of `layer`, part by part. The file
/// appears whole or not at all. \throws Handover in a worker
void concatenate(Engine& engine, std::string_view header, const BytesLayer& layer, int parts,
                 const std::filesystem::path& output);

}  // namespace ashlar
