// Ashlar's library: scans to meshes within a memory budget. The manual's page "Library" has an
// example. Later releases add fields at the end of these structs, and remove nothing.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#pragma GCC visibility push(default)
namespace ashlar {
inline namespace v1 {

/// Each field means what the command line's flag of that name does. Lengths are in the data's unit.
struct Options {
  std::string method = "auto";
  std::optional<double> voxel = {};
  std::optional<int> depth = {};
  std::optional<double> hole_size = {};
  std::filesystem::path constraints = {};
  bool skip_bad = false;

  /// Kept, and resumed from. If empty, `reconstruct` has one beside the output until it succeeds.
  std::filesystem::path store = {};
  std::uint64_t memory_bytes = 0;  ///< On top of what the caller holds; 0 for the allocation's.
  int threads = 0;                 ///< 0 for one a processor.

  std::string tiles = {};  ///< `ply` or `3dtiles`, for a folder; empty for one file.
  std::optional<std::uint64_t> tile_faces = {};
  std::optional<double> simplify = {};
  std::optional<double> trim = {};
  bool bare = false;
  std::filesystem::path preview = {};

  /// These two are called one at a time, from any thread.
  std::function<void(std::string_view stage, std::size_t done, std::size_t total)> on_progress = {};
  std::function<void(std::string_view text, bool warning)> on_message = {};
  /// Asked often, from several threads at once. On true the call ends with `Failure::stopped`.
  std::function<bool()> cancelled = {};

  /// Any option of `list_options()`, with its value as text: `{{"votes", "2"}, {"classes",
  /// "2,6"}}`. It overrides the field of that name. A call skips those that are for other calls.
  std::map<std::string, std::string> named = {};

  std::string surface = "auto";  ///< Or `open` or `closed`.
  bool uniform = false;

  /// The whole call's progress, whenever `on_progress` is due. `phase` is a few words for people.
  std::function<void(std::string_view phase, double share_done, std::optional<double> seconds_left)>
      on_outlook = {};
};

struct OptionInfo {
  std::string name;  ///< The flag, with `_` for `-`.
  /// `switch` (`true` or `false`), `integer`, `number`, `size` (as `512M`), `text`, `path`, or the
  /// lists `integers`, `numbers`, `box` (6 numbers) and `points` (3 each), parted by blanks or
  /// commas.
  std::string type;
  std::string help;
  std::vector<std::string> choices;   ///< Empty unless it takes only a few values.
  std::vector<std::string> commands;  ///< Those that take it: `reconstruct`, `export` and so on.
};

struct Result {
  std::string method;
  double voxel = 0;
  std::uint64_t points = 0;
  std::uint64_t vertices = 0;
  std::uint64_t faces = 0;
  std::uint64_t components = 0;
  bool watertight = false;
  std::optional<std::int64_t> genus;
  std::vector<std::string> warnings;
  std::string json;  ///< The whole report.
};

/// `what()` names the file, the cause and a remedy. No partial output is left, and the same call
/// goes on from what the store holds.
class Failure : public std::runtime_error {
 public:
  /// The command line's exit statuses.
  enum Status { other = 1, usage = 2, bad_input = 65, io = 74, stopped = 75 };

  Failure(Status status, const std::string& message)
      : std::runtime_error(message), status_(status) {}
  [[nodiscard]] Status status() const { return status_; }

 private:
  Status status_;
};

[[nodiscard]] std::string_view version();

/// What `Options::method` can name, besides `auto`.
[[nodiscard]] std::vector<std::string> list_methods();
/// What `Options::named` can hold.
[[nodiscard]] std::vector<OptionInfo> list_options();

/// Reads files and folders into a store, in place of any points that it held. \return how many
std::uint64_t ingest(const std::vector<std::filesystem::path>& inputs,
                     const std::filesystem::path& store, const Options& options = {});

/// \param inputs files and folders, or one store
Result reconstruct(const std::vector<std::filesystem::path>& inputs,
                   const std::filesystem::path& output, const Options& options = {});

/// Writes again the mesh that was last made in a store.
void export_mesh(const std::filesystem::path& store, const std::filesystem::path& output,
                 const Options& options = {});

/// What the files, folders or stores hold, as the JSON of `ashlar info`.
[[nodiscard]] std::string scans_info(const std::vector<std::filesystem::path>& inputs,
                                     const Options& options = {});

/// Here and below, a mesh is a file, a folder of tiles or a store. The options are `named` ones.
/// A mesh's topology, and its distance from any scans given, as the JSON of `ashlar check`.
[[nodiscard]] std::string mesh_info(const std::filesystem::path& mesh,
                                    const std::vector<std::filesystem::path>& against = {},
                                    const Options& options = {});

/// Writes a plan, a section or contours. \return the JSON of `ashlar section`
std::string write_section(const std::filesystem::path& mesh, const std::filesystem::path& output,
                          const Options& options);

/// Writes a GeoTIFF. \return the JSON of `ashlar raster`
std::string write_raster(const std::filesystem::path& mesh, const std::filesystem::path& output,
                         const Options& options);

/// The JSON of `ashlar volume`.
[[nodiscard]] std::string measure_volume(const std::filesystem::path& mesh, const Options& options);

/// Makes a mesh of each set of scans in the folder `output`, as `--each` does. It throws once all
/// have had their turn, if any failed. \return JSON with a row for each of the `sets`, and `totals`
std::string reconstruct_each(const std::vector<std::filesystem::path>& inputs,
                             const std::filesystem::path& output, const Options& options = {});

}  // namespace v1
}  // namespace ashlar
#pragma GCC visibility pop
