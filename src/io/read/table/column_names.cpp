#include "src/io/read/table/column_names.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "src/base/error.hpp"
#include "src/io/read/decode/field_names.hpp"

namespace ashlar::table {
namespace {

bool is_among(const std::string& word, std::string_view words) {
  return words.find(" " + word + " ") != std::string_view::npos;
}

/// Bytes beyond ASCII are left out, so that a name is the same in every code page.
std::string essence(std::string_view name) {
  constexpr std::string_view fillers =
      " m mm cm ft usft feet metre metres meter meters deg dd coord coords coordinate coordinates "
      "koordinate"
      " coordonne pos position point points utm world global value wert in color colour ";
  std::string result;
  std::string word;
  for (const char c : lower_case(name) + " ") {
    if ((c >= 'a' && c <= 'z') || (c >= '0' && c <= '9')) {
      word += c;
    } else if (c >= 0) {
      if (!is_among(word, fillers)) result += word;
      word.clear();
    }
  }
  return result;
}

/// In order of preference, for a table may hold both projected and geographic coordinates.
constexpr std::string_view spellings[3][4] = {
    {" x ", " easting eastings east rechtswert rechts ost este xcoord posx positionx pointx ",
     " e ", " lon long lng longitude "},
    {" y ", " northing northings north hochwert hoch nord norte ycoord posy positiony pointy ",
     " n ", " lat latitude "},
    {" z ", " elevation elev height up hhe hoehe hohe cota zcoord posz positionz pointz ",
     " altitude alt level rl depth depths sounding tiefe ", " h u "}};

}  // namespace

Names parse_titles(std::string_view line, const Dialect& dialect, Names* units) {
  line = clean_line(line);
  if (is_comment(line)) line.remove_prefix(std::min(line.find_first_not_of("#%/ "), line.size()));
  Fields fields;
  Dialect used = dialect;
  // A header that was typed in afterwards often has another separator than the rows.
  for (const char separator : {dialect.separator, ',', ';', ' '}) {
    used.separator = separator;
    used.split(line, fields);
    if (fields.size() >= 3 &&
        (separator != ' ' || line.find_first_of(",;") == std::string_view::npos))
      break;
  }
  Names titles, bracketed;
  for (const std::string_view field : fields) {
    const std::size_t unit = std::min(field.find_first_of("(["), field.size());
    if (used.separator != ' ' || unit != 0 || field.empty()) {
      titles.emplace_back(field.substr(0, unit));
      bracketed.emplace_back();
    }
    if (!bracketed.empty()) bracketed.back() += lower_case(field.substr(unit));
  }
  if (units != nullptr) *units = bracketed;
  return titles;
}

void join_split_titles(Names& titles, Names& units) {
  for (std::size_t i = 0; i + 1 < titles.size(); ++i) {
    if (!is_among(essence(titles[i]), " gps utc ell ellipsoid ellipsoidal ortho orthometric ") ||
        !is_among(essence(titles[i + 1]), " time height elevation altitude "))
      continue;
    titles[i] += " " + titles[i + 1];
    titles.erase(titles.begin() + std::ptrdiff_t(i + 1));
    units.erase(units.begin() + std::ptrdiff_t(i));
  }
}

bool is_geographic_title(std::string_view title) {
  return is_among(essence(title), " lon long lng longitude lat latitude ");
}

bool is_height_title(std::string_view title) {
  const std::string name = essence(title);
  const auto has = [&](const char* part) { return name.find(part) != std::string::npos; };
  if (name.starts_with("sd") || name.ends_with("sd") || (has("vel") && !has("level")) ||
      std::ranges::any_of(std::array{"std", "sigma", "err", "rms", "acc", "sep"}, has))
    return false;
  return is_ellipsoidal(title) || is_among(name, " hmsl msl hortho orthoh hgt ht ") ||
         std::ranges::any_of(std::array{"height", "elevation", "altitude", "orthometric"}, has);
}

bool is_ellipsoidal(std::string_view title) {
  const std::string name = essence(title);
  return name.find("ellip") != std::string::npos ||
         is_among(name, " ell hell ellh zell ellht ellhgt ellheight heightell altell hae ");
}

std::optional<double> metres_in(std::string_view title) {
  std::string words = " " + lower_case(title) + " ";
  std::ranges::replace_if(
      words, [](char c) { return c < 'a' || c > 'z'; }, ' ');
  constexpr std::pair<const char*, double> lengths[] = {{" usft ", 1200.0 / 3937},
                                                        {" ftus ", 1200.0 / 3937},
                                                        {" ft ", 0.3048},
                                                        {" feet ", 0.3048},
                                                        {" m ", 1},
                                                        {" metres ", 1},
                                                        {" meters ", 1},
                                                        {" cm ", 0.01},
                                                        {" mm ", 0.001}};
  for (const auto& [word, metres] : lengths) {
    if (words.find(word) != std::string::npos) return metres;
  }
  return std::nullopt;
}

bool is_depth(std::string_view title) {
  return is_among(essence(title), " depth depths sounding tiefe ");
}

bool is_total(std::string_view cell) {
  if (cell.ends_with(':')) cell.remove_suffix(1);
  std::string word = lower_case(cell);
  std::erase(word, ' ');
  return is_among(
      word,
      " total totals grandtotal subtotal sum sums summe gesamt gesamtergebnis somme totaal totale "
      "suma average mean mittelwert moyenne min minimum max maximum count ");
}

Names names_of(const Names& titles) {
  Names names;
  for (const std::string& title : titles) names.push_back(essence(title));
  for (int axis = 0; axis < 3; ++axis) {
    for (const std::string_view words : spellings[axis]) {
      const auto found = std::ranges::find_if(
          names, [&](const std::string& name) { return is_among(name, words); });
      if (found == names.end()) continue;
      *found = std::string(1, "xyz"[axis]);
      break;
    }
  }
  return names;
}

PointColumns parse_column_list(std::string_view list, Names* named) {
  const auto fail = [&](std::string_view cause) {
    return UsageError(fmt::format("--columns {}: {}", excerpt(list), cause),
                      "list x,y,z and perhaps nx,ny,nz and r,g,b in the table's order, with _ for "
                      "any other column; -z turns an axis over, and intensity, classification and "
                      "gps_time name those fields");
  };
  Fields fields;
  Dialect{list.find(',') == std::string_view::npos ? ' ' : ','}.split(list, fields);
  Names names;
  std::size_t meaningful = 0;
  Vec3d signs = Vec3d::all(1);
  for (const std::string_view field : fields) {
    std::string& name = names.emplace_back(lower_case(field));
    if (is_among(name, " -x -y -z ")) signs[name.erase(0, 1)[0] - 'x'] = -1;
    meaningful +=
        !field.empty() && !is_among(name, " _ - skip id a alpha ") && !is_common_field(name);
  }
  std::optional<PointColumns> columns = columns_by_name(names);
  if (!columns) throw fail("x, y or z is missing");
  if (meaningful != 3U + (columns->normal ? 3 : 0) + (columns->colour ? 3 : 0)) {
    throw fail("a name is unknown, repeated, or lacks its two companions");
  }
  columns->signs = signs;
  if (named != nullptr) *named = names;
  return *columns;
}

std::string column_list(const PointColumns& columns, std::size_t count) {
  std::vector<std::string_view> names(count, "_");
  for (int i = 0; i < 3; ++i) {
    names[columns.position[i]] =
        columns.signs[i] < 0 ? std::array{"-x", "-y", "-z"}[i] : std::array{"x", "y", "z"}[i];
    if (columns.normal) names[(*columns.normal)[i]] = std::array{"nx", "ny", "nz"}[i];
    if (columns.colour) names[(*columns.colour)[i]] = std::array{"r", "g", "b"}[i];
  }
  if (columns.intensity) names[*columns.intensity] = "intensity";
  std::string list;
  for (const std::string_view name : names) list.append(name).push_back(',');
  list.pop_back();
  return list;
}

}  // namespace ashlar::table
