#include "src/io/read/table/table_points.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "src/io/read/decode/field_names.hpp"
#include "src/io/read/stream/wide_text.hpp"
#include "src/io/read/table/column_names.hpp"
#include "src/io/read/table/table_layout.hpp"

namespace ashlar {
namespace table {
namespace {

// A million rows of three coordinates with seven digits each.
constexpr std::uint64_t slice_bytes = 32 << 20;
constexpr std::uint64_t sample_bytes = 96 << 10;

/// With fewer, a last point may be the sum of the others by chance.
constexpr std::uint64_t least_summed_rows = 8;
/// Of a sum. A spreadsheet adds more digits than it shows.
constexpr double sum_rounding = 1e-4;

bool says_missing(std::string_view field) {
  const std::string word = lower_case(field);
  return word.empty() || word == "na" || word == "n/a" || word == "#n/a" || word == "null" ||
         word == "none" || word == "-";
}

/// A slice holds the lines that start within its share of the bytes.
class TablePoints final : public PointDecoder {
 public:
  TablePoints(const ScanSource& source, Slice slice, Layout layout)
      : layout_(std::move(layout)),
        input_(source.path, Content::text),
        row_(layout_.column_count),
        whole_file_(slice.count == 1) {
    if (slice.count == 1) {
      std::string_view preamble;
      while (input_.offset() < layout_.first_row_offset && input_.read_line(preamble)) {
      }
      return;
    }
    const std::uint64_t row_bytes = *input_.size() - layout_.first_row_offset;
    input_.seek_line(layout_.first_row_offset + slice.begin(row_bytes));
    end_offset_ = layout_.first_row_offset + slice.end(row_bytes);
  }

  void decode(PointBatch& batch, std::size_t most) override {
    const Dialect& dialect = layout_.dialect;
    const bool plain = dialect.separator != dialect.decimal;
    std::string_view line;
    while (batch.size() < most && input_.offset() < end_offset_ && input_.read_line(line)) {
      if ((plain && parse_plain_row(dialect.separator, line, row_, dialect.decimal)) ||
          parse_any_row(line)) {
        if (!is_bare_total()) layout_.columns.append(row_, batch);
      }
    }
  }

  [[nodiscard]] std::string layout() const override { return layout_.describe(); }
  [[nodiscard]] std::string remark() const override { return remark_; }
  [[nodiscard]] PointFields fields() const override { return layout_.fields; }
  void carry(const CarriedFields& fields) override {
    layout_.columns.carried = fields;
    for (std::optional<std::size_t>& column : layout_.columns.carried) {
      if (column == layout_.column_count) column = layout_.columns.intensity;
    }
  }

 private:
  /// A last row that has no heading, is the sum of those above it, and lies outside them.
  bool is_bare_total() {
    const ColumnTriple& at = layout_.columns.position;
    const Vec3d p{row_[at[0]], row_[at[1]], row_[at[2]]};
    if (whole_file_ && rows_ >= least_summed_rows &&
        dot(p - sum_, p - sum_) < sum_rounding * sum_rounding * dot(sum_, sum_) &&
        !box_.grown(max_component(box_.size())).contains(p) && !find_row_ahead()) {
      remark_ = "the last row is left out, since it is the total of the others";
      return true;
    }
    ++rows_;
    sum_ += p;
    box_.add(p);
    return false;
  }

  /// Only where no point follows, since a point may have such a word for its code.
  bool is_headed_total() {
    const auto heading = std::ranges::find_if(fields_, is_total);
    if (heading == fields_.end() || rows_ == 0 || count_numbers() == 0) return false;
    const std::string word = excerpt(*heading);
    if (rows_follow()) return false;
    remark_ += fmt::format("{}the closing row {} is left out, since it is no point",
                           remark_.empty() ? "" : "; ", word);
    return true;
  }

  /// \return false for a line that rightly holds no point
  bool parse_any_row(std::string_view line) {
    split(line);
    if (fields_.empty()) return false;
    if (std::ranges::any_of(fields_, is_total)) {
      line = held_line_ = line;
      if (is_headed_total()) return false;
    }
    const ColumnTriple& position = layout_.columns.position;
    const bool whole = has_usual_shape();
    if (!whole || !read_numbers(position)) {
      if (is_interlude(line)) return false;
      if (whole) refuse_text(position, false);
      input_.fail_at_line(fmt::format("expected {} columns, as in other rows, but found {}",
                                      layout_.column_count, fields_.size()),
                          "copy the file again if it was cut short, or correct the line");
    }
    for (const auto& triple : {layout_.columns.normal, layout_.columns.colour}) {
      if (triple && !read_numbers(*triple)) refuse_text(*triple, true);
    }
    const auto read_field = [&](std::optional<std::size_t> column) {
      if (column)
        row_[*column] = *column < fields_.size()
                            ? layout_.dialect.number(fields_[*column]).value_or(no_value)
                            : no_value;
    };
    read_field(layout_.columns.intensity);
    std::ranges::for_each(layout_.columns.carried, read_field);
    return true;
  }

  /// A quoted field may run over several lines.
  void split(std::string_view line) {
    if (layout_.dialect.split(line, fields_)) return;
    joined_ = line;
    for (int lines = 0; lines < 64 && input_.read_line(line); ++lines) {
      joined_.append(" ").append(line);
      if (line.find('"') == std::string_view::npos) continue;
      // Two stray quotes must not swallow the rows between them.
      if (layout_.dialect.split(line, fields_);
          count_numbers() >= 3 && line.find('"') > line.find(layout_.dialect.separator))
        break;
      if (layout_.dialect.split(joined_, fields_)) return;
    }
    input_.fail_at_line("a quote on this line or one before it is never closed",
                        "close or remove it");
  }

  [[nodiscard]] std::size_t count_numbers() const {
    return std::ranges::count_if(
        fields_, [&](auto field) { return layout_.dialect.number(field).has_value(); });
  }

  /// More numbers than usual mean that two rows ran together, or that a field was split.
  [[nodiscard]] bool has_usual_shape() const {
    if (fields_.size() <= layout_.column_count) return fields_.size() >= layout_.least_columns;
    return !layout_.dialect.number(fields_[layout_.least_columns]);
  }

  bool read_numbers(const ColumnTriple& columns) {
    bool all = true;
    for (const std::size_t i : columns) {
      const std::optional<double> value = layout_.dialect.number(fields_[i]);
      row_[i] = value.value_or(std::nan(""));
      all = all && value;
    }
    return all;
  }

  void refuse_text(const ColumnTriple& columns, bool may_be_missing) const {
    for (const std::size_t i : columns) {
      if (layout_.dialect.number(fields_[i]) || (may_be_missing && says_missing(fields_[i])))
        continue;
      input_.fail_at_line(
          fmt::format("expected a number in column {} but found {}", i + 1, excerpt(fields_[i])),
          fmt::format("correct or remove the line{}; the table was read as {}",
                      layout_.leading == Leading::time ? "" : ", or give --columns",
                      layout_.describe()));
    }
  }

  /// A count of the rows to come, the header again, or a closing remark.
  bool is_interlude(std::string_view line) {
    if (!joined_.empty() && fields_[0].data() >= joined_.data() &&
        fields_[0].data() <= &joined_.back())
      line = joined_;
    if (std::ranges::count(layout_.preamble, clean_line(line)) > 0) return true;
    const bool count = layout_.count_lines && fields_.size() == 1 && is_whole_number(fields_[0]);
    const bool zero = fields_[0] == "0";
    const bool remark = count_numbers() < 2 && !fields_[0].empty() && fields_[0][0] >= 'A' &&
                        (fields_.size() < layout_.least_columns ||
                         layout_.dialect.separator == ' ' || fields_[1].empty());
    if (!count && !remark) return false;
    const bool last = !rows_follow();
    // At the very end, a lone number is the start of a row that was cut.
    return count ? !last || zero : last;
  }

  bool rows_follow() {
    // Looking ahead moves the buffer that the fields lie in.
    held_ = std::vector<std::string>(fields_.begin(), fields_.end());
    const bool follow = find_row_ahead();
    fields_.assign(held_.begin(), held_.end());
    return follow;
  }

  bool find_row_ahead() {
    constexpr std::size_t longest_remarks = 4096;
    const std::string_view rest = input_.peek(longest_remarks);
    if (rest.size() >= longest_remarks) return true;
    for (std::size_t at = 0; at < rest.size();) {
      const std::size_t end = std::min(rest.find('\n', at), rest.size());
      layout_.dialect.split(rest.substr(at, end - at - (end > at && rest[end - 1] == '\r')),
                            fields_);
      if (count_numbers() >= 3 && std::ranges::none_of(fields_, is_total)) return true;
      at = end + 1;
    }
    return false;
  }

  Layout layout_;
  InputStream input_;
  std::uint64_t end_offset_ = std::numeric_limits<std::uint64_t>::max();
  Fields fields_;
  std::string joined_, held_line_, remark_;
  std::vector<std::string> held_;
  std::vector<double> row_;
  bool whole_file_;
  std::uint64_t rows_ = 0;
  Vec3d sum_;
  Bounds box_;
};

std::size_t slices_of(const ScanSource& source) {
  const Layout layout = detect_layout(source);
  const std::optional<std::uint64_t> size = InputStream(source.path, Content::text).size();
  return size ? (*size - layout.first_row_offset + slice_bytes - 1) / slice_bytes : 1;
}

std::uint64_t points_of(const ScanSource& source) {
  const Layout layout = detect_layout(source);
  InputStream input(source.path, Content::text);
  input.skip(layout.first_row_offset);
  std::uint64_t rows = 0;
  Fields fields;
  for (std::string_view line; input.offset() < layout.first_row_offset + sample_bytes;) {
    if (!input.read_line(line)) return rows;
    layout.dialect.split(line, fields);
    rows += fields.size() >= 3;
  }
  const double rows_per_byte = double(rows) / double(input.offset() - layout.first_row_offset);
  const bool wide = wide_encoding(InputStream(source.path).peek(1024)) != nullptr;
  const std::uint64_t rest =
      std::max(estimate_content_bytes(source.path) / (wide ? 2 : 1), input.offset()) -
      input.offset();
  return rows + std::uint64_t(rows_per_byte * double(rest));
}

std::unique_ptr<PointDecoder> open(const ScanSource& source, Slice slice) {
  return std::make_unique<TablePoints>(source, slice, detect_layout(source));
}

}  // namespace
}  // namespace table

const ScanFormat table_format{table::slices_of, table::points_of, table::open};

TimedTable open_timed_table(const std::filesystem::path& path) {
  table::Layout layout = table::detect_layout({path}, table::Leading::time);
  std::optional<std::size_t> time = find_field(layout.fields, time_field);
  // Such as `Time[s]`, `UTC time` or `SOW`: what comes first, and is no coordinate.
  if (!time && !layout.fields[0].name.empty()) time = 0;
  if (!time) return {};
  layout.columns.carried = {time};
  return {std::make_unique<table::TablePoints>(ScanSource{path}, Slice{}, layout), layout.headings};
}

}  // namespace ashlar
