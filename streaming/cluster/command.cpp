#include "streaming/cluster/command.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <string_view>
#include <system_error>

namespace ashlar {
namespace {

std::vector<char*> environment_for_slurm() {
  std::vector<char*> kept;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    const bool finds_cluster = text.starts_with("SLURM_CONF") ||
                               text.starts_with("SLURM_CLUSTERS=") ||
                               text.starts_with("SLURM_JWT=");
    if (!text.starts_with("SLURM_") || finds_cluster) kept.push_back(*entry);
  }
  kept.push_back(nullptr);
  return kept;
}

CommandResult failure(const std::string& program, int code) {
  return {false, fmt::format("cannot run {}: {}", program, std::generic_category().message(code))};
}

}  // namespace

CommandResult run_slurm_command(const std::vector<std::string>& arguments) {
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
                                  environment_for_slurm().data());
  posix_spawn_file_actions_destroy(&actions);
  ::close(pipe[1]);

  CommandResult result;
  std::array<char, 4096> buffer{};
  for (ssize_t got = 0; (got = ::read(pipe[0], buffer.data(), buffer.size())) != 0;) {
    if (got > 0) result.output.append(buffer.data(), got);
    if (got < 0 && errno != EINTR) break;
  }
  ::close(pipe[0]);
  if (code != 0) return failure(arguments[0], code);
  int status = -1;
  while (::waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  result.succeeded = status == 0;
  return result;
}

}  // namespace ashlar
