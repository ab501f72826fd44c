#include "src/io/read/las/las_fields.hpp"

#include "src/io/read/decode/field_names.hpp"
#include "src/io/read/las/extra_bytes.hpp"

namespace ashlar::las {
namespace {

/// Degrees, in formats from 6 on.
constexpr double angle_step = 0.006;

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
  for (const LasField& field : list_extra_fields(header).fields) fields.push_back(field);
  return fields;
}

}  // namespace ashlar::las
