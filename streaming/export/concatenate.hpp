#pragma once

#include <cstring>
#include "streaming/engine/engine.hpp"

namespace ashlar {

/// Writes a header, and then the first array of each record of `layer`, part by part. The file
/// appears whole or not at all. \throws Handover in a worker
void concatenate(Engine& engine, std::string_view header, const Layer& layer, int parts,
                 const std::filesystem::path& output);

template <class T>
void append_bytes(std::vector<std::byte>& bytes, const T& value) {
  bytes.resize(bytes.size() + sizeof value);
  std::memcpy(&bytes[bytes.size() - sizeof value], &value, sizeof value);
}

/// In lines short enough for every PLY reader, and free of anything that could end one.
[[nodiscard]] std::string crs_comments(const std::string& crs,
                                       std::string_view keyword = "comment");

}  // namespace ashlar
