#include "apps/cli/config_file.hpp"

#include <fmt/format.h>
#include <boost/algorithm/string.hpp>

#include <algorithm>

#include "src/base/error.hpp"
#include "src/io/read/table/dialect.hpp"
#include "streaming/options/option_table.hpp"

namespace ashlar::cli {
namespace {

using Words = std::vector<std::string>;

constexpr std::uintmax_t largest_config = 1 << 20;
constexpr std::string_view config_remedy = "give --config a text file of NAME = VALUE lines";
constexpr std::string_view blanks = " \t";

/// Takes a value in quotes off the text. A quote within it is doubled, or has a backslash before
/// it; any other backslash is itself, as in a Windows path.
std::string take_quoted(const std::string& where, std::string_view& text) {
  const char quote = text[0];
  std::string value;
  for (std::size_t at = 1; at < text.size(); ++at) {
    const bool escaped = at + 1 < text.size() && text[at + 1] == quote &&
                         (text[at] == quote ||
                          (text[at] == '\\' && text.find(quote, at + 2) != std::string_view::npos));
    if (!escaped && text[at] == quote) {
      text.remove_prefix(at + 1);
      return value;
    }
    value += text[escaped ? ++at : at];
  }
  throw UsageError(where + "a quote is never closed", "close or remove it");
}

/// Values are parted by blanks, unless in quotes; `#` starts a comment.
Words values_in(const std::string& where, std::string_view text) {
  Words values;
  for (text = trim(text); !text.empty() && text[0] != '#'; text = trim(text)) {
    if (text[0] == '"' || text[0] == '\'') {
      values.push_back(take_quoted(where, text));
    } else {
      text.remove_prefix(values.emplace_back(text.substr(0, text.find_first_of(blanks))).size());
    }
  }
  return values;
}

/// As the command line spells it.
std::string usual_spelling(const FlagReference& flag, const std::string& value) {
  if (flag.value == "SIZE") return boost::replace_all_copy(value, ",", ".");
  if (flag.value == "FLOAT" || flag.value.starts_with("X Y Z")) {
    for (const char decimal : {'.', ','}) {
      if (const auto number = table::Dialect{' ', decimal}.number(value))
        return fmt::format("{}", *number);
    }
  }
  const auto option = std::ranges::find(all_options(), flag.names.back(), &Option::flag);
  return option != all_options().end() && !option->choices.empty() ? lower_case(value) : value;
}

void add_setting(const std::string& where, const FlagReference& flag, Words values, Words& words) {
  const std::string& name = flag.names.back();
  // A list may have blanks after its commas.
  if (values.size() > 1 && flag.value != "PATH" && flag.value.find(' ') == std::string::npos &&
      std::all_of(values.begin(), values.end() - 1,
                  [](const std::string& value) { return value.ends_with(','); }))
    values = {boost::join(values, "")};
  for (std::string& value : values) value = usual_spelling(flag, value);
  if (flag.value.empty()) {
    const auto says = [&](std::initializer_list<std::string_view> answers) {
      return values.size() == 1 && std::ranges::count(answers, lower_case(values[0])) > 0;
    };
    if (values.empty() || says({"true", "yes", "on", "1"})) {
      words.push_back(name);
    } else if (!says({"false", "no", "off", "0"})) {
      throw UsageError(where + name + " is a switch", "give true or false");
    }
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

Words read_lines(const std::filesystem::path& file) {
  std::error_code unreadable;
  const std::uintmax_t size = std::filesystem::file_size(file, unreadable);
  if (unreadable)
    throw UsageError(fmt::format("{}: {}", file.string(), unreadable.message()), config_remedy);
  Words lines;
  if (size == 0) return lines;
  try {
    InputStream input(file, Content::text);
    for (std::string_view line; size <= largest_config && input.offset() <= largest_config;) {
      if (!input.read_line(line)) return lines;
      if (line.find('\0') != std::string_view::npos)
        input.fail_at_line("the file is not text", config_remedy);
      // Word processors put in spaces that do not break, and quotes that curl.
      std::string& plain = lines.emplace_back(table::clean_line(line));
      for (const auto& [typeset, typed] :
           {std::pair("\u00a0", " "), std::pair("\u201c", "\""), std::pair("\u201d", "\"")}) {
        if (plain.find('"') == std::string::npos || *typed == '"')
          boost::replace_all(plain, typeset, typed);
      }
    }
  } catch (const InputError& error) {
    throw Error(ExitStatus::usage, error.what());
  }
  throw UsageError(file.string() + ": over 1 MiB is no list of options", config_remedy);
}

}  // namespace

Words read_config(const std::filesystem::path& file, const CommandReference& command,
                  const Reference& commands, const std::set<std::string>& given) {
  Words words;
  int number = 0;
  for (const std::string& text : read_lines(file)) {
    const std::string where = fmt::format("{}: line {}: ", file.string(), ++number);
    const std::string_view line = trim(text);
    if (line.empty() || table::is_comment(line) || line[0] == ';' ||
        lower_case(line) == "[" + command.name + "]")
      continue;
    const std::size_t end = std::min(line.size(), line.find_first_of("= \t"));
    const std::string name =
        "--" +
        boost::trim_left_copy_if(boost::replace_all_copy(lower_case(line.substr(0, end)), "_", "-"),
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
    const std::string_view rest =
        line.substr(std::min(line.size(), line.find_first_not_of("= \t", end)));
    add_setting(where, *flag, values_in(where, rest), words);
  }
  return words;
}

}  // namespace ashlar::cli
