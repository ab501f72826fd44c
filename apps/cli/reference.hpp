// What the command line can say about itself: a man page, completion, and suggestions.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace ashlar::cli {

struct FlagReference {
  std::vector<std::string> names;  ///< With their dashes; the last is the long one.
  std::string value;               ///< What follows it; empty if nothing does.
  std::string help;
};

struct CommandReference {
  std::string name;
  std::string help;
  std::string operands;
  std::vector<FlagReference> flags;

  [[nodiscard]] std::vector<std::string> flag_names() const;
  /// Null if there is none.
  [[nodiscard]] const FlagReference* find(std::string_view flag) const;
};

using Reference = std::vector<CommandReference>;

/// Lines to show under a command's help; those for the program as a whole if `command` is empty.
[[nodiscard]] std::string examples_of(std::string_view command);
[[nodiscard]] std::string man_page(const Reference& commands);
/// \param shell `bash` or `zsh`
[[nodiscard]] std::string completion_script(const Reference& commands, std::string_view shell);

/// "did you mean X?", or `otherwise` if nothing is close.
[[nodiscard]] std::string suggest(std::string_view typed, const std::vector<std::string>& known,
                                  const std::string& otherwise);

}  // namespace ashlar::cli
