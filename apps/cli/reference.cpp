#include "apps/cli/reference.hpp"

#include <fmt/format.h>
#include <boost/algorithm/string.hpp>

#include <algorithm>

#include "streaming/options/option_table.hpp"

namespace ashlar::cli {
namespace {

struct Example {
  std::string_view command, arguments, purpose;
};

constexpr Example examples[] = {
    {"reconstruct", "scans/ -o mesh.ply", "Everything is chosen from the data"},
    {"reconstruct", "survey.laz -o tiles --tiles 3dtiles --memory 1G --preview survey.png",
     "Tiles for a web viewer, and a picture"},
    {"reconstruct", "scans/ -o mesh.ply --method crust --voxel 0.002 --store work",
     "A closed mesh at 2 mm, keeping the work for later runs"},
    {"submit", "scans/ -o nave.ply --workers 20 --sbatch=--time=60", "The same job on Slurm"},
    {"work", "work", "One of any number of workers for a job planned by submit --plan-only"},
    {"cancel", "work", "Stop them all"},
    {"ingest", "scans/ --store work", "Read once, then reconstruct from the store"},
    {"export", "work -o light.glb --simplify 0.005", "A lighter copy of the last mesh"},
    {"view", "work --port 8642", "Look at the last mesh in a browser"},
    {"view", "tiles", "Or at a folder of tiles, or a mesh file"},
    {"status", "work", "How far a job has come"},
    {"info", "scans/ --json", "What the files hold"},
    {"check", "mesh.ply --against scans/", "Topology, and the distance of the points"},
    {"check", "mesh.ply --against scans/ --sheet accuracy.html",
     "The same as a sheet for a client"},
    {"section", "mesh.ply -o plan.dxf --z 1.2", "A plan"},
    {"section", "tiles -o contours.geojson --every 0.5", "Contours"},
    {"raster", "work -o terrain.tif --cell 0.25", "A terrain model"},
    {"raster", "work -o wall.tif --cell 0.005 --colour --towards 0 1 0",
     "An elevation, looking north"},
    {"volume", "pile.ply --base 102.5 --within toe.geojson", "A stockpile"},
    {"volume", "june.ply --against may.ply", "Fill and cut between two surveys"},
    {"synth", "torus -o torus.ply --points 1000000 --noise 0.001", "A scan to try"},
    {"completion", "bash > ~/.local/share/bash-completion/completions/ashlar", "Install it"},
    {"manual", "| man -l -", "Read it"}};

std::string roff(std::string_view text) {
  std::string escaped(text);
  boost::replace_all(escaped, "\\", "\\e");
  boost::replace_all(escaped, "-", "\\-");
  return "\\&" + escaped;
}

/// Insertions, deletions, changes, and swaps of two neighbours.
std::size_t edits_between(std::string_view a, std::string_view b) {
  std::vector table(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
  for (std::size_t i = 0; i <= a.size(); ++i) {
    for (std::size_t j = 0; j <= b.size(); ++j) {
      std::size_t& edits = table[i][j];
      edits = i == 0 || j == 0 ? i + j
                               : std::min({table[i - 1][j] + 1, table[i][j - 1] + 1,
                                           table[i - 1][j - 1] + int(a[i - 1] != b[j - 1])});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        edits = std::min(edits, table[i - 2][j - 2] + 1);
    }
  }
  return table.back().back();
}

std::string bare_word(std::string_view word) {
  word.remove_prefix(std::min(word.size(), word.find_first_not_of('-')));
  return boost::to_lower_copy(std::string(word.substr(0, 64)));
}

}  // namespace

std::vector<std::string> CommandReference::flag_names() const {
  std::vector<std::string> names;
  names.reserve(flags.size());
  for (const FlagReference& flag : flags) names.push_back(flag.names.back());
  return names;
}

const FlagReference* CommandReference::find(std::string_view flag) const {
  for (const FlagReference& known : flags) {
    if (std::ranges::count(known.names, flag) > 0) return &known;
  }
  return nullptr;
}

std::string examples_of(std::string_view command) {
  std::string text;
  for (const Example& example : examples) {
    if (command.empty() ? example.command == "reconstruct" : example.command == command)
      text += fmt::format("  # {}\n  ashlar {} {}\n", example.purpose, example.command,
                          example.arguments);
  }
  return text.empty() ? text : "Examples:\n" + text;
}

std::string man_page(const Reference& commands) {
  std::string page =
      ".TH ASHLAR 1 \"\" \"Ashlar " ASHLAR_VERSION
      "\"\n.SH NAME\nashlar \\- turn huge 3D scans into meshes within a fixed memory budget\n"
      ".SH SYNOPSIS\n.B ashlar\n.I COMMAND\n[OPTION]...\n.SH DESCRIPTION\n"
      "Results go to standard output, and messages to standard error.\n"
      "An output appears whole or not at all.\n"
      "A run that was stopped goes on when its command is given again.\n.SH COMMANDS\n";
  for (const CommandReference& command : commands) {
    page += fmt::format(".SS \"ashlar {}{}\"\n{}.\n", command.name, command.operands,
                        roff(command.help));
    for (const FlagReference& flag : command.flags)
      page += fmt::format(".TP\n\\fB{}\\fR {}\n{}\n",
                          roff(fmt::format("{}", fmt::join(flag.names, ", "))), flag.value,
                          roff(flag.help));
  }
  page += ".SH EXAMPLES\n";
  for (const Example& example : examples)
    page += fmt::format(".TP\nashlar {} {}\n{}.\n", example.command, roff(example.arguments),
                        roff(example.purpose));
  return page +
         ".SH \"EXIT STATUS\"\n0 done; 2 wrong usage; 65 bad input, or no surface found; 74 disk "
         "or "
         "I/O failure; 75 stopped by a signal, resumable.\n.SH \"SEE ALSO\"\nThe manual, in "
         "share/doc/ashlar of the installation.\n";
}

std::string completion_script(const Reference& commands, std::string_view shell) {
  std::string names;
  std::string cases;
  for (const Option& option : all_options()) {
    if (option.choices.empty()) continue;
    cases +=
        fmt::format("    *:{}) offered='{}' ;;\n", option.flag(), fmt::join(option.choices, " "));
  }
  for (const CommandReference& command : commands) {
    names += command.name + " ";
    cases += fmt::format("    {}:*) [[ $word != -* ]] || offered='{}' ;;\n", command.name,
                         fmt::join(command.flag_names(), " "));
  }
  return fmt::format(
      "{}_ashlar() {{\n  local word=${{COMP_WORDS[COMP_CWORD]}} offered=\n"
      "  case ${{COMP_WORDS[1]}}:${{COMP_WORDS[COMP_CWORD - 1]}} in\n{}  esac\n"
      "  ((COMP_CWORD > 1)) || offered='{}--help --version'\n"
      "  COMPREPLY=($(compgen -W \"$offered\" -- \"$word\"))\n}}\n"
      "complete -o default -F _ashlar ashlar\n",
      shell == "zsh" ? "autoload -U +X bashcompinit && bashcompinit\n" : "", cases, names);
}

std::string suggest(std::string_view typed, const std::vector<std::string>& known,
                    const std::string& otherwise) {
  const std::string word = bare_word(typed);
  std::string best = otherwise;
  std::size_t least = word.size() / 3 + 1;
  for (const std::string& name : known) {
    const std::string other = bare_word(name);
    std::size_t edits = edits_between(word, other);
    if (std::min(word.size(), other.size()) >= 3 &&
        (other.starts_with(word) || word.starts_with(other)))
      edits = std::min<std::size_t>(edits, 1);
    if (edits >= least) continue;
    least = edits;
    best = fmt::format("did you mean {}?", name);
  }
  return best;
}

}  // namespace ashlar::cli
