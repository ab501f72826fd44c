#include "src/base/hash.hpp"

#include <fmt/core.h>
#include <openssl/evp.h>
#include <openssl/sha.h>
#include <xxhash.h>
#if defined(__x86_64__) && __has_include(<xxh_x86dispatch.h>)
#include <xxh_x86dispatch.h>
#endif
#include <array>
#include <memory>

#include "src/base/file.hpp"

namespace ashlar {
namespace {

using Sha256 = std::array<unsigned char, SHA256_DIGEST_LENGTH>;

std::string in_hexadecimal(const Sha256& digest) {
  std::string text;
  for (const unsigned char byte : digest) text += fmt::format("{:02x}", byte);
  return text;
}

}  // namespace

std::uint64_t checksum(std::span<const std::byte> bytes, std::uint64_t seed) {
  return XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

std::string Fingerprint::hex() const { return fmt::format("{:016x}", value_); }

std::string sha256(std::string_view bytes) {
  Sha256 digest{};
  SHA256(reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size(), digest.data());
  return in_hexadecimal(digest);
}

std::string sha256_of_file(const std::filesystem::path& path,
                           const std::function<void()>& stop_point) {
  const std::unique_ptr<EVP_MD_CTX, void (*)(EVP_MD_CTX*)> sum(EVP_MD_CTX_new(), EVP_MD_CTX_free);
  if (!sum || EVP_DigestInit_ex(sum.get(), EVP_sha256(), nullptr) != 1) throw std::bad_alloc();
  const File file = File::open_to_read(path);
  std::vector<std::byte> block(std::size_t{1} << 19U);
  for (std::uint64_t at = 0, size = file.size(); at < size; at += block.size()) {
    if (stop_point) stop_point();
    block.resize(std::min<std::uint64_t>(block.size(), size - at));
    file.read_at(at, block);
    EVP_DigestUpdate(sum.get(), block.data(), block.size());
  }
  Sha256 digest{};
  EVP_DigestFinal_ex(sum.get(), digest.data(), nullptr);
  return in_hexadecimal(digest);
}

}  // namespace ashlar
