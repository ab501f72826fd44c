#pragma once

#include "streaming/engine/engine.hpp"

namespace ashlar {

using BytesLayer = Layer<char>;

inline void add_bytes(Output<BytesLayer>& output, RecordKey key, std::string_view bytes,
                      const Bounds& bounds = {}) {
  if (!bytes.empty()) output.add({key, bytes.size(), 0, bounds}, bytes);
}

/// What follows a file's header: chunks, whose lengths are known before their bytes.
struct Chunks {
  using Use = std::function<void(std::span<const char>)>;

  std::string id;  ///< Of their content.
  std::size_t count = 0;
  std::function<std::uint64_t(std::size_t)> length;
  /// Hands the bytes of a chunk to its second argument.
  std::function<void(std::size_t, const Use&)> make;
  std::size_t memory_bytes = 0;  ///< That making one takes.
};

/// Small files that belong to an output, such as its images. At no time do those of one export lie
/// beside the file of another.
struct SideFiles {
  using Write = std::function<void(const std::filesystem::path&, std::string_view)>;

  /// Those that an earlier export may have left.
  std::vector<std::filesystem::path> earlier = {};
  std::function<void(const Write&)> files = {};
};

/// The file appears whole or not at all. \throws Handover in a worker
void concatenate(Engine& engine, std::string_view header, const Chunks& chunks,
                 const std::filesystem::path& output, const SideFiles& side = {});
/// Likewise with each record of `layer`, part by part.
void concatenate(Engine& engine, std::string_view header, const BytesLayer& layer, int parts,
                 const std::filesystem::path& output, const SideFiles& side = {});

}  // namespace ashlar
