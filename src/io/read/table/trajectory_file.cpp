#include "src/io/read/table/trajectory_file.hpp"

#include <fmt/core.h>

#include <mutex>
#include <numbers>

#include "src/base/error.hpp"
#include "src/io/read/decode/crs.hpp"
#include "src/io/read/table/column_names.hpp"
#include "src/io/read/table/table_points.hpp"

namespace ashlar {
namespace {

constexpr std::size_t most_fixes = trajectory_bytes / sizeof(Trajectory::Fix);
constexpr std::size_t batch_rows = 4096;
constexpr std::string_view layout_remedy =
    "give rows of GPS time, x, y and z, in that order or under a header that names them";

/// Every row at first, and then every second, fourth and so on. The last always stays.
class Thinner {
 public:
  void add(const Trajectory::Fix& fix) {
    last_ = fix;
    if (rows_++ % stride_ == 0) fixes_.push_back(fix);
    if (fixes_.size() + 1 < most_fixes) return;
    for (std::size_t i = 0; i < fixes_.size(); i += 2) fixes_[i / 2] = fixes_[i];
    fixes_.resize((fixes_.size() + 1) / 2);
    stride_ *= 2;
  }
  [[nodiscard]] std::uint64_t rows() const { return rows_; }
  [[nodiscard]] std::vector<Trajectory::Fix> finish() {
    fixes_.push_back(last_);
    return std::move(fixes_);
  }

 private:
  std::vector<Trajectory::Fix> fixes_;
  Trajectory::Fix last_;
  std::uint64_t rows_ = 0, stride_ = 1;
};

TimedTable open_path(const std::filesystem::path& path) {
  TimedTable table = open_timed_table(path);
  if (!table.rows)
    throw InputError(path, LineNumber{1}, "the trajectory has no column of times", layout_remedy);
  return table;
}

std::vector<Trajectory::Fix> read_fixes(const std::filesystem::path& path) {
  const std::unique_ptr<PointDecoder> table = open_path(path).rows;
  Thinner thinner;
  PointBatch batch;
  batch.fields.resize(1);
  do {
    batch.clear();
    table->decode(batch, batch_rows);
    for (std::size_t i = 0; i < batch.size(); ++i) {
      if (!is_finite(batch.positions[i]) || !std::isfinite(batch.fields[0][i]))
        throw InputError(path,
                         fmt::format("row {} of the trajectory lacks its time or its position",
                                     thinner.rows() + 1),
                         "correct or remove the row");
      thinner.add({batch.fields[0][i], batch.positions[i]});
    }
  } while (batch.size() > 0);
  if (thinner.rows() < 2)
    throw InputError(path, "the trajectory has fewer than two rows", layout_remedy);
  return thinner.finish();
}

void convert_fixes(std::vector<Trajectory::Fix>& fixes, const std::filesystem::path& path,
                   const std::string& crs) {
  const PathFrame frame = read_path_frame(path);
  const auto apply = [&](const PlaceMap& map) {
    for (Trajectory::Fix& fix : fixes) {
      fix.position = map(fix.position);
      if (is_finite(fix.position)) continue;
      throw InputError(path,
                       fmt::format("the position at time {:.3f} lies outside the scans' system, {}",
                                   fix.time, describe_crs(crs).name),
                       "check which column is the latitude, or correct or remove the row");
    }
  };
  if (const PlaceMap project = frame.degrees ? map_from_degrees(crs) : PlaceMap()) {
    // A receiver gives heights in metres, whatever the unit of the map.
    const double z_scale = frame.height_metres.value_or(1) / metres_per_unit(crs).z;
    const double degrees = frame.degrees.value_or(1);
    apply([&](Vec3d p) { return project({p.x * degrees, p.y * degrees, p.z * z_scale}); });
  }
  if (!frame.ellipsoidal) return;
  if (const PlaceMap lower = map_from_ellipsoid(crs, fixes.front().position)) apply(lower);
}

}  // namespace

PathFrame read_path_frame(const std::filesystem::path& path) {
  const auto [rows, headings] = open_path(path);
  const auto& [x, y, z] = headings;
  PathFrame frame{.degrees = std::nullopt,
                  .ellipsoidal = table::is_ellipsoidal(z.title) || table::is_ellipsoidal(z.unit),
                  .height_metres = table::metres_in(z.title + " " + z.unit)};
  if (!table::is_geographic_title(x.title) || !table::is_geographic_title(y.title)) return frame;
  const double degrees = y.unit.find("rad") != std::string::npos ? 180 / std::numbers::pi : 1;
  PointBatch first;
  first.fields.resize(1);
  rows->decode(first, 1);
  // Programs that project a path often leave its headings as they were.
  constexpr double full_turn = 360;
  if (first.size() > 0 &&
      std::max(std::abs(first.positions[0].x), std::abs(first.positions[0].y)) * degrees <=
          full_turn)
    frame.degrees = degrees;
  return frame;
}

std::shared_ptr<const Trajectory> read_trajectory(const std::filesystem::path& path,
                                                  const std::string& crs) {
  std::error_code unknown;
  const std::tuple identity(path, crs, std::filesystem::file_size(path, unknown),
                            std::filesystem::last_write_time(path, unknown));
  static std::mutex mutex;
  static std::remove_const_t<decltype(identity)> last_identity;
  static std::shared_ptr<const Trajectory> last;
  const std::lock_guard lock(mutex);
  if (last && identity == last_identity) return last;
  last.reset();
  std::vector<Trajectory::Fix> fixes = read_fixes(path);
  if (!crs.empty()) convert_fixes(fixes, path, crs);
  last = std::make_shared<Trajectory>(std::move(fixes));
  last_identity = identity;
  return last;
}

}  // namespace ashlar
