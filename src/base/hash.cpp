#include "src/base/hash.hpp"

#include <fmt/core.h>
#include <xxhash.h>

namespace ashlar {

std::uint64_t checksum(std::span<const std::byte> bytes, std::uint64_t seed) {
  return XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

std::string Fingerprint::hex() const { return fmt::format("{:016x}", value_); }

}  // namespace ashlar
