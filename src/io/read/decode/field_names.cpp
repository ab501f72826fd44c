#include "src/io/read/decode/field_names.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "src/base/error.hpp"
#include "src/io/read/decode/field_spelling.hpp"
#include "src/io/read/stream/text_fields.hpp"

namespace ashlar {
namespace {

/// CloudCompare puts it before the name of every field.
constexpr std::string_view scalar_prefix = "scalar_";
constexpr std::string_view list_remedy =
    "give all, none, or names such as intensity,classification; a name may end in :mean or :label";

bool is_among(const std::string& word, std::string_view words) {
  return words.find(" " + word + " ") != std::string_view::npos;
}

/// Fit for a header, and none of the names that a mesh gives its own properties.
std::string safe_name(std::string_view name) {
  std::string safe = spelling_of(name);
  if (lower_case(safe).starts_with(scalar_prefix)) safe.erase(0, scalar_prefix.size());
  const bool taken =
      is_among(lower_case(safe), " x y z nx ny nz red green blue distance filled ") ||
      safe.find("end_header") != std::string::npos;
  if (taken) std::erase(safe, '_');
  return taken ? "scan_" + safe : safe;
}

std::string bare_key(std::string_view name) {
  std::string key = fold_case(safe_name(name));
  std::erase(key, '_');
  return key;
}

std::string key_of(std::string_view name) {
  std::string key = bare_key(name);
  if (!is_ascii(name)) {
    // A name in two languages, one of which says that it is a common field.
    const std::string english = bare_key(ascii_spelling(name));
    if (is_among(english, " intensity class classification time timestamp gpstime gpstimes "))
      key = english;
  }
  if (key == "i") return "intensity";
  if (key == "class") return "classification";
  return is_among(key, " t time timestamp gpstimes ") ? "gpstime" : key;
}

/// The one field that is spelt so but for its letters beyond ASCII, as `H_he` is in the stores and
/// command lines of releases that knew no others.
std::optional<std::size_t> find_by_ascii(const PointFields& fields, std::string_view name) {
  const std::string key = bare_key(ascii_spelling(name));
  std::optional<std::size_t> found;
  for (std::size_t i = 0; i < fields.size() && !key.empty(); ++i) {
    if (is_ascii(name) == is_ascii(fields[i].name) ||
        bare_key(ascii_spelling(fields[i].name)) != key)
      continue;
    if (found) return std::nullopt;
    found = i;
  }
  return found;
}

bool has_any(const std::string& key, std::initializer_list<std::string_view> parts) {
  return std::ranges::any_of(parts, [&](auto part) { return key.find(part) != std::string::npos; });
}

struct Request {
  std::string_view name;
  std::optional<bool> label;
};

std::vector<Request> parse_list(std::string_view list) {
  std::vector<Request> requests;
  for (std::size_t at = 0; at <= list.size();) {
    const std::size_t end = std::min(list.find(',', at), list.size());
    Request request{trim(list.substr(at, end - at)), {}};
    for (const std::string_view ending : {":mean", ":label"}) {
      if (!request.name.ends_with(ending)) continue;
      request = {request.name.substr(0, request.name.size() - ending.size()), ending == ":label"};
    }
    if (key_of(request.name).empty())
      throw UsageError(fmt::format("--attributes {} lacks a name", excerpt(list)), list_remedy);
    requests.push_back(request);
    at = end + 1;
  }
  return requests;
}

std::string names_of(const PointFields& fields) {
  std::string names;
  for (const PointField& field : fields) names += (names.empty() ? "" : ", ") + field.name;
  return names.empty() ? "none" : names;
}

}  // namespace

PointField describe_field(std::string_view name, FieldStorage storage) {
  const std::string key = key_of(name);
  if (key == "gpstime") return {std::string(time_field), false, true};
  if (is_common_field(name)) return {key, key == "classification"};
  const std::string words = lower_case(safe_name(name));
  const bool measures =
      has_any(key, {"intensit", "reflect", "amplitude", "deviation", "confidence",
                    "quality",  "prob",    "score",     "range",     "angle",
                    "time",     "height",  "width",     "distance",  "temperature",
                    "signal",   "ambient", "infrared",  "alpha",     "error"}) ||
      key == "nir";
  const bool names = has_any(key, {"class", "label", "segment", "instance", "index", "flag",
                                   "returnn", "ofreturns", "sourceid", "userdata"}) ||
                     key == "id" || words.ends_with("_id");
  const bool label = !measures && (names || storage != FieldStorage::fractions);
  return {safe_name(name), label, label && storage == FieldStorage::beyond_int32};
}

PointFields told_apart(PointFields fields) {
  std::set<std::string> taken;
  for (const PointField& field : fields) taken.insert(key_of(field.name));
  std::map<std::string, std::size_t> numbers;
  for (PointField& field : fields) {
    if (field.name.empty()) continue;
    std::size_t& number = numbers[key_of(field.name)];
    if (++number == 1) continue;
    while (!taken.insert(key_of(numbered_spelling(field.name, number))).second) ++number;
    field.name = numbered_spelling(field.name, number);
  }
  return fields;
}

std::optional<std::size_t> find_field(const PointFields& fields, std::string_view name) {
  const std::string key = key_of(name);
  for (std::size_t i = 0; i < fields.size() && !key.empty(); ++i) {
    if (key_of(fields[i].name) == key) return i;
  }
  return std::nullopt;
}

bool is_common_field(std::string_view name) {
  return is_among(key_of(name), " intensity classification gpstime ");
}

void check_field_list(std::string_view list) { (void)parse_list(list); }

PointFields choose_fields(std::string_view list, const PointFields& available,
                          std::string_view holder, std::string_view remedy) {
  PointFields chosen;
  for (const auto& [name, label] : parse_list(list)) {
    const std::optional<std::size_t> exact = find_field(available, name);
    const std::optional<std::size_t> found = exact ? exact : find_by_ascii(available, name);
    if (lower_case(name) == "all") {
      for (const PointField& field : available) {
        if (!find_field(chosen, field.name)) chosen.push_back(field);
      }
    } else if (found) {
      const std::size_t place = find_field(chosen, available[*found].name).value_or(chosen.size());
      if (place == chosen.size()) chosen.push_back(available[*found]);
      if (exact) chosen[place].name = safe_name(name);
      chosen[place].label = label.value_or(chosen[place].label);
    } else if (lower_case(name) != "none") {
      throw UsageError(fmt::format("--attributes: there is no field {} in {}, whose fields are: {}",
                                   is_ascii(name) ? excerpt(name) : '"' + safe_name(name) + '"',
                                   holder, names_of(available)),
                       remedy);
    }
  }
  if (chosen.size() > most_point_fields) {
    throw UsageError(fmt::format("--attributes: {} fields are more than the {} that can be carried",
                                 chosen.size(), most_point_fields),
                     "name some of: " + names_of(chosen));
  }
  return chosen;
}

}  // namespace ashlar
