#include "src/io/read/table/table_layout.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "src/base/error.hpp"
#include "src/io/read/decode/field_names.hpp"
#include "src/io/read/decode/field_spelling.hpp"
#include "src/io/read/decode/point_decoder.hpp"
#include "src/io/read/table/column_guess.hpp"
#include "src/io/read/table/column_names.hpp"

namespace ashlar::table {
namespace {

constexpr std::size_t most_columns = 256;
constexpr std::size_t dialect_lines = 200;
constexpr std::uint64_t head_bytes = 128 << 10;
constexpr std::string_view name_columns = "say which column is which, as in --columns _,x,y,z";
constexpr std::string_view name_path_columns =
    "give each column one heading, and call four of them time, x, y and z, or time, longitude, "
    "latitude and height";

/// The first lines that are not blank. Comments count only before the first other line.
struct Head {
  std::vector<std::string> lines;
  std::vector<std::uint64_t> offsets;
  std::vector<std::uint64_t> numbers;

  explicit Head(const std::filesystem::path& path) {
    InputStream input(path, Content::text);
    std::string_view line;
    std::size_t bytes = 0;
    for (std::uint64_t number = 1, offset = 0;
         lines.size() < head_points && bytes < head_bytes && input.read_line(line);
         ++number, offset = input.offset()) {
      line = clean_line(line);
      if (trim(line).empty()) continue;
      // Of many comments in a row only the last few can be a header.
      if (lines.size() >= 8 && is_comment(line) &&
          std::all_of(lines.end() - 8, lines.end(), is_comment)) {
        bytes -= lines.back().size();
        lines.pop_back();
        offsets.pop_back();
        numbers.pop_back();
      }
      bytes += line.size();
      lines.emplace_back(line);
      offsets.push_back(offset);
      numbers.push_back(number);
    }
  }

  /// From both ends, since a long preamble may fill the one, and round numbers show no decimal
  /// mark.
  [[nodiscard]] Dialect dialect() const {
    std::vector<std::string> sample;
    for (std::size_t i = 0; i < lines.size(); i += 1 + lines.size() / dialect_lines)
      sample.push_back(lines[i]);
    return detect_dialect(sample);
  }
};

bool starts_like_number(std::string_view field) {
  const std::size_t digit = field.find_first_of("0123456789");
  return digit != std::string_view::npos && digit == field.find_first_not_of("+-.");
}

class Detection {
 public:
  Detection(const ScanSource& source, Leading leading)
      : source_(source), leading_(leading), head_(source.path), fields_(head_.lines.size()) {
    layout_.leading = leading;
    layout_.dialect = head_.dialect();
    for (std::size_t i = 0; i < fields_.size(); ++i)
      layout_.dialect.split(head_.lines[i], fields_[i]);
  }

  Layout run() {
    find_first_row();
    read_rows();
    choose_columns();
    refuse_doubtful_commas();
    name_fields();
    return layout_;
  }

 private:
  [[noreturn]] void fail(std::size_t line, std::string_view cause, std::string_view remedy) const {
    throw InputError(source_.path, LineNumber{head_.numbers.empty() ? 1 : head_.numbers[line]},
                     cause, remedy);
  }

  /// `--columns` applies to scans alone.
  [[nodiscard]] std::string_view naming_remedy() const {
    return leading_ == Leading::time ? name_path_columns : name_columns;
  }

  [[nodiscard]] std::size_t count_numbers(const Fields& fields) const {
    return std::ranges::count_if(
        fields, [&](auto field) { return layout_.dialect.number(field).has_value(); });
  }

  /// The commonest length of a row. A later row wins a tie only if it is no shorter, so that a file
  /// cut in its second row is judged by its first.
  [[nodiscard]] std::size_t usual_width() const {
    std::map<std::size_t, std::size_t> counts;
    std::size_t usual = 0;
    for (const Fields& fields : fields_) {
      if (count_numbers(fields) < 3) continue;
      if (const std::size_t count = ++counts[fields.size()]; count > counts[usual])
        usual = fields.size();
    }
    return usual;
  }

  /// A row that is malformed must be refused as such, not passed over as a title.
  [[nodiscard]] bool is_meant_as_row(const Fields& fields) const {
    const std::size_t numbers = count_numbers(fields);
    const std::size_t nearly =
        std::max<std::size_t>(numbers, std::ranges::count_if(fields, starts_like_number));
    if (fields.size() == layout_.column_count)
      return numbers >= 3 || (nearly >= 2 && nearly * 2 >= fields.size());
    if (numbers >= 3)
      return layout_.dialect.separator != ' ' || starts_like_number(fields[0]) ||
             numbers + 1 == fields.size();
    return numbers == 2 && fields.size() == 2 && !std::ranges::all_of(fields, is_whole_number);
  }

  void find_first_row() {
    layout_.column_count = usual_width();
    if (layout_.column_count == 0) refuse_rowless();
    // Whatever stands above a line of names is a title, even if it is made of numbers.
    std::size_t rows_above = 0;
    for (std::size_t i = 0; i < fields_.size() && rows_above < 8; ++i) {
      if (count_numbers(fields_[i]) >= 3) {
        rows_above += fields_[i].size() == layout_.column_count;
        continue;
      }
      const std::string& line = head_.lines[i];
      Names units;
      Names titles = parse_titles(line, layout_.dialect, &units);
      if (leading_ == Leading::time && titles.size() > layout_.column_count)
        join_split_titles(titles, units);
      Names names = names_of(titles);
      const auto has = [&](const char* name) { return std::ranges::count(names, name) > 0; };
      if (!has("x") || !has("y") || rows_above > 0) continue;
      // In `# columns: x y z` the first word names nothing, and would shift every column.
      if (is_comment(line) && !line.starts_with("//") && line.find(':') < line.find_first_of("xX"))
        continue;
      if (is_comment(line) && names.size() != layout_.column_count &&
          (names[0] != "x" || !has("z")))
        continue;
      if (!names_.empty() && names.size() != layout_.column_count) continue;
      names_ = std::move(names);
      titles_ = std::move(titles);
      units_ = std::move(units);
      first_ = i + 1;
    }
    const std::size_t after_names = first_;
    while (first_ < fields_.size() && !is_meant_as_row(fields_[first_])) ++first_;
    if (first_ == fields_.size()) refuse_rowless();
    // A sentence that mentions x and y is no header, if other lines follow it.
    if (first_ > after_names && names_.size() > layout_.column_count) names_.clear();
    if (!names_.empty() && first_ > after_names) read_units(fields_[after_names]);
    layout_.first_row_offset = head_.offsets[first_];
    layout_.count_lines = format_extension(source_.path) == ".pts";
    for (std::size_t i = 0; i < first_; ++i) {
      if (fields_[i].empty()) continue;
      const bool count = fields_[i].size() == 1 && is_whole_number(fields_[i][0]);
      layout_.count_lines |= count;
      layout_.title_lines += !count && i + 1 != after_names;
      if (!count) layout_.preamble.push_back(head_.lines[i]);
    }
    if (layout_.column_count > most_columns) {
      fail(first_, fmt::format("the table has more than {} columns", most_columns),
           "give each point a line of its own");
    }
  }

  /// From the line below the header, if it has a word for each title.
  void read_units(const Fields& fields) {
    for (std::size_t c = 0; fields.size() == units_.size() && c < fields.size(); ++c)
      units_[c] += " " + lower_case(fields[c]);
  }

  /// Of a header in a script whose words for x and y are not known: the line above the rows, if it
  /// has a word for each column. Otherwise none.
  [[nodiscard]] Names foreign_titles() const {
    if (first_ == 0 || is_ascii(clean_line(head_.lines[first_ - 1]))) return {};
    const Names titles = parse_titles(head_.lines[first_ - 1], layout_.dialect);
    const auto is_number = [&](const std::string& title) {
      return layout_.dialect.number(title).has_value();
    };
    return titles.size() == layout_.column_count && std::ranges::none_of(titles, is_number)
               ? titles
               : Names{};
  }

  [[noreturn]] void refuse_rowless() const {
    for (std::size_t i = 0; i < fields_.size(); ++i) {
      if (std::ranges::none_of(fields_[i], starts_like_number) ||
          (fields_[i].size() == 1 && i + 1 < fields_.size()))
        continue;
      fail(i, fmt::format("expected three numbers but found {}", excerpt(head_.lines[i])),
           "check that it is a scan, with x, y and z on each line");
    }
    fail(std::max<std::size_t>(fields_.size(), 1) - 1, "the file has no rows of numbers",
         "check that it is a scan, with x, y and z on each line");
  }

  void read_rows() {
    const std::size_t width = layout_.column_count;
    std::vector<std::size_t> counts(width);
    for (std::size_t i = first_; i < fields_.size(); ++i) {
      if (count_numbers(fields_[i]) < 3 ||
          (i > first_ && std::ranges::any_of(fields_[i], is_total)))
        continue;
      std::vector<double>& row = rows_.emplace_back(width, std::nan(""));
      for (std::size_t c = 0; c < std::min(width, fields_[i].size()); ++c) {
        const std::optional<double> value = layout_.dialect.number(fields_[i][c]);
        counts[c] += value.has_value();
        row[c] = value.value_or(row[c]);
      }
    }
    for (std::size_t c = 0; c < width; ++c) {
      if (counts[c] * 2 > rows_.size()) numeric_.push_back(c);
      if (counts[c] * 10 >= rows_.size() * 9) layout_.least_columns = c + 1;
    }
    if (numeric_.size() < 3)
      fail(first_, "the numbers are not in the same columns from row to row",
           "give each row the same columns");
  }

  void fit_names_to_rows() {
    const std::size_t width = layout_.column_count;
    while (names_.size() > width && names_.back().empty()) names_.pop_back();
    if (names_.size() == width) return;
    // R numbers its rows, and gives that column no name.
    if (names_.size() + 1 == width && names_[0] == "x" &&
        (numeric_[0] > 0 || (rows_.size() > 2 && counts_rows(rows_, 0)))) {
      names_.insert(names_.begin(), "");
      titles_.insert(titles_.begin(), "");
      units_.insert(units_.begin(), "");
      return;
    }
    const bool commas = layout_.dialect.separator == ',' && names_.size() >= 3 &&
                        width >= names_.size() + 2 &&
                        std::ranges::none_of(head_.lines[first_], [](char c) { return c == '.'; });
    const bool spare_at_end = layout_.dialect.separator != ' ' &&
                              (names_.size() > width || numeric_.back() < names_.size());
    // A header of another length cannot say which column is which. That is harmless only if it puts
    // the coordinates first.
    const bool coordinates_first = names_.size() >= 3 && names_[0] == "x" && names_[1] == "y";
    if (commas || (!spare_at_end && !coordinates_first &&
                   numeric_.back() >= std::min(names_.size(), width - 1))) {
      fail(first_,
           fmt::format("the header names {} columns, but the first row has {}", names_.size(),
                       width),
           commas
               ? fmt::format(
                     "if commas mark both decimals and columns, save it with another separator{}",
                     leading_ == Leading::time ? "" : "; or give --columns")
               : std::string(naming_remedy()));
    }
    if (coordinates_first && !spare_at_end) {
      names_.clear();
    } else {
      names_.resize(width);
    }
  }

  void choose_columns() {
    PointColumns& columns = layout_.columns;
    const bool told = !source_.options.columns.empty();
    if (!told && !names_.empty()) fit_names_to_rows();
    if (told) {
      Names listed;
      columns = parse_column_list(source_.options.columns, &listed);
      if (names_.size() != layout_.column_count) titles_ = foreign_titles();
      titles_.resize(layout_.column_count);
      for (std::size_t c = 0; c < std::min(listed.size(), titles_.size()); ++c) {
        if (is_common_field(listed[c])) titles_[c] = listed[c];
      }
    } else if (names_.empty() && leading_ == Leading::time && numeric_.size() > 3) {
      columns.position = {numeric_[1], numeric_[2], numeric_[3]};
      titles_.assign(layout_.column_count, "");
      titles_[numeric_[0]] = time_field;
    } else if (names_.empty()) {
      columns = guess_columns(rows_, numeric_);
      titles_ = leading_ == Leading::time ? Names{} : foreign_titles();
      if (columns.intensity && !titles_.empty()) intensity_title_ = titles_[*columns.intensity];
    } else {
      columns = named_columns();
      turn_depths();
      note_headings();
    }
    if (columns.intensity >= layout_.column_count) columns.intensity.reset();
    for (const auto& triple : {std::optional(columns.position), columns.normal, columns.colour}) {
      if (!triple) continue;
      const std::size_t needed = std::ranges::max(*triple) + 1;
      if (needed > layout_.column_count) {
        fail(first_,
             fmt::format("--columns needs {} columns, but the table has {}", needed,
                         layout_.column_count),
             "correct --columns");
      }
      layout_.least_columns = std::max(layout_.least_columns, needed);
    }
  }

  /// Depths that are negative were turned into heights already.
  void turn_depths() {
    const std::size_t z = layout_.columns.position[2];
    layout_.depths = z < std::min(titles_.size(), layout_.column_count) && is_depth(titles_[z]);
    if (!layout_.depths) return;
    const std::size_t positive =
        std::ranges::count_if(rows_, [&](const auto& row) { return row[z] > 0; });
    if (2 * positive > rows_.size()) layout_.columns.signs.z = -1;
  }

  void note_headings() {
    for (int axis = 0; axis < 3; ++axis) {
      if (const std::size_t c = layout_.columns.position[axis]; c < titles_.size())
        layout_.headings[axis] = {titles_[c], units_[c]};
    }
  }

  [[nodiscard]] FieldStorage storage_of_column(std::size_t c) const {
    if (has_fractions(rows_, c)) return FieldStorage::fractions;
    return std::ranges::any_of(rows_, [&](const auto& row) { return std::abs(row[c]) > INT32_MAX; })
               ? FieldStorage::beyond_int32
               : FieldStorage::whole;
  }

  void name_fields() {
    titles_.resize(layout_.column_count);
    const std::optional<std::size_t> intensity = layout_.columns.intensity;
    if (intensity) titles_[*intensity] = "intensity";
    layout_.fields.resize(layout_.column_count);
    for (const std::size_t c : numeric_) {
      if (!layout_.columns.is_taken(c))
        layout_.fields[c] = describe_field(titles_[c], storage_of_column(c));
    }
    if (!intensity || intensity_title_.empty()) return;
    const PointField titled = describe_field(intensity_title_, storage_of_column(*intensity));
    if (titled.name != "intensity") layout_.fields.push_back(titled);
  }

  /// Where no column has a usual name for it: the only one that is left, or else the only height,
  /// or else the only height that is not above the ellipsoid.
  [[nodiscard]] std::size_t find_z() const {
    std::vector<std::size_t> spare = numeric_;
    std::erase_if(spare, [&](std::size_t c) {
      return names_[c] == "x" || names_[c] == "y" || (c == 0 && counts_rows(rows_, 0));
    });
    const auto narrow = [&](const auto& is_ruled_out) {
      if (spare.size() > 1) std::erase_if(spare, is_ruled_out);
    };
    const auto title = [&](std::size_t c) { return c < titles_.size() ? titles_[c] : ""; };
    if (leading_ == Leading::time)
      narrow([&](std::size_t c) { return c == 0 || is_common_field(title(c)); });
    narrow([&](std::size_t c) { return !is_height_title(title(c)); });
    narrow([&](std::size_t c) { return is_ellipsoidal(title(c)); });
    if (spare.size() != 1)
      fail(first_, "the header does not say which column is z", naming_remedy());
    return spare[0];
  }

  PointColumns named_columns() {
    for (const char* axis : {"x", "y", "z"}) {
      if (std::ranges::count(names_, axis) > 1)
        fail(first_, fmt::format("two columns are named {}", axis), naming_remedy());
    }
    if (std::ranges::count(names_, "z") == 0) names_[find_z()] = std::string(1, 'z');
    const std::optional<PointColumns> columns = columns_by_name(names_);
    if (!columns) fail(first_, "the header does not name x, y and z", naming_remedy());
    return *columns;
  }

  /// Decimals are either always written or of any length. Whole numbers among `12,345` are neither.
  void refuse_doubtful_commas() const {
    if (layout_.dialect.decimal != ',' || layout_.dialect.grouped) return;
    std::size_t with = 0;
    std::size_t without = 0;
    for (std::size_t i = first_; i < fields_.size(); ++i) {
      if (fields_[i].size() < layout_.least_columns) continue;
      for (const std::size_t c : layout_.columns.position) {
        const std::string_view field = fields_[i][c];
        const bool comma = field.find(',') != std::string_view::npos;
        if (comma ? !Dialect{';', '.', true}.number(field) : field.size() > 4) return;
        ++(comma ? with : without);
      }
    }
    if (with >= 8 && without > 0) {
      fail(first_, "the commas could mark decimals or thousands",
           "save the numbers with a decimal point, and no thousands separator");
    }
  }

  const ScanSource& source_;
  Leading leading_;
  Head head_;
  std::vector<Fields> fields_;
  Layout layout_;
  std::size_t first_ = 0;
  Names titles_, units_, names_;
  std::string intensity_title_;
  Rows rows_;
  std::vector<std::size_t> numeric_;
};

}  // namespace

std::string Layout::describe() const {
  std::string text =
      fmt::format("columns {}, {}", column_list(columns, column_count), dialect.describe());
  if (title_lines > 0) text += fmt::format("; {} lines of titles passed over", title_lines);
  if (!depths) return text;
  PointColumns turned = columns;
  turned.signs.z = -turned.signs.z;
  return text + fmt::format("; the depths are taken as {}. To turn them over, give --columns {}",
                            columns.signs.z < 0 ? "positive downwards, so z is minus the depth"
                                                : "heights, since they are negative",
                            column_list(turned, column_count));
}

Layout detect_layout(const ScanSource& source, Leading leading) {
  return Detection(source, leading).run();
}

bool looks_like_table(const std::filesystem::path& path) {
  if (InputStream(path, Content::text).peek(4096).substr(0, 4096).find('\0') !=
      std::string_view::npos)
    return false;
  const Head head(path);
  const Dialect dialect = head.dialect();
  std::size_t rows = 0;
  std::size_t others = 0;
  Fields fields;
  for (const std::string& line : head.lines) {
    dialect.split(line, fields);
    const std::size_t numbers = std::ranges::count_if(
        fields, [&](auto field) { return dialect.number(field).has_value(); });
    const bool row = numbers >= 3 && (numbers * 2 > fields.size() || dialect.separator != ' ');
    rows += row;
    others += !row && !fields.empty();
  }
  return rows > 0 && rows >= others;
}

}  // namespace ashlar::table
