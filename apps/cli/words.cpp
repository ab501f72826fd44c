#include "apps/cli/words.hpp"

#include <fmt/core.h>
#include <boost/algorithm/string.hpp>

#include <algorithm>
#include <iomanip>
#include <set>
#include <sstream>

#include "src/base/error.hpp"
#include "src/base/file.hpp"

namespace ashlar::cli {
namespace {

constexpr std::uintmax_t largest_config = 1 << 20;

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

/// Values are parted by blanks, unless in double quotes; `#` starts a comment.
std::vector<std::string> values_in(const std::string& text) {
  std::istringstream in(text);
  std::vector<std::string> values;
  for (std::string value; in >> std::ws && in.peek() != '#' && in >> std::quoted(value);)
    values.push_back(value);
  return values;
}

void add_setting(const std::string& where, const FlagReference& flag,
                 const std::vector<std::string>& values, std::vector<std::string>& words) {
  const std::string& name = flag.names.back();
  if (flag.value.empty()) {
    if (values.size() > 1 || (!values.empty() && values[0] != "true" && values[0] != "false"))
      throw UsageError(where + name + " is a switch", "give true or false");
    if (values.empty() || values[0] == "true") words.push_back(name);
  } else if (values.empty()) {
    throw UsageError(where + name + " has no value", "write NAME = VALUE");
  } else if (values.size() == 1) {
    words.push_back(name + "=" + values[0]);
  } else if (std::ssize(values) == std::ranges::count(flag.value, ' ') + 1) {
    words.push_back(name);
    words.insert(words.end(), values.begin(), values.end());
  } else {
    throw UsageError(
        fmt::format("{}{} takes {}, not {} values", where, name, flag.value, values.size()),
        "put a value that holds blanks in double quotes");
  }
}

std::vector<std::string> read_config(const std::filesystem::path& file,
                                     const CommandReference& command, const Reference& commands,
                                     const std::set<std::string>& given) {
  std::error_code unreadable;
  if (std::filesystem::file_size(file, unreadable) > largest_config)
    throw UsageError(
        fmt::format("{}: {}", file.string(),
                    unreadable ? unreadable.message() : "over 1 MiB is no list of options"),
        "give --config a text file of NAME = VALUE lines");
  std::string text = read_text_file(file);
  if (text.starts_with("\xEF\xBB\xBF")) text.erase(0, 3);
  std::istringstream lines(text);
  std::vector<std::string> words;
  int number = 0;
  for (std::string line; std::getline(lines, line);) {
    const std::string where = fmt::format("{}: line {}: ", file.string(), ++number);
    boost::trim(line);
    if (line.empty() || line[0] == '#' || line[0] == ';' || line == "[" + command.name + "]")
      continue;
    const std::size_t end = std::min(line.size(), line.find_first_of("= \t"));
    const std::string name =
        "--" + boost::trim_left_copy_if(boost::replace_all_copy(line.substr(0, end), "_", "-"),
                                        boost::is_any_of("-"));
    const FlagReference* flag = command.find(name);
    if (name == "--config" || std::ranges::none_of(commands, [&](const CommandReference& other) {
          return other.find(name) != nullptr;
        }))
      throw UsageError(
          fmt::format("{}{} is no option for a file", where, name.substr(0, 60)),
          suggest(name, command.flag_names(), "write NAME = VALUE, as in voxel = 0.01"));
    // One file may serve several commands.
    if (flag == nullptr || given.contains(name)) continue;
    const std::string rest = boost::trim_left_copy_if(line.substr(end), boost::is_any_of("= \t"));
    add_setting(where, *flag, values_in(rest), words);
  }
  return words;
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
