#include "src/synth/site/write_site.hpp"

#include <fmt/core.h>

#include <functional>

#include "src/base/error.hpp"
#include "src/base/file.hpp"
#include "src/synth/ply_records.hpp"
#include "src/synth/site/survey.hpp"
#include "src/synth/site/truth.hpp"

namespace ashlar::site {
namespace {

/// The numbers below `count` in a random order, without a table of them.
class Shuffle {
 public:
  Shuffle(std::uint64_t count, std::uint64_t seed)
      : count_(count), mask_(std::bit_ceil(count) - 1), half_bits_((std::popcount(mask_) + 1) / 2) {
    Random random(seed);
    for (std::uint64_t& key : keys_) key = random.bits();
  }

  /// Each step permutes the numbers up to the mask. Repeating them until the result is in range
  /// permutes those below the count.
  std::uint64_t operator()(std::uint64_t number) const {
    do {
      for (const std::uint64_t key : keys_) {
        number = (number * (key | 1U) + (key >> 32U)) & mask_;
        number ^= number >> half_bits_;
      }
    } while (number >= count_);
    return number;
  }

 private:
  std::uint64_t count_;
  std::uint64_t mask_;
  int half_bits_;
  std::array<std::uint64_t, 4> keys_{};
};

/// Of one length for any count, which is known only once the rays are shot.
std::string cloud_header(std::uint64_t count, bool wide) {
  const std::string digits = std::to_string(count);
  return fmt::format(
      "ply\nformat binary_little_endian 1.0\ncomment ashlar synth site{0}\nelement vertex {1}\n"
      "property {2} x\nproperty {2} y\nproperty {2} z\nend_header\n",
      std::string(20 - digits.size(), ' '), digits, wide ? "double" : "float");
}

template <class Order>
void write_cloud(const Survey& survey, std::uint64_t rays, const Order& order,
                 const std::filesystem::path& path) {
  const bool wide = needs_double(survey.bounds());
  AtomicFile file(path);
  RecordWriter records(file.file(), cloud_header(0, wide).size());
  std::uint64_t count = 0;
  for (std::uint64_t i = 0; i < rays; ++i) {
    const std::optional<Return> hit = survey.shoot(order(i));
    if (!hit) continue;
    if (wide) {
      records.put(hit->position);
    } else {
      records.put(hit->position.as<float>());
    }
    ++count;
  }
  records.flush();
  file.append(cloud_header(count, wide));
  file.commit();
}

void write_stations(const Survey& survey, const std::filesystem::path& folder) {
  create_folder(folder);
  const std::vector<Vec3d> stations = survey.stations();
  const std::uint64_t each = survey.rays() / stations.size();
  std::string entries;
  for (std::size_t i = 0; i < stations.size(); ++i) {
    const std::string name = fmt::format("station-{:02}.ply", i + 1);
    write_cloud(
        survey, each, [&](std::uint64_t ray) { return i * each + ray; }, folder / name);
    if (i > 0) entries += ",\n";
    entries += fmt::format(R"(  {{"file": "{}", "scanner": [{}, {}, {}]}})", name, stations[i].x,
                           stations[i].y, stations[i].z);
  }
  // Under this name it is found by whoever is given just the folder.
  write_text_file(folder / "ashlar-scans.json", "{\"scans\": [\n" + entries + "\n]}\n");
}

/// Without a trailing slash, so that two spellings of a place compare equal.
std::filesystem::path place_of(const std::filesystem::path& path) {
  return (std::filesystem::absolute(path) / "").lexically_normal().parent_path();
}

void check_paths(const SynthOptions& options, const std::filesystem::path& path) {
  const bool bare = lower_case_extension(path) == ".ply";
  if (!bare && platform_of(options.from) == Platform::air) {
    throw UsageError(fmt::format("{}: a flight is written as one PLY file", path.string()),
                     "end the name in .ply");
  }
  if (!bare && path.has_extension()) {
    throw UsageError(fmt::format("{}: a site is written as PLY", path.string()),
                     "end the name in .ply for one cloud, or in / for a folder of stations");
  }
  if (options.truth.empty()) return;
  if (lower_case_extension(options.truth) != ".ply") {
    throw UsageError(fmt::format("{}: the true surface is written as PLY", options.truth.string()),
                     "end the name in .ply");
  }
  const std::filesystem::path truth = place_of(options.truth);
  if (truth == place_of(path) || truth.parent_path() == place_of(path)) {
    throw UsageError(
        fmt::format("{}: the true surface would be taken for the scan", options.truth.string()),
        "give --truth a name of its own, outside the scan's folder");
  }
}

}  // namespace

void write_site(const SynthOptions& options, const std::filesystem::path& path) {
  const Survey survey(options);
  check_paths(options, path);
  if (!options.truth.empty()) Truth(options).write_mesh(options.truth);
  if (survey.stations().empty()) {
    write_cloud(survey, survey.rays(), std::identity(), path);
  } else if (path.has_extension()) {
    write_cloud(survey, survey.rays(), Shuffle(survey.rays(), options.seed), path);
  } else {
    write_stations(survey, path);
  }
}

}  // namespace ashlar::site
