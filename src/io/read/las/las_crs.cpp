#include "src/io/read/las/las_crs.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <initializer_list>
#include <optional>

#include "src/io/read/decode/crs.hpp"

namespace ashlar::las {
namespace {

enum Key {
  model_type = 1024,
  citation = 1026,
  geographic_code = 2048,
  semi_major_axis = 2057,
  inverse_flattening = 2059,
  projected_code = 3072,
  projected_citation = 3073,
  projection_method = 3075,
  linear_unit = 3076,
  linear_unit_size = 3077,
  parallel_1 = 3078,
  parallel_2 = 3079,
  origin_longitude = 3080,
  origin_latitude = 3081,
  false_easting = 3082,
  false_northing = 3083,
  false_origin_longitude = 3084,
  false_origin_latitude = 3085,
  false_origin_easting = 3086,
  false_origin_northing = 3087,
  centre_longitude = 3088,
  centre_latitude = 3089,
  origin_scale = 3092,
  vertical_code = 4096,
  vertical_unit = 4099,
};

class GeoKeys {
 public:
  explicit GeoKeys(const CrsRecords& records) : records_(records) {}

  /// 0 if the key is absent or says "user-defined".
  [[nodiscard]] int code(Key key) const {
    const std::optional<Entry> entry = find(key, 0);
    return entry && entry->value < 32767 ? entry->value : 0;
  }

  /// That of the first key present.
  [[nodiscard]] double number(std::initializer_list<Key> keys, double otherwise = 0) const {
    for (const Key key : keys) {
      const std::optional<Entry> entry = find(key, 34736);
      if (!entry || entry->value >= records_.doubles.size() / 8) continue;
      const auto value = load<double>(records_.doubles, 8 * std::size_t{entry->value});
      if (std::isfinite(value)) return value;
    }
    return otherwise;
  }

  /// Fit to stand between the quotes of WKT.
  [[nodiscard]] std::string name(Key key) const {
    const std::optional<Entry> entry = find(key, 34737);
    if (!entry || entry->value >= records_.text.size()) return "";
    const std::string text = records_.text.substr(entry->value, entry->count);
    return {text.begin(), std::ranges::find_if(text, [](char c) {
              return c < ' ' || c > '~' || c == '|' || c == '"';
            })};
  }

 private:
  struct Entry {
    std::uint16_t key, location, count, value;
  };

  [[nodiscard]] std::optional<Entry> find(Key key, int location) const {
    for (std::size_t at = 8; at + 8 <= records_.keys.size(); at += 8) {
      const auto entry = load<Entry>(records_.keys, at);
      if (entry.key == key && entry.location == location) return entry;
    }
    return std::nullopt;
  }

  const CrsRecords& records_;
};

std::string epsg(int code) { return fmt::format("EPSG:{}", code); }

std::optional<LengthUnit> unit_named(int code) {
  if (code == 9001) return LengthUnit{"metre", 1};
  if (code == 9002) return LengthUnit{"foot", 0.3048};
  if (code == 9003) return LengthUnit{"US survey foot", 1200.0 / 3937};
  return std::nullopt;
}

std::optional<LengthUnit> unit_of(const GeoKeys& keys) {
  if (std::optional<LengthUnit> named = unit_named(keys.code(linear_unit))) return named;
  const double size = keys.number({linear_unit_size});
  if (size > 0) return LengthUnit{"unknown", size};
  return std::nullopt;
}

std::string geographic_wkt(const GeoKeys& keys) {
  if (const int code = keys.code(geographic_code)) {
    std::string wkt = crs_as_wkt(epsg(code));
    if (wkt.starts_with("GEOGCS")) return wkt;
  }
  return fmt::format(R"(GEOGCS["unknown",DATUM["unknown",SPHEROID["unknown",{},{}]],)"
                     R"(PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]])",
                     keys.number({semi_major_axis}, 6378137),
                     keys.number({inverse_flattening}, 298.257222101));
}

/// A projection that is given by its parameters, or a local system if its method is a rare one.
std::string user_defined_wkt(const GeoKeys& keys) {
  std::string name = keys.name(projected_citation);
  if (name.empty()) name = keys.name(citation);
  const int method = keys.code(projection_method);
  const std::optional<LengthUnit> unit = unit_of(keys);
  if (name.empty() && method == 0) return "";
  if (name.empty()) name = "unknown";
  const std::string unit_wkt =
      fmt::format(R"(UNIT["{}",{}])", unit ? unit->name : "metre", unit ? unit->metres : 1);
  const std::string_view projection = method == 1    ? "Transverse_Mercator"
                                      : method == 8  ? "Lambert_Conformal_Conic_2SP"
                                      : method == 9  ? "Lambert_Conformal_Conic_1SP"
                                      : method == 11 ? "Albers_Conic_Equal_Area"
                                                     : "";
  if (projection.empty()) return unit ? fmt::format(R"(LOCAL_CS["{}",{}])", name, unit_wkt) : "";

  std::string wkt =
      fmt::format(R"(PROJCS["{}",{},PROJECTION["{}"],)", name, geographic_wkt(keys), projection);
  const auto add = [&](std::string_view parameter, double value) {
    wkt += fmt::format(R"(PARAMETER["{}",{}],)", parameter, value);
  };
  const bool albers = method == 11;
  add(albers ? "latitude_of_center" : "latitude_of_origin",
      keys.number({false_origin_latitude, origin_latitude, centre_latitude}));
  add(albers ? "longitude_of_center" : "central_meridian",
      keys.number({false_origin_longitude, origin_longitude, centre_longitude}));
  if (method == 8 || albers) {
    add("standard_parallel_1", keys.number({parallel_1}));
    add("standard_parallel_2", keys.number({parallel_2}));
  } else {
    add("scale_factor", keys.number({origin_scale}, 1));
  }
  add("false_easting", keys.number({false_origin_easting, false_easting}));
  add("false_northing", keys.number({false_origin_northing, false_northing}));
  return wkt + unit_wkt + "]";
}

std::string from_keys(const GeoKeys& keys) {
  constexpr int geographic = 2;
  constexpr int geocentric = 3;
  const int model = keys.code(model_type);
  const int base = keys.code(geographic_code);
  const int projected = keys.code(projected_code);
  const int vertical = keys.code(vertical_code);
  // GeoTIFF 1.0 gave ellipsoids and vertical datums these codes, which name no system.
  const bool has_height = vertical != 0 && (vertical < 5000 || vertical >= 5200);
  const std::string height = has_height ? fmt::format("+{}", vertical) : "";
  if (model == geocentric) return base == 4326 || base == 4978 ? epsg(4978) : "";
  if (projected != 0 && (model != geographic || base == 0)) {
    const std::string code = epsg(projected) + height;
    // Files in feet often name the metric system of their zone, and the unit beside it.
    const std::optional<LengthUnit> unit = unit_of(keys);
    return unit ? crs_in_unit(code, *unit) : code;
  }
  if (model == geographic || (model == 0 && base != 0 && keys.code(projection_method) == 0)) {
    return base != 0 && describe_crs(epsg(base)).degrees ? epsg(base) + height
                                                         : geographic_wkt(keys);
  }
  return user_defined_wkt(keys);
}

/// Writers pad the text with zeros, and some store a placeholder such as `''`.
std::string from_wkt(std::string_view record) {
  record = record.substr(0, record.find('\0'));
  const std::size_t end = record.rfind(']');
  if (end == std::string_view::npos) return "";
  const std::size_t begin = record.find_first_not_of(" \t\r\n\"'");
  return std::string(record.substr(begin, end + 1 - begin));
}

}  // namespace

std::string declared_crs(const Header& header) {
  std::string wkt = from_wkt(header.crs.wkt);
  if (!wkt.empty() && header.prefers_wkt) return wkt;
  if (wkt.empty()) wkt = from_wkt(header.crs.liblas_wkt);
  // Without the WKT flag the keys rule, but a WKT record says more than their bare parameters.
  const GeoKeys keys(header.crs);
  const std::string keyed = from_keys(keys);
  const std::string crs = keyed.starts_with("EPSG:") || wkt.empty() ? keyed : wkt;
  const std::optional<LengthUnit> heights = unit_named(keys.code(vertical_unit));
  return heights ? crs_with_heights_in(crs, *heights) : crs;
}

}  // namespace ashlar::las
