#include "apps/cli/words.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "apps/cli/config_file.hpp"
#include "src/base/error.hpp"

namespace ashlar::cli {
namespace {

bool is_flag(const std::string& word) {
  const std::size_t start = word.find_first_not_of('-');
  return (start == 1 || start == 2) && std::isalpha(static_cast<unsigned char>(word[start])) != 0;
}

const CommandReference& find_command(const std::string& name, const Reference& commands) {
  std::vector<std::string> names;
  for (const CommandReference& command : commands) {
    if (command.name == name) return command;
    names.push_back(command.name);
  }
  throw UsageError(fmt::format("there is no command {}", name),
                   suggest(name, names, "for a mesh, run: ashlar reconstruct SCANS -o mesh.ply"));
}

}  // namespace

std::vector<std::string> prepare_words(std::vector<std::string> words, const Reference& commands) {
  if (words.size() > 1 && (words[0] == "--quiet" || words[0] == "-q"))
    std::swap(words[0], words[1]);
  if (words.empty()) return words;
  if (words[0] == "help") {
    words.erase(words.begin());
    words.emplace_back("--help");
  }
  if (words[0] == "--help" || words[0] == "-h" || words[0] == "--version") return words;
  if (is_flag(words[0]))
    throw UsageError(words[0] + " cannot come first",
                     suggest(words[0], {"--help", "--version"}, "begin with a command"));
  const CommandReference& command = find_command(words[0], commands);
  std::set<std::string> given;
  std::string config;
  std::size_t end = 1;
  for (; end < words.size() && words[end] != "--"; ++end) {
    const std::string& word = words[end];
    if (!is_flag(word)) continue;
    const std::string name = word.substr(0, word[1] == '-' ? word.find('=') : 2);
    const FlagReference* flag = command.find(name);
    if (flag == nullptr)
      throw UsageError(
          fmt::format("{} has no option {}", command.name, word.substr(0, word.find('='))),
          suggest(word.substr(0, word.find('=')), command.flag_names(),
                  fmt::format("ashlar {} --help lists them", command.name)));
    given.insert(flag->names.back());
    // In a collection each set's picture is named after the set, so it needs no name here.
    if (word == "--preview" && (end + 1 == words.size() || is_flag(words[end + 1])) &&
        std::ranges::count(words, "--each") > 0) {
      words[end] += "=preview.png";
      continue;
    }
    const bool apart = word == name && !flag->value.empty() && end + 1 < words.size();
    if (apart) ++end;
    if (name == "--config") config = apart ? words[end] : word.substr(word.find('=') + 1);
  }
  if (config.empty()) return words;
  // These two set one thing, so either on the line overrides both in the file.
  if (given.contains("--voxel") || given.contains("--depth")) given.insert({"--voxel", "--depth"});
  const std::vector<std::string> more = read_config(config, command, commands, given);
  words.insert(words.begin() + std::ptrdiff_t(end), more.begin(), more.end());
  return words;
}

}  // namespace ashlar::cli
