// The failures a user can cause or meet. Ashlar's own bugs assert instead.
#pragma once

#include <cstdint>
#include <filesystem>
#include <stdexcept>
#include <string>
#include <string_view>

namespace ashlar {

enum class ExitStatus : int { usage = 2, bad_input = 65, io_failure = 74, stopped = 75 };

class Error : public std::runtime_error {
 public:
  Error(ExitStatus status, const std::string& message);
  [[nodiscard]] ExitStatus status() const { return status_; }

 private:
  ExitStatus status_;
};

/// Options that cannot work, whatever the input.
class UsageError : public Error {
 public:
  UsageError(std::string_view cause, std::string_view remedy);
};

struct ByteOffset {
  std::uint64_t value;  ///< From 0, counted after decompression.
};
struct LineNumber {
  std::uint64_t value;  ///< From 1.
};

/// Input that cannot be read, or that holds no surface.
class InputError : public Error {
 public:
  using Path = std::filesystem::path;
  InputError(std::string_view cause, std::string_view remedy);
  InputError(const Path& file, std::string_view cause, std::string_view remedy);
  InputError(const Path& file, ByteOffset at, std::string_view cause, std::string_view remedy);
  InputError(const Path& file, LineNumber at, std::string_view cause, std::string_view remedy);
};

/// A disk or file system failure.
class IoError : public Error {
 public:
  IoError(const std::filesystem::path& file, std::string_view cause, std::string_view remedy);
  /// \param action what failed, such as "write"  \param code an `errno` value
  IoError(const std::filesystem::path& file, std::string_view action, int code);
  /// 0 if no system call failed.
  [[nodiscard]] int code() const { return code_; }

 private:
  int code_ = 0;
};

/// The `errno` value behind a failure of the file system, or 0.
[[nodiscard]] int error_code_of(const std::exception& error);
/// Whether the disk, or a quota, is full.
[[nodiscard]] bool is_lack_of_room(int code);
/// Whether a shared file system may well not fail so again, or not on another node.
[[nodiscard]] bool is_passing(int code);

/// An `ExitStatus`, or 1 for a failure that is neither the user's nor the disk's.
[[nodiscard]] int exit_status_of(const std::exception& error);

}  // namespace ashlar
