#include "src/io/read/table/dialect.hpp"

#include <algorithm>
#include <map>
#include <tuple>

namespace ashlar::table {
namespace {

constexpr std::size_t npos = std::string_view::npos;
constexpr std::string_view digits = "0123456789";

bool is_blank(char c) { return c == ' ' || c == '\t'; }

/// Typographic signs and spaces, in UTF-8 and in the Windows code pages, as ASCII.
std::string plain_spelling(std::string_view field) {
  static constexpr std::pair<std::string_view, char> signs[] = {
      {"\u2212", '-'},  {"\u2013", '-'}, {"\u00a0", ' '}, {"\u202f", ' '}, {"\u2009", ' '},
      {"\u2019", '\''}, {"\xa0", ' '},   {"\x96", '-'},   {"\x92", '\''},  {"D+", 'e'}};
  std::string text;
  while (!field.empty()) {
    const auto* sign =
        std::ranges::find_if(signs, [&](const auto& s) { return field.starts_with(s.first); });
    const bool known = sign != std::end(signs);
    text += known ? sign->second : field.starts_with("D-") ? 'e' : field[0];
    field.remove_prefix(known ? sign->first.size() : 1);
  }
  return std::string(trim(text));
}

/// Takes the marks out of `12 345 678`. \return false unless they stand before groups of three
bool ungroup(std::string& text, std::size_t whole_end, char mark) {
  const std::size_t begin = text.find_first_not_of("+-");
  const std::size_t first = text.find(mark);
  if (first == begin || first > begin + 3 || text[begin] == '0' || (whole_end - first) % 4 != 0)
    return false;
  for (std::size_t i = first; i < text.size(); ++i) {
    if ((text[i] == mark) != (i < whole_end && (i - first) % 4 == 0)) return false;
  }
  std::erase(text, mark);
  return true;
}

struct Score {
  std::size_t rows = 0;
  std::size_t numbers = 0;
  bool proves_grouping = false;
};

Score score(const Dialect& dialect, std::span<const std::string> lines) {
  Score result;
  std::map<std::size_t, std::size_t> shapes;
  const char group = dialect.decimal == '.' ? ',' : '.';
  Fields fields;
  for (const std::string& line : lines) {
    dialect.split(line, fields);
    std::size_t numbers = 0;
    std::size_t third = 0;
    for (std::size_t i = 0; i < fields.size(); ++i) {
      if (!dialect.number(fields[i])) continue;
      if (++numbers == 3) third = i;
      const auto marks = std::ranges::count(fields[i], group);
      result.proves_grouping |=
          marks > 1 || (marks == 1 && fields[i].find(dialect.decimal) != npos) ||
          (dialect.separator != ',' && fields[i].find_first_of(" '\xa0") != npos);
    }
    result.numbers += numbers;
    // Free text may follow the numbers, so the place of the third is a row's shape.
    if (numbers >= 3) result.rows = std::max(result.rows, ++shapes[third]);
  }
  return result;
}

}  // namespace

std::string_view clean_line(std::string_view line) {
  while (line.starts_with("\ufeff")) line.remove_prefix(3);
  while (line.ends_with('\x1a')) line.remove_suffix(1);
  while (line.starts_with(' ')) line.remove_prefix(1);
  return line;
}

bool is_comment(std::string_view clean) {
  clean = trim(clean);
  // A spreadsheet's failed formula is a row that lacks a value, not a comment.
  for (const char* failure : {"#N/A", "#VALUE!", "#REF!", "#DIV/0!", "#NUM!", "#NAME?"}) {
    if (clean.starts_with(failure)) return false;
  }
  return clean.starts_with('#') || clean.starts_with('%') || clean.starts_with("//");
}

bool is_whole_number(std::string_view field) {
  return !field.empty() && field.find_first_not_of(digits) == npos;
}

bool Dialect::split(std::string_view line, Fields& fields) const {
  fields.clear();
  line = clean_line(line);
  if (is_comment(line)) return true;
  const auto ends_field = [&](char c) { return separator == ' ' ? is_blank(c) : c == separator; };
  bool closed = true;
  for (std::size_t at = 0; at <= line.size(); ++at) {
    while (at < line.size() && is_blank(line[at]) && line[at] != (separator == '\t' ? '\t' : 0))
      ++at;
    if (separator == ' ' && (at == line.size() || line[at] == '#')) break;
    const std::size_t begin = at;
    if (at < line.size() && line[at] == '"') {
      // A doubled quote closes the field and opens it again.
      do {
        at = line.find('"', at + 1);
        closed = at != npos;
        at = closed ? at + 1 : line.size();
      } while (at < line.size() && line[at] == '"');
    }
    while (at < line.size() && !ends_field(line[at])) ++at;
    std::string_view field = trim(line.substr(begin, at - begin));
    if (field.size() >= 2 && field.front() == field.back() &&
        (field[0] == '"' || field[0] == '\'')) {
      field = trim(field.substr(1, field.size() - 2));
    } else if (const std::size_t note = field.find(" #");
               note != npos && number(trim(field.substr(0, note)))) {
      field = trim(field.substr(0, note));
      at = line.size();
    }
    fields.push_back(field);
  }
  if (std::ranges::all_of(fields, [](std::string_view field) { return field.empty(); }))
    fields.clear();
  return closed;
}

std::optional<double> Dialect::number(std::string_view field) const {
  if (const std::optional<double> value = parse_number(field, decimal)) {
    // In `1, 2, 3` the commas separate.
    return field.ends_with(',') || (separator == ' ' && field.starts_with(',')) ? std::nullopt
                                                                                : value;
  }
  if (field.size() > 64 || field.find_first_of(digits) == npos) return std::nullopt;
  std::string text = plain_spelling(field);
  const std::size_t point = text.find(decimal);
  const std::size_t mark = text.find_first_of(decimal == '.' ? ", '" : ". '");
  if (mark != npos && (mark > point || (point == npos && !grouped) ||
                       !ungroup(text, std::min(point, text.size()), text[mark]))) {
    return std::nullopt;
  }
  return parse_number(text, decimal);
}

std::string Dialect::describe() const {
  static const std::map<char, std::string> names{
      {' ', "blanks"}, {'\t', "tabs"}, {',', "commas"}, {';', "semicolons"}};
  const auto name = names.find(separator);
  return "separated by " + (name != names.end() ? name->second : excerpt({&separator, 1})) +
         (decimal == ',' ? ", with decimal commas" : "") +
         (grouped ? ", with thousands marked" : "");
}

Dialect detect_dialect(std::span<const std::string> lines) {
  Dialect best;
  Score best_score;
  for (const char separator :
       {';', '\t', '|', ',', ' ', ':', '~', '^', '/', '\\', '&', '!', '*', '\x1f'}) {
    const auto has_it = [&](const std::string& line) { return line.find(separator) != npos; };
    if (separator != ' ' && std::none_of(lines.begin(), lines.end(), has_it)) continue;
    for (const bool grouped : {false, true}) {
      for (const char decimal : {'.', ','}) {
        const Dialect dialect{separator, decimal, grouped};
        const Score found = score(dialect, lines);
        if (grouped && !found.proves_grouping) continue;
        // Failing any row, the most numbers still make for the truest message.
        const bool by_numbers = separator == best.separator || best_score.rows == 0 ||
                                (separator == ' ' && best.separator == '\t' &&
                                 found.numbers >= best_score.numbers + 3 * found.rows);
        if (found.rows > best_score.rows ||
            (found.rows == best_score.rows && by_numbers && found.numbers > best_score.numbers)) {
          best = dialect;
          best_score = found;
        }
      }
    }
  }
  return best;
}

}  // namespace ashlar::table
