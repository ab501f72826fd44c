#include "src/base/command.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <string_view>
#include <system_error>

#include "src/base/stopwatch.hpp"

namespace ashlar {
namespace {

std::vector<char*> environment_without(const std::function<bool(std::string_view)>& withheld) {
  std::vector<char*> kept;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    if (!withheld || !withheld(text.substr(0, text.find('=')))) kept.push_back(*entry);
  }
  kept.push_back(nullptr);
  return kept;
}

/// \return false if the time ran out first
bool read_to_end(int pipe, double seconds, std::string& text) {
  std::array<char, 4096> buffer{};
  for (const Stopwatch waited; waited.seconds() < seconds;) {
    pollfd readable{pipe, POLLIN, 0};
    if (::poll(&readable, 1, 100) <= 0) continue;
    const ssize_t got = ::read(pipe, buffer.data(), buffer.size());
    if (got == 0 || (got < 0 && errno != EINTR)) return true;
    if (got > 0) text.append(buffer.data(), got);
  }
  return false;
}

CommandResult failure(const std::string& program, int code) {
  return {false, fmt::format("cannot run {}: {}", program, std::generic_category().message(code)),
          false};
}

}  // namespace

CommandResult run_command(const std::vector<std::string>& arguments, double seconds,
                          const std::function<bool(std::string_view)>& withheld) {
  std::vector<char*> argv(arguments.size() + 1);
  for (std::size_t i = 0; i < arguments.size(); ++i)
    argv[i] = const_cast<char*>(arguments[i].c_str());
  std::array<int, 2> pipe{};
  if (::pipe2(pipe.data(), O_CLOEXEC) != 0) return failure(arguments[0], errno);

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_adddup2(&actions, pipe[1], STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, pipe[1], STDERR_FILENO);
  pid_t child = 0;
  const int code = ::posix_spawnp(&child, argv[0], &actions, nullptr, argv.data(),
                                  environment_without(withheld).data());
  posix_spawn_file_actions_destroy(&actions);
  ::close(pipe[1]);

  CommandResult result;
  if (!read_to_end(pipe[0], seconds, result.output)) {
    ::kill(child, SIGKILL);
    result.output += fmt::format("{} timed out", arguments[0]);
  }
  result.output.erase(result.output.find_last_not_of('\n') + 1);
  ::close(pipe[0]);
  if (code != 0) return failure(arguments[0], code);
  int status = -1;
  while (::waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  result.succeeded = status == 0;
  return result;
}

}  // namespace ashlar
