// What the writers of test scans share.
#pragma once

#include <bit>
#include <cctype>
#include <cstring>

#include "src/base/file.hpp"
#include "src/geometry/vec3.hpp"

namespace ashlar {

static_assert(std::endian::native == std::endian::little, "PLY records are copied from memory");

[[nodiscard]] inline std::string lower_case_extension(const std::filesystem::path& path) {
  std::string extension = path.extension().string();
  for (char& c : extension) c = char(std::tolower(static_cast<unsigned char>(c)));
  return extension;
}

/// Whether `float` would be off by more than a millionth of the box's extent.
[[nodiscard]] inline bool needs_double(const Bounds& box) {
  const double reach = max_component(max(-box.low, box.high));
  return reach * 0x1p-24 > 1e-6 * max_component(box.size()) || reach > 1e30;
}

/// Writes small values one after another, from a place in a file. End with `flush`.
class RecordWriter {
 public:
  RecordWriter(File& file, std::uint64_t offset) : file_(file), offset_(offset) {}

  template <class T>
  void put(const T& value) {
    if (used_ + sizeof value > buffer_.size()) flush();
    std::memcpy(buffer_.data() + used_, &value, sizeof value);
    used_ += sizeof value;
  }

  void flush() {
    file_.write_at(offset_, std::span(buffer_).first(used_));
    offset_ += used_;
    used_ = 0;
  }

 private:
  File& file_;
  std::uint64_t offset_;
  std::vector<std::byte> buffer_ = std::vector<std::byte>(std::size_t{1} << 20U);
  std::size_t used_ = 0;
};

}  // namespace ashlar
