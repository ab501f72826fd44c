#include "src/io/read/decode/crs.hpp"

#include <fmt/core.h>
#include <proj.h>
#include <proj_experimental.h>
#include <boost/algorithm/string/join.hpp>

#include <algorithm>
#include <cmath>
#include <memory>
#include <new>
#include <optional>
#include <string_view>
#include <vector>

namespace ashlar {
namespace {

template <auto destroy>
struct Destroy {
  void operator()(auto* object) const { destroy(object); }
};
using Context = std::unique_ptr<PJ_CONTEXT, Destroy<proj_context_destroy>>;
using Object = std::unique_ptr<PJ, Destroy<proj_destroy>>;

/// A context serves one thread at a time, so every call makes its own.
Context quiet_context() {
  Context context(proj_context_create());
  if (!context) throw std::bad_alloc();
  proj_log_func(context.get(), nullptr, [](void*, int, const char*) {});
  proj_context_set_enable_network(context.get(), 0);
  return context;
}

std::string text_of(const char* text) { return text != nullptr ? text : ""; }

Object without_datum_shift(PJ_CONTEXT* context, Object crs) {
  if (!crs || proj_get_type(crs.get()) != PJ_TYPE_BOUND_CRS) return crs;
  return Object(proj_get_source_crs(context, crs.get()));
}

/// Either part may be null.
struct Parts {
  std::string name;
  Object horizontal;
  Object vertical;
};

Object create(PJ_CONTEXT* context, const std::string& text) {
  // Given any other text, proj_create would guess at names, or open the files that it mentions.
  if (text.starts_with("EPSG:") && text.find_first_not_of("0123456789+", 5) == std::string::npos)
    return Object(proj_create(context, text.c_str()));
  const char* const options[] = {"STRICT=NO", nullptr};
  return Object(proj_create_from_wkt(context, text.c_str(), options, nullptr, nullptr));
}

Parts parse(PJ_CONTEXT* context, const std::string& text) {
  Object crs = without_datum_shift(context, create(context, text));
  if (!crs || proj_is_crs(crs.get()) == 0) {
    // Files put datum codes where the vertical system belongs, which must not hide the rest.
    const std::size_t plus = text.starts_with("EPSG:") ? text.find('+') : std::string::npos;
    return plus == std::string::npos ? Parts{} : parse(context, text.substr(0, plus));
  }
  Parts parts;
  parts.name = text_of(proj_get_name(crs.get()));
  const PJ_TYPE type = proj_get_type(crs.get());
  if (type == PJ_TYPE_COMPOUND_CRS) {
    const auto part = [&](int index) {
      return without_datum_shift(context, Object(proj_crs_get_sub_crs(context, crs.get(), index)));
    };
    parts.horizontal = part(0);
    parts.vertical = part(1);
  } else {
    (type == PJ_TYPE_VERTICAL_CRS ? parts.vertical : parts.horizontal) = std::move(crs);
  }
  return parts;
}

std::string epsg_code(PJ_CONTEXT* context, const PJ* crs) {
  if (text_of(proj_get_id_auth_name(crs, 0)) == "EPSG")
    return "EPSG:" + text_of(proj_get_id_code(crs, 0));
  int* confidences = nullptr;
  const std::unique_ptr<PJ_OBJ_LIST, Destroy<proj_list_destroy>> matches(
      proj_identify(context, crs, "EPSG", nullptr, &confidences));
  const std::unique_ptr<int, Destroy<proj_int_list_destroy>> owner(confidences);
  constexpr int equivalent = 70;
  if (!matches || proj_list_get_count(matches.get()) == 0 || confidences[0] < equivalent) return "";
  const Object best(proj_list_get(context, matches.get(), 0));
  return "EPSG:" + text_of(proj_get_id_code(best.get(), 0));
}

bool is_geographic(const PJ* crs) {
  const PJ_TYPE type = proj_get_type(crs);
  return type == PJ_TYPE_GEOGRAPHIC_2D_CRS || type == PJ_TYPE_GEOGRAPHIC_3D_CRS;
}

/// The first axis's unit, in metres or radians.
double unit_of(PJ_CONTEXT* context, const PJ* crs) {
  const Object system(proj_crs_get_coordinate_system(context, crs));
  double unit = 0;
  if (system) {
    proj_cs_get_axis_info(context, system.get(), 0, nullptr, nullptr, nullptr, &unit, nullptr,
                          nullptr, nullptr);
  }
  return unit;
}

/// The two feet differ by 2e-6, which is metres at the size of state plane coordinates.
bool same_unit(PJ_CONTEXT* context, const PJ* a, const PJ* b) {
  const double unit = unit_of(context, a);
  return std::abs(unit - unit_of(context, b)) <= 2e-7 * unit;
}

/// Datums go by many names, so only two that both have a code can be told apart.
bool same_datum(PJ_CONTEXT* context, const PJ* a, const PJ* b) {
  const auto base_code = [&](const PJ* crs) {
    if (proj_get_type(crs) == PJ_TYPE_VERTICAL_CRS) {
      const Object datum(proj_crs_get_datum_forced(context, crs));
      return datum ? text_of(proj_get_id_code(datum.get(), 0)) : "";
    }
    const Object base(proj_crs_get_geodetic_crs(context, crs));
    const Object flat(base ? proj_crs_demote_to_2D(context, nullptr, base.get()) : nullptr);
    return flat ? epsg_code(context, flat.get()) : "";
  };
  const std::string first = base_code(a);
  const std::string second = base_code(b);
  return first.empty() || second.empty() || first == second;
}

/// Whether both put a place near their middle at the same coordinates, to a centimetre. Parameters
/// cannot be compared instead: writers round them, reorder them and give them in other units.
std::optional<bool> same_projection(PJ_CONTEXT* context, const PJ* a, const PJ* b) {
  const auto projection = [&](const PJ* crs) {
    const Object base(proj_crs_get_geodetic_crs(context, crs));
    const Object map(
        base ? proj_create_crs_to_crs_from_pj(context, base.get(), crs, nullptr, nullptr)
             : nullptr);
    return Object(map ? proj_normalize_for_visualization(context, map.get()) : nullptr);
  };
  const Object first = projection(a);
  const Object second = projection(b);
  if (!first || !second) return std::nullopt;
  const double unit = unit_of(context, a);
  std::optional<bool> same;
  for (const double metres : {2e5, 6e5}) {
    const PJ_COORD place =
        proj_trans(first.get(), PJ_INV, proj_coord(metres / unit, 4e5 / unit, 0, 0));
    const PJ_XY p = proj_trans(first.get(), PJ_FWD, place).xy;
    const PJ_XY q = proj_trans(second.get(), PJ_FWD, place).xy;
    if (!std::isfinite(p.x)) continue;
    same = same.value_or(true) && std::hypot(p.x - q.x, p.y - q.y) * unit < 0.01;
  }
  return same;
}

bool same_part(PJ_CONTEXT* context, const PJ* a, const PJ* b) {
  if (a == nullptr || b == nullptr) return true;
  if (proj_is_equivalent_to_with_ctx(context, a, b, PJ_COMP_EQUIVALENT_EXCEPT_AXIS_ORDER_GEOGCRS))
    return true;
  if (!same_unit(context, a, b)) return false;
  // A local system says no more than its unit.
  if (proj_get_type(a) == PJ_TYPE_ENGINEERING_CRS || proj_get_type(b) == PJ_TYPE_ENGINEERING_CRS)
    return true;
  if (is_geographic(a) && is_geographic(b)) return same_datum(context, a, b);
  if (proj_get_type(a) != proj_get_type(b) || !same_datum(context, a, b)) return false;
  return proj_get_type(a) != PJ_TYPE_PROJECTED_CRS ||
         same_projection(context, a, b).value_or(false);
}

std::string wkt_of(PJ_CONTEXT* context, const Object& crs) {
  if (!crs) return "";
  const char* const options[] = {"MULTILINE=NO", nullptr};
  const char* wkt = proj_as_wkt(context, crs.get(), PJ_WKT1_GDAL, options);
  return text_of(wkt != nullptr ? wkt : proj_as_wkt(context, crs.get(), PJ_WKT2_2019, options));
}

/// Around a place, within which a transformation must hold.
constexpr double site_degrees = 1e-3;

/// Longitude and latitude.
std::optional<PJ_XY> in_degrees(PJ_CONTEXT* context, const PJ* crs, Vec3d place) {
  const Object way(proj_create_crs_to_crs_from_pj(context, crs, create(context, "EPSG:4326").get(),
                                                  nullptr, nullptr));
  const Object east_first(way ? proj_normalize_for_visualization(context, way.get()) : nullptr);
  if (!east_first) return std::nullopt;
  const PJ_XY at = proj_trans(east_first.get(), PJ_FWD, proj_coord(place.x, place.y, 0, 0)).xy;
  return std::isfinite(at.x) ? std::optional(at) : std::nullopt;
}

std::vector<std::string> missing_grids(PJ_CONTEXT* context, const PJ* operation) {
  std::vector<std::string> names;
  for (int i = 0; i < proj_coordoperation_get_grid_used_count(context, operation); ++i) {
    const char* name = nullptr;
    int available = 0;
    proj_coordoperation_get_grid_used(context, operation, i, &name, nullptr, nullptr, nullptr,
                                      nullptr, nullptr, &available);
    if (available == 0) names.push_back(text_of(name));
  }
  return names;
}

/// With east before north on both sides; null if PROJ knows no way.
Object way_between(PJ_CONTEXT* context, const Object& from, const Object& to) {
  const Object way(
      from && to ? proj_create_crs_to_crs_from_pj(context, from.get(), to.get(), nullptr, nullptr)
                 : nullptr);
  return Object(way ? proj_normalize_for_visualization(context, way.get()) : nullptr);
}

/// From the coordinates of a system to those of the globe, with the context that it needs.
struct GlobeWay {
  Context context = quiet_context();
  Object operation;

  [[nodiscard]] Vec3d go(PJ_DIRECTION direction, Vec3d p) const {
    const PJ_XYZ to =
        proj_trans(operation.get(), direction, proj_coord(p.x, p.y, p.z, HUGE_VAL)).xyz;
    return {to.x, to.y, to.z};
  }
};

/// With no datum there are only units, as where there is no vertical system.
bool has_vertical_datum(PJ_CONTEXT* context, const Parts& parts) {
  if (!parts.horizontal || !parts.vertical) return false;
  const Object datum(proj_crs_get_datum_forced(context, parts.vertical.get()));
  return datum && text_of(proj_get_name(datum.get())) != "unknown";
}

CrsInfo describe_unparsed(std::string_view text) {
  constexpr std::size_t longest_name = 80;
  CrsInfo info;
  const std::size_t quote = text.find('"');
  std::string_view name = quote == std::string_view::npos ? text : text.substr(quote + 1);
  name = name.substr(0, std::min(name.find('"'), longest_name));
  for (const char c : name) info.name += c >= ' ' && c <= '~' ? c : '?';
  if (info.name.empty() && !text.empty()) info.name = "unknown";
  if (text.starts_with("EPSG:")) info.code = info.name.substr(0, info.name.find('+'));
  const auto has = [&](std::string_view word) { return text.find(word) != std::string_view::npos; };
  info.degrees = (has("GEOGCS") || has("GEOGCRS")) && !has("PROJCS") && !has("PROJCRS");
  return info;
}

}  // namespace

CrsInfo describe_crs(const std::string& text) {
  if (text.empty()) return {};
  const Context context = quiet_context();
  const Parts parts = parse(context.get(), text);
  if (parts.name.empty() && !parts.horizontal) return describe_unparsed(text);
  CrsInfo info{parts.name.empty() ? "unknown" : parts.name, "", false};
  if (parts.horizontal) {
    info.code = epsg_code(context.get(), parts.horizontal.get());
    info.degrees = is_geographic(parts.horizontal.get());
  }
  if (parts.vertical) info.vertical_code = epsg_code(context.get(), parts.vertical.get());
  return info;
}

bool same_crs(const std::string& a, const std::string& b) {
  if (a == b || a.empty() || b.empty()) return true;
  const Context context = quiet_context();
  const Parts first = parse(context.get(), a);
  const Parts second = parse(context.get(), b);
  if (first.name.empty() || second.name.empty()) {
    const CrsInfo x = describe_crs(a);
    const CrsInfo y = describe_crs(b);
    return x.code.empty() || y.code.empty() || x.code == y.code;
  }
  return same_part(context.get(), first.horizontal.get(), second.horizontal.get()) &&
         same_part(context.get(), first.vertical.get(), second.vertical.get());
}

std::string crs_as_wkt(const std::string& text) {
  const Context context = quiet_context();
  return wkt_of(context.get(), create(context.get(), text));
}

std::string crs_in_unit(const std::string& text, const LengthUnit& unit) {
  const Context owner = quiet_context();
  PJ_CONTEXT* const context = owner.get();
  const Parts parts = parse(context, text);
  const PJ* flat = parts.horizontal.get();
  if (flat == nullptr || proj_get_type(flat) != PJ_TYPE_PROJECTED_CRS ||
      std::abs(unit_of(context, flat) - unit.metres) <= 2e-7 * unit.metres)
    return text;
  Object crs(proj_crs_alter_cs_linear_unit(context, flat, unit.name.c_str(), unit.metres, nullptr,
                                           nullptr));
  if (crs && parts.vertical)
    crs = Object(
        proj_create_compound_crs(context, parts.name.c_str(), crs.get(), parts.vertical.get()));
  const std::string wkt = wkt_of(context, crs);
  return wkt.empty() ? text : wkt;
}

std::string crs_with_heights_in(const std::string& text, const LengthUnit& unit) {
  const Context owner = quiet_context();
  PJ_CONTEXT* const context = owner.get();
  const Parts parts = parse(context, text);
  if (!parts.horizontal || is_geographic(parts.horizontal.get()) ||
      std::abs(metres_per_unit(text).z - unit.metres) <= 2e-7 * unit.metres)
    return text;
  const Object heights(parts.vertical
                           ? proj_crs_alter_cs_linear_unit(context, parts.vertical.get(),
                                                           unit.name.c_str(), unit.metres, nullptr,
                                                           nullptr)
                           : proj_create_vertical_crs(context, ("height in " + unit.name).c_str(),
                                                      "unknown", unit.name.c_str(), unit.metres));
  const std::string wkt = wkt_of(
      context, Object(heights ? proj_create_compound_crs(context, parts.name.c_str(),
                                                         parts.horizontal.get(), heights.get())
                              : nullptr));
  return wkt.empty() ? text : wkt;
}

Vec3d metres_per_unit(const std::string& text) {
  if (text.empty()) return Vec3d::all(1);
  const Context context = quiet_context();
  const Parts parts = parse(context.get(), text);
  const auto metres = [&](const Object& crs, double otherwise) {
    const double unit = crs && !is_geographic(crs.get()) ? unit_of(context.get(), crs.get()) : 0;
    return unit > 0 ? unit : otherwise;
  };
  const double across = metres(parts.horizontal, 1);
  return {across, across, metres(parts.vertical, across)};
}

std::string doubt_about_heights(const std::string& text, Vec3d place) {
  const Context owner = quiet_context();
  PJ_CONTEXT* const context = owner.get();
  const Parts parts = parse(context, text);
  const Object source = create(context, text);
  const Object globe = create(context, "EPSG:4979");
  if (!source || !globe || !has_vertical_datum(context, parts)) return "";

  const std::unique_ptr<PJ_OPERATION_FACTORY_CONTEXT,
                        Destroy<proj_operation_factory_context_destroy>>
      search(proj_create_operation_factory_context(context, nullptr));
  if (!search) return "";
  proj_operation_factory_context_set_grid_availability_use(context, search.get(),
                                                           PROJ_GRID_AVAILABILITY_IGNORED);
  proj_operation_factory_context_set_spatial_criterion(context, search.get(),
                                                       PROJ_SPATIAL_CRITERION_PARTIAL_INTERSECTION);
  if (const std::optional<PJ_XY> at = in_degrees(context, parts.horizontal.get(), place))
    proj_operation_factory_context_set_area_of_interest(context, search.get(), at->x - site_degrees,
                                                        at->y - site_degrees, at->x + site_degrees,
                                                        at->y + site_degrees);
  const std::unique_ptr<PJ_OBJ_LIST, Destroy<proj_list_destroy>> ways(
      proj_create_operations(context, source.get(), globe.get(), search.get()));
  std::optional<std::vector<std::string>> fewest;
  for (int i = 0; ways && i < proj_list_get_count(ways.get()); ++i) {
    const Object way(proj_list_get(context, ways.get(), i));
    if (text_of(proj_get_name(way.get())).find("ballpark vertical") != std::string::npos) continue;
    const std::vector<std::string> missing = missing_grids(context, way.get());
    if (!fewest || missing.size() < fewest->size()) fewest = missing;
  }
  if (fewest && fewest->empty()) return "";
  const std::string effect = fmt::format(
      "so heights in {} are taken as above the ellipsoid, and the tiles may stand tens of metres "
      "off",
      text_of(proj_get_name(parts.vertical.get())));
  if (!fewest) return "PROJ knows no geoid for this place, " + effect;
  return fmt::format(
      "PROJ lacks the geoid grid {0}, {1}. Run `projsync --file {2}`, or put it in a folder of "
      "PROJ_DATA, and export again",
      boost::join(*fewest, " and "), effect, fewest->front());
}

bool has_vertical_datum(const std::string& crs) {
  const Context context = quiet_context();
  return has_vertical_datum(context.get(), parse(context.get(), crs));
}

PlaceMap map_from_degrees(const std::string& crs) {
  const auto way = std::make_shared<GlobeWay>();
  PJ_CONTEXT* const context = way->context.get();
  const Parts parts = parse(context, crs);
  if (!parts.horizontal || proj_get_type(parts.horizontal.get()) == PJ_TYPE_ENGINEERING_CRS ||
      proj_get_type(parts.horizontal.get()) == PJ_TYPE_GEOCENTRIC_CRS)
    return {};
  const Object globe = create(context, "EPSG:4326");
  // The whole text may give a datum shift, which its parts have lost.
  way->operation = way_between(context, create(context, crs), globe);
  if (!way->operation) way->operation = way_between(context, parts.horizontal, globe);
  if (!way->operation) return {};
  return [way](Vec3d p) {
    const Vec3d flat = way->go(PJ_INV, {p.x, p.y, 0});
    return Vec3d{flat.x, flat.y, p.z};
  };
}

PlaceMap map_from_ellipsoid(const std::string& crs, Vec3d place) {
  const auto way = std::make_shared<GlobeWay>();
  PJ_CONTEXT* const context = way->context.get();
  if (!has_vertical_datum(context, parse(context, crs)) || !doubt_about_heights(crs, place).empty())
    return {};
  way->operation = way_between(context, create(context, crs), create(context, "EPSG:4979"));
  if (!way->operation) return {};
  return [way, metres = metres_per_unit(crs).z](Vec3d p) {
    const double geoid_metres = way->go(PJ_FWD, {p.x, p.y, 0}).z;
    return Vec3d{p.x, p.y, p.z - geoid_metres / metres};
  };
}

namespace {

Vec3d through(const Object& way, Vec3d from, PJ_DIRECTION direction = PJ_FWD) {
  const PJ_XYZ to =
      proj_trans(way.get(), direction, proj_coord(from.x, from.y, from.z, HUGE_VAL)).xyz;
  return {to.x, to.y, to.z};
}

}  // namespace

struct Geocentric::Transform {
  Context context = quiet_context();
  Object operation;
  /// With a vertical system: to degrees, and to heights above the ellipsoid. Were they one step,
  /// PROJ would drop the horizontal shift too wherever it lacks the geoid.
  Object to_degrees, to_heights;
  double z_scale = 1;
};

std::optional<Geocentric> Geocentric::of(const std::string& crs) {
  if (crs.empty()) return std::nullopt;
  Geocentric result;
  Transform& transform = *(result.transform_ = std::make_shared<Transform>());
  PJ_CONTEXT* context = transform.context.get();
  const Parts parts = parse(context, crs);
  if (!parts.horizontal) return std::nullopt;
  Object source = create(context, crs);
  if (parts.vertical && source) {
    const Object globe = create(context, "EPSG:4326");
    // The whole text may give a datum shift, which its parts have lost.
    transform.to_degrees = way_between(context, source, globe);
    if (!transform.to_degrees) transform.to_degrees = way_between(context, parts.horizontal, globe);
    transform.to_heights = way_between(context, source, create(context, "EPSG:4979"));
    if (!transform.to_degrees || !transform.to_heights) return std::nullopt;
    source = create(context, "EPSG:4979");
  } else {
    transform.z_scale = proj_get_type(parts.horizontal.get()) == PJ_TYPE_PROJECTED_CRS
                            ? unit_of(context, parts.horizontal.get())
                            : 1;
    source.reset(proj_crs_promote_to_3D(
        context, nullptr,
        source && proj_is_crs(source.get()) != 0 ? source.get() : parts.horizontal.get()));
  }
  const Object operation(source ? proj_create_crs_to_crs_from_pj(context, source.get(),
                                                                 create(context, "EPSG:4978").get(),
                                                                 nullptr, nullptr)
                                : nullptr);
  if (operation)
    transform.operation.reset(proj_normalize_for_visualization(context, operation.get()));
  return transform.operation ? std::optional(result) : std::nullopt;
}

Vec3d Geocentric::operator()(Vec3d p) const {
  if (!transform_->to_degrees)
    return through(transform_->operation, {p.x, p.y, p.z * transform_->z_scale});
  const Vec3d degrees = through(transform_->to_degrees, p);
  return through(transform_->operation,
                 {degrees.x, degrees.y, through(transform_->to_heights, p).z});
}

Vec3d Geocentric::inverse(Vec3d centred) const {
  Vec3d p = through(transform_->operation, centred, PJ_INV);
  if (!transform_->to_degrees) return {p.x, p.y, p.z / transform_->z_scale};
  const double above_ellipsoid = p.z;
  p = through(transform_->to_degrees, p, PJ_INV);
  const auto height = [&](double z) { return through(transform_->to_heights, {p.x, p.y, z}).z; };
  const double zero = height(0);
  return {p.x, p.y, (above_ellipsoid - zero) / (height(1) - zero)};
}

bool Geocentric::guesses_datum(Vec3d p) const {
  (void)(*this)(p);
  const Object used(proj_trans_get_last_used_operation(
      (transform_->to_degrees ? transform_->to_degrees : transform_->operation).get()));
  return used &&
         text_of(proj_get_name(used.get())).find("Ballpark geographic") != std::string::npos;
}

}  // namespace ashlar
