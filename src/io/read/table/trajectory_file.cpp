#include "src/io/read/table/trajectory_file.hpp"

#include <fmt/core.h>

#include <mutex>

#include "src/base/error.hpp"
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
  [[nodiscard]] Trajectory finish() {
    fixes_.push_back(last_);
    return Trajectory(std::move(fixes_));
  }

 private:
  std::vector<Trajectory::Fix> fixes_;
  Trajectory::Fix last_;
  std::uint64_t rows_ = 0, stride_ = 1;
};

Trajectory read_file(const std::filesystem::path& path) {
  const std::unique_ptr<PointDecoder> table = open_timed_table(path);
  if (!table)
    throw InputError(path, LineNumber{1}, "the trajectory has no column of times", layout_remedy);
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

}  // namespace

std::shared_ptr<const Trajectory> read_trajectory(const std::filesystem::path& path) {
  std::error_code unknown;
  const std::tuple identity(path, std::filesystem::file_size(path, unknown),
                            std::filesystem::last_write_time(path, unknown));
  static std::mutex mutex;
  static std::remove_const_t<decltype(identity)> last_identity;
  static std::shared_ptr<const Trajectory> last;
  const std::lock_guard lock(mutex);
  if (!last || identity != last_identity) last = std::make_shared<Trajectory>(read_file(path));
  last_identity = identity;
  return last;
}

}  // namespace ashlar
