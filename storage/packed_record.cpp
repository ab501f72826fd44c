#include "storage/packed_record.hpp"

#include <meshoptimizer.h>
#include <zstd.h>

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <memory>
#include <new>

#include "storage/record.hpp"

namespace ashlar {
namespace {

/// It comes before each array.
struct PackedArray {
  std::uint32_t size = 0, packed_size = 0;
  std::uint32_t item_size = 0;  ///< 0 if the array is stored plainly.
};

/// The coder takes items of whole words, in groups of 16. Fewer do not repay its own bytes.
bool is_worth_coding(const ArrayBytes& array) {
  constexpr std::size_t word = 4, largest_item = 256, least_items = 16, least_bytes = 128;
  return array.item_size % word == 0 && array.item_size <= largest_item &&
         array.bytes.size() >= std::max(least_bytes, least_items * array.item_size);
}

std::vector<std::byte> code_arrays(std::span<const ArrayBytes> arrays) {
  const auto count = std::uint32_t(arrays.size());
  std::vector<std::byte> packed(sizeof count);
  std::memcpy(packed.data(), &count, sizeof count);
  for (const ArrayBytes& array : arrays) {
    const auto [bytes, item_size] = array;
    PackedArray head{std::uint32_t(bytes.size()), std::uint32_t(bytes.size())};
    const std::size_t at = packed.size() + sizeof head;
    if (is_worth_coding(array)) {
      const std::size_t items = bytes.size() / item_size;
      packed.resize(at + meshopt_encodeVertexBufferBound(items, item_size));
      head.item_size = item_size;
      head.packed_size =
          meshopt_encodeVertexBuffer(reinterpret_cast<unsigned char*>(&packed[at]),
                                     packed.size() - at, bytes.data(), items, item_size);
      packed.resize(at + head.packed_size);
    } else {
      packed.resize(at);
      packed.insert(packed.end(), bytes.begin(), bytes.end());
    }
    std::memcpy(&packed[at - sizeof head], &head, sizeof head);
  }
  return packed;
}

bool decode_arrays(std::span<const std::byte> packed, std::span<std::byte> record) {
  const auto take = [&](auto& value) {
    if (packed.size() < sizeof value) return false;
    std::memcpy(&value, packed.data(), sizeof value);
    packed = packed.subspan(sizeof value);
    return true;
  };
  const auto put = [&](std::size_t number, std::uint64_t value) {
    std::memcpy(&record[sizeof value * number], &value, sizeof value);
  };
  std::uint32_t count = 0;
  if (!take(count)) return false;
  std::uint64_t at = sizeof(std::uint64_t) * (std::uint64_t{count} + 1);
  if (at > record.size()) return false;
  put(0, count);
  for (std::size_t i = 1; i <= count; ++i) {
    PackedArray head;
    if (!take(head) || head.packed_size > packed.size() ||
        at + padded_to_8(head.size) > record.size())
      return false;
    put(i, head.size);
    std::byte* const array = record.data() + at;
    if (head.item_size == 0) {
      if (head.packed_size != head.size) return false;
      std::memcpy(array, packed.data(), head.size);
    } else if (!is_worth_coding({{array, head.size}, head.item_size}) ||
               meshopt_decodeVertexBuffer(array, head.size / head.item_size, head.item_size,
                                          reinterpret_cast<const unsigned char*>(packed.data()),
                                          head.packed_size) != 0) {
      return false;
    }
    std::memset(array + head.size, 0, padded_to_8(head.size) - head.size);
    packed = packed.subspan(head.packed_size);
    at += padded_to_8(head.size);
  }
  return at == record.size();
}

}  // namespace

std::vector<std::byte> pack_record(std::span<const ArrayBytes> arrays) {
  thread_local const std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> context(ZSTD_createCCtx(),
                                                                                  ZSTD_freeCCtx);
  const std::vector<std::byte> coded = code_arrays(arrays);
  std::vector<std::byte> packed(ZSTD_compressBound(coded.size()));
  const std::size_t size = context ? ZSTD_compressCCtx(context.get(), packed.data(), packed.size(),
                                                       coded.data(), coded.size(), 1)
                                   : SIZE_MAX;
  // With room for the worst case, nothing else can fail.
  if (ZSTD_isError(size) != 0) throw std::bad_alloc();
  packed.resize(size);
  packed.resize(padded_to_8(size));
  return packed;
}

bool unpack_record(std::span<const std::byte> packed, std::span<std::byte> record) {
  thread_local const std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> context(ZSTD_createDCtx(),
                                                                                  ZSTD_freeDCtx);
  if (!context) throw std::bad_alloc();
  const std::size_t frame = ZSTD_findFrameCompressedSize(packed.data(), packed.size());
  const unsigned long long size = ZSTD_getFrameContentSize(packed.data(), packed.size());
  // Coding never trebles an array. The values that stand for errors are larger too.
  if (ZSTD_isError(frame) != 0 || size > 3 * record.size()) return false;
  std::vector<std::byte> coded(size);
  return ZSTD_decompressDCtx(context.get(), coded.data(), coded.size(), packed.data(), frame) ==
             size &&
         decode_arrays(coded, record);
}

}  // namespace ashlar
