// An output that is written in small pieces, and appears whole or not at all.
#pragma once

#include <fmt/format.h>

#include <string>

#include "src/base/byte_size.hpp"
#include "src/base/file.hpp"

namespace ashlar {

class BufferedFile {
 public:
  explicit BufferedFile(const std::filesystem::path& path) : file_(path) {}

  void append(std::string_view bytes) {
    if (buffer_.append(bytes).size() < mebibyte) return;
    file_.append(buffer_);
    buffer_.clear();
  }
  template <class... Values>
  void print(fmt::format_string<Values...> format, Values&&... values) {
    append(fmt::format(format, std::forward<Values>(values)...));
  }
  void commit() {
    file_.append(buffer_);
    file_.commit();
    remove_temporaries(file_.target());
  }

 private:
  AtomicFile file_;
  std::string buffer_;
};

}  // namespace ashlar
