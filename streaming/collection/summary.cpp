#include "streaming/collection/summary.hpp"

#include <set>

#include "src/io/read/decode/picture_file.hpp"
#include "src/io/write/buffered_file.hpp"
#include "src/io/write/jpeg.hpp"
#include "src/io/write/markup.hpp"
#include "src/io/write/raster.hpp"
#include "streaming/products/page_style.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

/// Programs read these by their places too, so new ones go at the end.
constexpr std::array summary_columns{"set",     "state",      "input", "points",     "voxel",
                                     "faces",   "components", "genus", "fit_median", "fit_p99",
                                     "seconds", "message",    "cover", "area",       "bytes",
                                     "crs",     "unit"};
constexpr std::array summed_columns{"points", "faces", "bytes"};
constexpr std::array set_states{"done", "partial", "empty", "failed", "waiting"};

/// One cell of the table. Line ends cannot break the row, nor can a spreadsheet take it for a
/// formula.
std::string cell(const Json& value) {
  if (!value.is_string()) return value.is_null() ? "" : value.dump();
  std::string text;
  for (const char c : value.get<std::string>()) {
    const bool blank = static_cast<unsigned char>(c) <= ' ';
    if (!blank || (!text.empty() && text.back() != ' ')) text += blank ? ' ' : c;
  }
  return text.find_first_of("=+-@\"") == 0 ? fmt::format("'{}", text) : text;
}

std::string line_of(const Json& row, bool names) {
  std::vector<std::string> cells;
  for (const auto& [name, value] : row.items()) cells.push_back(names ? name : cell(value));
  return fmt::format("{}\n", fmt::join(cells, "\t"));
}

Json totals_of(const Json& rows) {
  Json totals{{"sets", rows.size()}};
  for (const char* state : set_states)
    totals[state] =
        std::ranges::count_if(rows, [&](const Json& row) { return row["state"] == state; });
  const auto sum = [&](const char* column, auto total) {
    for (const Json& row : rows)
      total += row[column].is_number() ? row[column].get<decltype(total)>() : 0;
    return total;
  };
  for (const char* column : summed_columns) totals[column] = sum(column, std::uint64_t{0});
  // Areas in different units have no sum.
  std::set<Json> units;
  for (const Json& row : rows) {
    if (row["area"].is_number()) units.insert(row["unit"]);
  }
  totals["area"] = units.size() == 1 ? Json(sum("area", 0.0)) : Json();
  totals["unit"] = units.size() == 1 ? *units.begin() : Json();
  totals["seconds"] = std::round(sum("seconds", 0.0) * 10) / 10;
  return totals;
}

/// The cells of figures that a set and the totals both have.
std::string figure_cells(const Json& row) {
  const auto known = [&](const char* name) { return row.contains(name) && row[name].is_number(); };
  const std::string unit =
      row["unit"].is_string() ? ' ' + as_markup(row["unit"].get<std::string>()) : "";
  const std::array<std::string, 6> cells{
      known("points") ? grouped(row["points"]) : "",
      known("faces") ? grouped(row["faces"]) : "",
      known("area") ? grouped(row["area"]) + unit + (unit.empty() ? "" : "&sup2;") : "",
      known("cover") ? fmt::format("{:.1f}%", 100 * row["cover"].get<double>()) : "",
      known("fit_median") ? fmt::format("{:.2g}{}", row["fit_median"].get<double>(), unit) : "",
      known("bytes") ? format_bytes(row["bytes"]) : ""};
  return fmt::format("<td class=\"n\">{}</td>", fmt::join(cells, "</td><td class=\"n\">"));
}

void write_index(const fs::path& folder, const Json& rows, const Json& totals,
                 const std::function<Json(std::size_t)>& row_of) {
  const auto text = [](const Json& value) {
    return value.is_string() ? as_markup(value.get<std::string>()) : "";
  };
  const std::string title = (fs::absolute(folder) / "").lexically_normal().parent_path().filename();
  std::vector<std::string> counts;
  for (const char* state : set_states) {
    if (totals[state] > 0) counts.push_back(fmt::format("{} {}", totals[state].dump(), state));
  }
  BufferedFile page(folder / "index.html");
  page.append(page_head(title));
  page.print(
      "<h1>{}</h1>\n<p>Sets of scans: {}.</p>\n<table "
      "class=\"wide\"><thead><tr><th></th><th>Set</th>"
      "<th>State</th><th class=\"n\">{}</th></tr></thead>\n",
      as_markup(title), fmt::join(counts, ", "),
      fmt::join(std::array{"Points", "Triangles", "Area", "Cover", "Median distance", "Size"},
                "</th><th class=\"n\">"));
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const Json row = row_of(i);
    std::string links;
    for (const Json& file : row.value("files", Json::array()))
      links +=
          fmt::format(" <a href=\"{}\">{}</a>", as_link(file[1].get<std::string>()), text(file[0]));
    page.print(
        "<tr><td style=\"width:33mm\">{0}</td><td><b>{1}</b><div "
        "class=\"quiet\">{2}</div><div>{3}</div>"
        "<div class=\"quiet\">{4}</div></td><td class=\"{5}\" "
        "style=\"white-space:nowrap\">{5}</td>{6}</tr>\n",
        row.contains("thumbnail") ? fmt::format("<img alt=\"\" src=\"{}\">", text(row["thumbnail"]))
                                  : "",
        text(rows[i]["set"]), text(rows[i]["crs"]), links, text(rows[i]["message"]),
        text(rows[i]["state"]), figure_cells(rows[i]));
  }
  page.print("<tr><td></td><td><b>Total</b></td><td></td>{}</tr>\n</table>\n</body>\n</html>\n",
             figure_cells(totals));
  page.commit();
}

}  // namespace

std::string thumbnail_of(const fs::path& preview, bool site) {
  constexpr int shrink = 3, edge = Preview::edge / shrink;
  const Picture whole = decode_picture(read_text_file(preview), preview, 3 * Preview::pixels);
  // Its oblique view is the second of a site, and the first of an object.
  const int left = site ? Preview::edge : 0;
  std::vector<std::uint8_t> rgb;
  for (int i = 0; i < 3 * edge * edge; ++i) {
    int sum = 0;
    for (int k = 0; k < shrink * shrink; ++k) {
      const int x = left + i / 3 % edge * shrink + k % shrink,
                y = i / 3 / edge * shrink + k / shrink;
      sum += whole.rgb.at(3 * (y * whole.width + x) + i % 3);
    }
    rgb.push_back(sum / (shrink * shrink));
  }
  return as_data_link("image/jpeg", encode_jpeg(rgb, edge, edge, true));
}

Json write_summary_files(const fs::path& folder, std::size_t sets,
                         const std::function<Json(std::size_t)>& row_of) {
  Json rows = Json::array();
  BufferedFile table(folder / "summary.tsv");
  for (std::size_t i = 0; i < sets; ++i) {
    const Json all = row_of(i);
    Json& row = rows.emplace_back();
    for (const char* column : summary_columns) row[column] = all.value(column, Json());
    table.append((i == 0 ? line_of(row, true) : "") + line_of(row, false));
  }
  table.commit();
  const Json totals = totals_of(rows);
  write_text_file(folder / "totals.tsv", line_of(totals, true) + line_of(totals, false));
  write_index(folder, rows, totals, row_of);
  return {{"sets", std::move(rows)}, {"totals", totals}};
}

}  // namespace ashlar
