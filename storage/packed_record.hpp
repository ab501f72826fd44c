// Records in less than half the room, for the results that only later stages read.
// See docs/developers/store-format.md.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace ashlar {

struct ArrayBytes {
  std::span<const std::byte> bytes;
  std::size_t item_size = 1;
};

/// Each byte of an item is coded as its difference from that of the item before, and the whole is
/// compressed.
[[nodiscard]] std::vector<std::byte> pack_record(std::span<const ArrayBytes> arrays);

/// \param record gets the record as it would have been stored plainly
/// \return false if `packed` does not make one of that size
[[nodiscard]] bool unpack_record(std::span<const std::byte> packed, std::span<std::byte> record);

}  // namespace ashlar
