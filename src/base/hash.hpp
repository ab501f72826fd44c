#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>

namespace ashlar {

/// XXH3, 64 bits.
[[nodiscard]] std::uint64_t checksum(std::span<const std::byte> bytes, std::uint64_t seed = 0);

/// Names a result by everything that went into it.
class Fingerprint {
 public:
  Fingerprint() = default;
  template <class... Values>
  [[nodiscard]] static Fingerprint of(const Values&... values) {
    Fingerprint result;
    (result.add(values), ...);
    return result;
  }

  void add(std::string_view text) { value_ = checksum(std::as_bytes(std::span(text)), value_ + 1); }
  void add(Fingerprint other) { add(other.value_); }
  template <class Number>
  requires std::is_arithmetic_v<Number>
  void add(Number number) { value_ = checksum(std::as_bytes(std::span(&number, 1)), value_); }

  [[nodiscard]] std::uint64_t value() const { return value_; }
  [[nodiscard]] std::string hex() const;
  friend bool operator==(Fingerprint, Fingerprint) = default;

 private:
  std::uint64_t value_ = 0;
};

/// In hexadecimal, as `sha256sum` prints it.
[[nodiscard]] std::string sha256(std::string_view bytes);
/// \param stop_point is called between blocks \throws IoError
[[nodiscard]] std::string sha256_of_file(const std::filesystem::path& path,
                                         const std::function<void()>& stop_point = {});

}  // namespace ashlar
