#include "src/io/read/las/las_fields.hpp"

#include <fmt/core.h>

#include "src/io/read/decode/scalar.hpp"

namespace ashlar::las {
namespace {

constexpr std::size_t descriptor_bytes = 192;
/// In the order of their numbers, from 1. The next ten are pairs of these, and the last triples.
constexpr std::array extra_types{PlyType::u8,  PlyType::i8,  PlyType::u16, PlyType::i16,
                                 PlyType::u32, PlyType::i32, PlyType::u64, PlyType::i64,
                                 PlyType::f32, PlyType::f64};
/// Degrees, in formats from 6 on.
constexpr double angle_step = 0.006;

LasField extra_field(std::string_view descriptor, const std::string& name, PlyType type,
                     std::size_t element, std::size_t at) {
  const auto options = load<std::uint8_t>(descriptor, 3);
  const double scale = (options & 8) != 0 ? load<double>(descriptor, 112 + 8 * element) : 1;
  const double offset = (options & 16) != 0 ? load<double>(descriptor, 136 + 8 * element) : 0;
  const double missing = (options & 1) == 0 ? no_value : with_type(type, [&]<class T>(T) {
    using Wide =
        std::conditional_t<std::is_floating_point_v<T>, double,
                           std::conditional_t<std::is_signed_v<T>, std::int64_t, std::uint64_t>>;
    return double(load<Wide>(descriptor, 40 + 8 * element));
  });
  const auto value = [=](const Record&, const char* extra) {
    const double stored = with_type(
        type, [&]<class T>(T) { return double(load_scalar<T>(extra + at, std::endian::little)); });
    return stored == missing ? no_value : stored * scale + offset;
  };
  return {describe_field(name, scale == 1 ? storage_of(type) : FieldStorage::fractions), value, at,
          at + size_of(type)};
}

/// As far as the descriptions are known and fit the record.
void add_extra_fields(const Header& header, std::vector<LasField>& fields) {
  std::size_t at = 0;
  for (std::string_view rest = header.extra_fields; rest.size() >= descriptor_bytes;
       rest.remove_prefix(descriptor_bytes)) {
    const std::size_t number = load<std::uint8_t>(rest, 2);
    if (number > 3 * extra_types.size()) return;
    // Undescribed bytes give just their count.
    if (number == 0) at += load<std::uint8_t>(rest, 3);
    const std::size_t elements = (number + extra_types.size() - 1) / extra_types.size();
    const std::string_view name = rest.substr(4, std::min<std::size_t>(rest.find('\0', 4) - 4, 32));
    for (std::size_t i = 0; i < elements; ++i) {
      const PlyType type = extra_types[(number - 1) % extra_types.size()];
      if (header.extra_at + at + size_of(type) > header.record_bytes) return;
      fields.push_back(extra_field(
          rest, elements > 1 ? fmt::format("{}_{}", name, i) : std::string(name), type, i, at));
      at += size_of(type);
    }
  }
}

}  // namespace

std::vector<LasField> list_fields(const Header& header) {
  std::vector<LasField> fields;
  const auto add = [&](std::string_view name, auto value) {
    fields.push_back(
        {describe_field(name, FieldStorage::whole), [value](const Record& record, const char*) {
           return double(std::invoke(value, record));
         }});
  };
  add("intensity", &Record::intensity);
  add("classification", [classes = class_shares_byte(header) ? 32 : 256](const Record& r) {
    return r.classification % classes;
  });
  if (has_time(header))
    add(time_field, [](const Record& r) { return std::bit_cast<double>(r.time); });
  add("return_number", &Record::return_number);
  add("number_of_returns", &Record::returns);
  add("scan_angle", [wide = header.format >= 6](const Record& r) {
    return wide ? std::int16_t(r.angle) * angle_step : std::int8_t(r.angle);
  });
  add("user_data", &Record::user_data);
  add("point_source_id", &Record::source);
  if (has_infrared(header)) add("nir", &Record::infrared);
  add_extra_fields(header, fields);
  return fields;
}

}  // namespace ashlar::las
