#include "src/io/read/constraint_file.hpp"

#include <fmt/core.h>
#include <map>

#include "src/base/error.hpp"
#include "src/io/read/stream/text_fields.hpp"

namespace ashlar {
namespace {

constexpr const char* form = "write `x y z inside` or `x y z outside`, and a radius if you wish";

}  // namespace

ConstraintFile::ConstraintFile(const std::filesystem::path& file) : path(file) {
  std::error_code error;
  const std::uintmax_t size = std::filesystem::file_size(file, error);
  if (error) throw InputError(file, error.message(), "give --constraints a text file");
  if (size == 0) return;
  InputStream input(file, Content::text);
  std::uint64_t number = 0;
  for (std::string_view text; input.read_line(text);) {
    const LineNumber where{++number};
    std::string line = lower_case(text);
    std::ranges::replace_if(
        line, [](char c) { return c == ',' || c == ';'; }, ' ');
    Fields words;
    split_at_blanks(line, words);
    if (words.empty()) continue;
    if (words.size() < 4 || words.size() > 5)
      throw InputError(file, where, fmt::format("this line has {} fields", words.size()), form);
    if (words[3] != "inside" && words[3] != "outside")
      throw InputError(file, where, "the fourth field is neither inside nor outside", form);
    const auto field = [&](std::size_t i) {
      if (const std::optional<double> value = parse_number(words[i]);
          value && std::isfinite(*value) && (i < 3 || *value > 0))
        return *value;
      throw InputError(
          file, where,
          fmt::format("field {} is no {}number", i + 1, i < 3 ? "finite " : "positive "), form);
    };
    if (constraints.size() == most_constraints)
      throw InputError(file, where, fmt::format("there are over {} constraints", most_constraints),
                       "give fewer, with a larger radius");
    constraints.push_back(
        {{field(0), field(1), field(2)}, words[3] == "inside", words.size() == 5 ? field(4) : 0});
    lines.push_back(number);
  }
}

bool concerns(const Constraint& constraint, const Bounds& extent) {
  const double width = max_component(extent.size());
  return extent.grown(width).contains(constraint.centre) && constraint.radius >= 0 &&
         constraint.radius <= width / 4;
}

std::vector<Constraint> ConstraintFile::for_scan(const Bounds& extent, double voxel) const {
  std::vector<Constraint> all = constraints;
  std::map<Vec3l, std::size_t> claimed;
  for (std::size_t i = 0; i < all.size(); ++i) {
    if (!concerns(all[i], extent))
      throw InputError(
          path, LineNumber{lines[i]},
          "this lies far from the scan, or its radius is over a quarter of the scan's width",
          "give world coordinates, in the data's unit");
    if (all[i].radius == 0) all[i].radius = max_component(extent.size()) / 64;
    const Vec3d p = all[i].centre / voxel;
    const std::size_t first =
        claimed
            .try_emplace(
                Vec3d{std::floor(p.x), std::floor(p.y), std::floor(p.z)}.as<std::int64_t>(), i)
            .first->second;
    if (all[first].inside != all[i].inside)
      throw InputError(
          path, LineNumber{lines[i]},
          fmt::format("this contradicts line {}, which lies in the same voxel", lines[first]),
          "remove one of them");
  }
  return all;
}

std::string format_constraints(std::span<const Constraint> constraints) {
  std::string text = "# x y z inside|outside radius\n";
  for (const auto& [p, inside, radius] : constraints)
    text += fmt::format("{} {} {} {} {}\n", p.x, p.y, p.z, inside ? "inside" : "outside", radius);
  return text;
}

}  // namespace ashlar
