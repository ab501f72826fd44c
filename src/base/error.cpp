#include "src/base/error.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <system_error>

namespace ashlar {
namespace {

std::string_view remedy_for(int code) {
  switch (code) {
    case ENOSPC:
    case EDQUOT:
    case EFBIG:
      return "free some space or raise the quota, then run the same command again";
    case EACCES:
    case EPERM:
    case EROFS:
      return "check the permissions, or choose another place";
    case ENOENT:
    case ENOTDIR:
      return "check that the folder exists";
    default:
      return "check the disk, then run the same command again";
  }
}

}  // namespace

Error::Error(ExitStatus status, const std::string& message)
    : std::runtime_error(message), status_(status) {}

UsageError::UsageError(std::string_view cause, std::string_view remedy)
    : Error(ExitStatus::usage, fmt::format("{};\n  {}", cause, remedy)) {}

InputError::InputError(std::string_view cause, std::string_view remedy)
    : Error(ExitStatus::bad_input, fmt::format("{};\n  {}", cause, remedy)) {}

InputError::InputError(const Path& file, std::string_view cause, std::string_view remedy)
    : InputError(fmt::format("{}: {}", file.string(), cause), remedy) {}

InputError::InputError(const Path& file, ByteOffset at, std::string_view cause,
                       std::string_view remedy)
    : InputError(file, fmt::format("byte {}: {}", at.value, cause), remedy) {}

InputError::InputError(const Path& file, LineNumber at, std::string_view cause,
                       std::string_view remedy)
    : InputError(file, fmt::format("line {}: {}", at.value, cause), remedy) {}

IoError::IoError(const std::filesystem::path& file, std::string_view cause, std::string_view remedy)
    : Error(ExitStatus::io_failure, fmt::format("{}: {};\n  {}", file.string(), cause, remedy)) {}

IoError::IoError(const std::filesystem::path& file, std::string_view action, int code)
    : IoError(file, fmt::format("cannot {}: {}", action, std::generic_category().message(code)),
              remedy_for(code)) {
  code_ = code;
}

int error_code_of(const std::exception& error) {
  if (const auto* ours = dynamic_cast<const IoError*>(&error)) return ours->code();
  const auto* other = dynamic_cast<const std::filesystem::filesystem_error*>(&error);
  return other != nullptr ? other->code().value() : 0;
}

bool is_lack_of_room(int code) { return code == ENOSPC || code == EDQUOT || code == EFBIG; }

bool is_passing(int code) {
  return code == ESTALE || code == EIO || code == ETIMEDOUT || code == EAGAIN || code == EINTR ||
         code == EREMOTEIO || code == ENOTCONN || code == ESHUTDOWN;
}

int exit_status_of(const std::exception& error) {
  if (const auto* ours = dynamic_cast<const Error*>(&error)) return int(ours->status());
  const bool file_system =
      dynamic_cast<const std::filesystem::filesystem_error*>(&error) != nullptr;
  return file_system ? int(ExitStatus::io_failure) : 1;
}

}  // namespace ashlar
