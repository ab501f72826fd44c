#include "streaming/view/review_session.hpp"

#include <fmt/core.h>

#include "src/io/write/encodings.hpp"
#include "src/mesh/edit/islands.hpp"
#include "src/methods/field/refinement.hpp"
#include "streaming/export/tile_folder.hpp"
#include "streaming/finish/inspection.hpp"
#include "streaming/growth/choices.hpp"
#include "streaming/methods/field/coarse.hpp"
#include "streaming/options/settings.hpp"
#include "streaming/run/pipeline.hpp"
#include "streaming/upkeep/lease.hpp"
#include "streaming/upkeep/repair.hpp"
#include "streaming/upkeep/store_notes.hpp"
#include "streaming/view/page_state.hpp"

namespace ashlar {
namespace {

constexpr std::size_t shown_points = 200'000;

bool is_rebuildable(const Store& store, const StageFolder& stage) {
  return stage.id() != noted_stage(store, "points") &&
         stage.id() != read_json_note(store, "points").value("catalogue", "");
}

float interpolate(const field::FieldGrid& values, Vec3d p) {
  const Box box = values.box();
  p = min(max(p - Vec3d::all(0.5), box.low.as<double>()),
          box.high.as<double>() - Vec3d::all(1.001));
  const Vec3d low{std::floor(p.x), std::floor(p.y), std::floor(p.z)};
  double sum = 0;
  for_each_voxel(Box::cube(2), [&](Vec3i corner) {
    const Vec3d shares = p - low + corner.as<double>() - Vec3d::all(1);
    sum += std::abs(shares.x * shares.y * shares.z) * values[low.as<int>() + corner];
  });
  return float(sum);
}

ReconstructOptions options_of_note(const Json& note) {
  ReconstructOptions options;
  settings_from_json(note.value("settings", Json::object()), options);
  return options;
}

/// What bears on the store's mesh and its colours, without what shapes only a file.
ExportOptions uncropped(const ExportOptions& all) {
  return {.y_up = all.y_up, .raw_colours = all.raw_colours, .unit = all.unit};
}

/// As the report's `near_share` has it: points that are sparse or noisy lie farther from a mesh.
double measured_within(const Survey& survey, double voxel) {
  return std::max({measured_voxels * voxel, 3 * survey.noise, survey.spacing});
}

Json idle_state() { return {{"stage", ""}, {"failure", ""}}; }

}  // namespace

class ReviewSession::Worker : public Monitor {
 public:
  void progress(const Progress& progress) override { tell(std::string(progress.stage), ""); }
  [[nodiscard]] bool stop_requested() const override { return cancelled; }
  void tell(std::string stage, std::string failure) {
    const std::lock_guard lock(mutex_);
    state_ = {{"stage", std::move(stage)}, {"failure", std::move(failure)}};
  }
  [[nodiscard]] Json state() const {
    const std::lock_guard lock(mutex_);
    return state_;
  }
  [[nodiscard]] bool busy() const { return !state()["stage"].get<std::string>().empty(); }

  std::atomic<bool> cancelled = false;
  std::thread thread;

 private:
  mutable std::mutex mutex_;
  Json state_ = idle_state();
};

ReviewSession::ReviewSession(const std::filesystem::path& store, std::filesystem::path constraints,
                             Resources resources, Monitor& monitor, bool texture)
    : store_(Store::open(store)),
      given_file_(std::move(constraints)),
      resources_(resources),
      texture_(texture),
      worker_(std::make_unique<Worker>()) {
  const Lease lease(store, Lease::Kind::exclusive, monitor);
  Engine engine(store_, resources_, monitor);
  monitor.enter(Step::writing, {});
  load(engine);
  if (!scribbles_.saved())
    monitor.note("The strokes that were not saved last time are back on the page.");
}

ReviewSession::~ReviewSession() {
  worker_->cancelled = true;
  if (worker_->thread.joinable()) worker_->thread.join();
}

void ReviewSession::load(Engine& engine) {
  Json note = read_json_note(store_, "mesh");
  {
    const std::lock_guard lock(mutex_);
    seen_note_ = note;
  }
  const StoredMesh mesh = read_mesh_note(store_);
  const PointsNote stored = read_meshed_points(store_);
  const StoredPoints& points = stored.points;
  const ReconstructOptions last = options_of_note(note);
  Survey survey;
  Tileset tileset;
  const auto make_tiles = [&] {
    survey = survey_as_meshed(engine, stored, uncropped(last.exporting));
    AttributedMesh attributed = add_attributes(
        engine, mesh, points, survey,
        {.tiles = "3dtiles", .texture = texture_ || last.exporting.texture, .distance = true},
        usual_rounding(engine, mesh));
    attributed.crs.clear();
    tileset = make_tileset(engine, attributed, {});
    // The note has the genus of the part that was written, and the page shows the whole.
    if (last.exporting.bounds || last.exporting.trim)
      note["genus"] =
          or_null(inspect_mesh(engine, mesh, points.leaves, measured_within(survey, mesh.voxel()),
                               survey.width(), survey.noise, std::nullopt)
                      .genus);
  };
  run_repairing(engine, make_tiles, [&](const StageFolder& stage) {
    return !noted_stages(store_).contains(stage.id());
  });
  note["faces"] = mesh.pieces.totals().faces;
  std::vector<Vec3d> sample = sample_points(points.leaves, shown_points);

  const std::lock_guard lock(mutex_);
  ++changes_;
  note_ = std::move(note);
  tileset_ = std::move(tileset);
  fields_ = points.fields;
  survey_ = survey;
  origin_ = (survey.extent.low + survey.extent.high) / 2;
  points_ = std::move(sample);
  load_field(mesh, last);
}

void ReviewSession::load_field(const StoredMesh& mesh, const ReconstructOptions& last) {
  const std::string review = note_.value("review", "");
  if (review.empty()) return field_.reset();
  const std::filesystem::path file = !given_file_.empty()        ? given_file_
                                     : !last.constraints.empty() ? last.constraints
                                     : !scribbles_.file().empty()
                                         ? scribbles_.file()
                                         : store_.path() / "constraints.txt";
  scribbles_.open(file, survey_.extent, mesh.voxel());
  field_ = std::make_unique<field::CoarseField>(
      field::load_coarse_scan(field::CoarseLayer(AnyLayer(store_.stage(review).path()))));
  solve();
}

void ReviewSession::solve() {
  ++changes_;
  field_->scribble(scribbles_.all());
  preview_ = field::zero_mesh(field_->values(), field_->values().box().grown(-2));
  live_regions_ = field_->weak_regions();
}

std::string ReviewSession::revision() const {
  const std::lock_guard lock(mutex_);
  return fmt::format("{} {}", changes_, worker_->state()["stage"].get<std::string>());
}

Json ReviewSession::state() const {
  const std::lock_guard lock(mutex_);
  // The revision is taken first: if the worker moves on meanwhile, the page asks again.
  return {{"revision", revision()},
          {"changes", changes_},
          {"name", std::filesystem::weakly_canonical(store_.path()).filename().string()},
          {"mesh", note_["stage"]},
          {"tiles", tileset_.tiles.back().id()},
          {"method", note_.value("method", "crust")},
          {"voxel", note_["voxel"]},
          {"faces", note_["faces"]},
          {"genus", note_.value("genus", Json())},
          {"origin", origin_},
          {"size", survey_.extent.size()},
          {"unit", ""},
          {"filled_beyond", measured_within(survey_, note_["voxel"])},
          {"attributes", attributes_for_page(fields_)},
          {"following", following_ ? worker_->state() : idle_state()},
          {"field", field_ ? field_state() : Json()}};
}

Json ReviewSession::field_state() const {
  // The batch run saw finer levels too.
  std::vector<WeakRegion> regions = live_regions_;
  for (const Json& r : note_["weak_regions"])
    regions.push_back(
        {r["position"], r["tablet"]["normal"], r["value"], r["radius"], r["weakness"]});
  std::erase_if(regions,
                [&](const WeakRegion& region) { return field::settled(region, scribbles_.all()); });
  Json constraints = Json::array();
  for (const Constraint& c : scribbles_.all())
    constraints.push_back({{"centre", c.centre}, {"inside", c.inside}, {"radius", c.radius}});
  const auto components =
      std::ssize(label_parts({preview_.vertices, {}, preview_.faces, {}}, 0).parts.weights);
  return {
      {"voxel", field_->placement().voxel},
      {"components", components},
      {"genus", components - (std::ssize(preview_.vertices) - std::ssize(preview_.faces) / 2) / 2},
      {"regions", field::rank_and_merge(std::move(regions), 100)},
      {"constraints", constraints},
      {"file", scribbles_.file().string()},
      {"saved", scribbles_.saved()},
      {"drafted", scribbles_.drafted()},
      {"can_undo", scribbles_.can_undo()},
      {"changed_since_refining", refined_ && *refined_ != fingerprint_of(scribbles_.all()).value()},
      {"refinement", following_ ? idle_state() : worker_->state()}};
}

std::optional<std::string> ReviewSession::tile(const std::string& name) const {
  const std::lock_guard lock(mutex_);
  if (name == "tileset.json") {
    std::string json;
    tileset_.write_json([&](std::string_view text) { json.append(text); });
    return json;
  }
  for (const TileLayer& layer : tileset_.tiles) {
    for (const Entry entry : layer.find({std::strtoll(name.c_str(), nullptr, 10), 0, 0})) {
      if (const auto tile = layer.read(entry); text_of(tile.name) == name)
        return text_of(tile.file);
    }
  }
  return std::nullopt;
}

std::string ReviewSession::points() const {
  const std::lock_guard lock(mutex_);
  std::string bytes;
  for (const Vec3d p : points_) append_bytes(bytes, (p - origin_).as<float>());
  return bytes;
}

void ReviewSession::require_field() const {
  if (!field_)
    throw UsageError("only a mesh of --method field can be scribbled on",
                     "reconstruct this store with that method");
}

std::string ReviewSession::preview() const {
  const std::lock_guard lock(mutex_);
  require_field();
  const field::Placement& level = field_->placement();
  std::string bytes;
  for (const Face& face : preview_.faces) {
    for (const std::uint32_t corner : face)
      append_bytes(bytes, ((level.origin.as<double>() +
                            preview_.vertices[corner].position().as<double>() / subvoxel) *
                               level.voxel -
                           origin_)
                              .as<float>());
  }
  return bytes;
}

std::string ReviewSession::section(Vec3d centre, Vec3d u, Vec3d v) const {
  const std::lock_guard lock(mutex_);
  require_field();
  if (!(norm(centre) + norm(u) + norm(v) < 1e100))
    throw UsageError("the section is not finite", "place it again");
  const field::Placement& level = field_->placement();
  std::string bytes;
  for_each_voxel({{}, {section_edge, section_edge, 1}}, [&](Vec3i at) {
    const Vec3d p = centre + u * ((2 * at.x + 1.0) / section_edge - 1) +
                    v * ((2 * at.y + 1.0) / section_edge - 1);
    append_bytes(bytes, interpolate(field_->values(), p / level.voxel - level.origin.as<double>()));
  });
  return bytes;
}

void ReviewSession::scribble(std::vector<Constraint> constraints) {
  const std::lock_guard lock(mutex_);
  require_field();
  scribbles_.replace(std::move(constraints));
  solve();
}

void ReviewSession::add_stroke(const std::vector<Constraint>& stroke) {
  const std::lock_guard lock(mutex_);
  require_field();
  scribbles_.add(stroke);
  solve();
}

void ReviewSession::undo() {
  const std::lock_guard lock(mutex_);
  require_field();
  scribbles_.undo();
  solve();
}

void ReviewSession::save() {
  const std::lock_guard lock(mutex_);
  require_field();
  const std::uint64_t before = fingerprint_of(scribbles_.all()).value();
  scribbles_.save();
  ++changes_;
  if (fingerprint_of(scribbles_.all()).value() != before) solve();
}

void ReviewSession::tell_of_unsaved(Monitor& monitor) const {
  const std::lock_guard lock(mutex_);
  if (scribbles_.saved()) return;
  if (scribbles_.drafted())
    monitor.warning(fmt::format(
        "some strokes were not saved; they are kept in {}, and the same command brings them back",
        scribbles_.draft().string()));
  else
    monitor.warning(fmt::format(
        "some strokes were not saved, and {} cannot be written; these are all the constraints:\n{}",
        scribbles_.draft().string(), format_constraints(scribbles_.all())));
}

void ReviewSession::start(std::function<void(Engine&)> work) {
  if (worker_->thread.joinable()) worker_->thread.join();
  ++changes_;
  worker_->tell("waiting", "");
  worker_->thread = std::thread([this, work = std::move(work)] {
    std::string failure;
    try {
      const Lease lease(store_.path(), Lease::Kind::exclusive, *worker_);
      Engine engine(store_, resources_, *worker_);
      work(engine);
      load(engine);
    } catch (const std::exception& error) {
      failure = error.what();
    }
    worker_->tell("", failure);
  });
}

void ReviewSession::follow_store() {
  const std::lock_guard lock(mutex_);
  if (worker_->busy()) return;
  Json note = read_json_note(store_, "mesh");
  // A run that reads other scans leaves the store without a mesh for a while.
  if (note.empty() || note == seen_note_) return;
  seen_note_ = std::move(note);
  following_ = true;
  refined_.reset();
  start([](Engine&) {});
}

void ReviewSession::refine() {
  const std::lock_guard lock(mutex_);
  if (worker_->busy())
    throw UsageError(following_ ? "the mesh of another run is still being loaded"
                                : "a refinement is still running",
                     "wait for it");
  save();
  following_ = false;
  refined_ = fingerprint_of(scribbles_.all()).value();
  start([this, file = scribbles_.file()](Engine& engine) {
    // Read only now, with the lease: a batch run may have changed them while this one waited.
    const Json last = read_json_note(store_, "mesh");
    if (last.value("review", "").empty())
      throw UsageError("another run has replaced the mesh, and not by --method field",
                       "reconstruct this store with that method");
    ReconstructOptions noted = options_of_note(last);
    noted.method = "field";
    noted.constraints = file;
    ReconstructOptions options = noted;
    options.inputs = {store_.path()};
    options.resources = resources_;
    options.exporting = uncropped(noted.exporting);
    options.products = {};
    const PointsNote note = read_points_note(store_);
    run_repairing(
        engine,
        [&] {
          write_mesh_note(store_, reconstruct_points(engine, note.scans, note.points, options),
                          noted);
        },
        [&](const StageFolder& stage) { return is_rebuildable(store_, stage); });
  });
}

}  // namespace ashlar
