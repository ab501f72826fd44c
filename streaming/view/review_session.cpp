#include "streaming/view/review_session.hpp"

#include "src/io/read/constraint_file.hpp"
#include "src/io/write/encodings.hpp"
#include "src/mesh/edit/islands.hpp"
#include "src/methods/field/refinement.hpp"
#include "streaming/align/balancing.hpp"
#include "streaming/export/tile_folder.hpp"
#include "streaming/methods/field/coarse.hpp"
#include "streaming/options/settings.hpp"
#include "streaming/run/pipeline.hpp"
#include "streaming/upkeep/lease.hpp"
#include "streaming/upkeep/repair.hpp"
#include "streaming/upkeep/store_notes.hpp"

namespace ashlar {
namespace {

constexpr std::size_t shown_points = 200'000;

bool is_rebuildable(const Store& store, const StageFolder& stage) {
  return stage.id() != noted_stage(store, "points") &&
         stage.id() != read_json_note(store, "points").value("catalogue", "");
}

float interpolate(const Grid<float>& values, Vec3d p) {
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

}  // namespace

class ReviewSession::Refinement : public Monitor {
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

  std::atomic<bool> cancelled = false;
  std::thread thread;

 private:
  mutable std::mutex mutex_;
  Json state_{{"stage", ""}, {"failure", ""}};
};

ReviewSession::ReviewSession(const std::filesystem::path& store, std::filesystem::path constraints,
                             Resources resources, Monitor& monitor, bool texture)
    : store_(Store::open(store)),
      file_(std::move(constraints)),
      resources_(resources),
      texture_(
          texture ||
          read_json_note(store_, "mesh").value("settings", Json::object()).value("texture", false)),
      refinement_(std::make_unique<Refinement>()) {
  const Lease lease(store, Lease::Kind::exclusive, monitor);
  Engine engine(store_, resources_, monitor);
  monitor.enter(Step::writing, {});
  load(engine);
}

ReviewSession::~ReviewSession() {
  refinement_->cancelled = true;
  if (refinement_->thread.joinable()) refinement_->thread.join();
}

void ReviewSession::load(Engine& engine) {
  const StoredMesh mesh = read_mesh_note(store_);
  const PointsNote stored = read_meshed_points(store_);
  const StoredPoints& points = stored.points;
  Survey survey;
  Tileset tileset;
  const auto make_tiles = [&] {
    survey = survey_points(engine, points);
    balance_colours(engine, stored.scans, points, {}, survey);
    AttributedMesh attributed =
        add_attributes(engine, mesh, points, survey, {.tiles = "3dtiles", .texture = texture_},
                       usual_rounding(engine, mesh));
    attributed.crs.clear();
    tileset = make_tileset(engine, attributed, {});
  };
  run_repairing(engine, make_tiles, [&](const StageFolder& stage) {
    return !noted_stages(store_).contains(stage.id());
  });

  const std::lock_guard lock(mutex_);
  note_ = read_json_note(store_, "mesh");
  note_["faces"] = mesh.pieces.totals().faces;
  tileset_ = std::move(tileset);
  fields_ = points.fields;
  if (!points_.empty()) return;
  survey_ = survey;
  origin_ = (survey.extent.low + survey.extent.high) / 2;
  points_ = sample_points(points.leaves, shown_points);
  const std::string review = note_.value("review", "");
  if (review.empty()) return;
  ReconstructOptions last;
  settings_from_json(note_["settings"], last);
  if (file_.empty())
    file_ = last.constraints.empty() ? store_.path() / "constraints.txt" : last.constraints;
  if (std::filesystem::exists(file_))
    constraints_ = ConstraintFile(file_).for_scan(survey.extent, mesh.voxel());
  field_ = std::make_unique<field::CoarseField>(
      field::load_coarse_scan(field::CoarseLayer(AnyLayer(store_.stage(review).path()))));
  solve();
}

void ReviewSession::solve() {
  field_->scribble(constraints_);
  preview_ = field::zero_mesh(field_->values(), field_->values().box().grown(-2));
  live_regions_ = field_->weak_regions();
}

Json ReviewSession::state() const {
  const std::lock_guard lock(mutex_);
  Json state{{"name", std::filesystem::weakly_canonical(store_.path()).filename().string()},
             {"mesh", note_["stage"]},
             {"method", note_.value("method", "crust")},
             {"voxel", note_["voxel"]},
             {"faces", note_["faces"]},
             {"genus", note_.value("genus", Json())},
             {"origin", origin_},
             {"size", survey_.extent.size()},
             {"field", nullptr}};
  state["attributes"] = Json::array();
  for (const PointField& field : fields_)
    state["attributes"].push_back(
        {{"name", field.name}, {"label", field.label}, {"origin", field.origin}});
  if (!field_) return state;
  // The batch run saw finer levels too.
  std::vector<WeakRegion> regions = live_regions_;
  for (const Json& r : note_["weak_regions"])
    regions.push_back(
        {r["position"], r["tablet"]["normal"], r["value"], r["radius"], r["weakness"]});
  std::erase_if(regions,
                [&](const WeakRegion& region) { return field::settled(region, constraints_); });
  Json constraints = Json::array();
  for (const Constraint& c : constraints_)
    constraints.push_back({{"centre", c.centre}, {"inside", c.inside}, {"radius", c.radius}});
  const auto components =
      std::ssize(label_parts({preview_.vertices, {}, preview_.faces, {}}, 0).parts.weights);
  state["field"] = {
      {"voxel", field_->placement().voxel},
      {"components", components},
      {"genus", components - (std::ssize(preview_.vertices) - std::ssize(preview_.faces) / 2) / 2},
      {"regions", field::rank_and_merge(std::move(regions), 100)},
      {"constraints", constraints},
      {"file", file_.string()},
      {"saved", saved_},
      {"refinement", refinement_->state()}};
  return state;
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
  if (constraints.size() > most_constraints ||
      !std::ranges::all_of(constraints, [&](const Constraint& c) {
        return c.radius > 0 && concerns(c, survey_.extent);
      }))
    throw UsageError("a scribble lies far from the scan, or is too large",
                     "draw nearer to it, with a smaller brush");
  constraints_ = std::move(constraints);
  saved_ = false;
  solve();
}

void ReviewSession::save() {
  const std::lock_guard lock(mutex_);
  require_field();
  write_text_file(file_, format_constraints(constraints_));
  saved_ = true;
}

void ReviewSession::refine() {
  const std::lock_guard lock(mutex_);
  if (!refinement_->state()["stage"].get<std::string>().empty())
    throw UsageError("a refinement is still running", "wait for it");
  save();
  if (refinement_->thread.joinable()) refinement_->thread.join();
  ReconstructOptions options{.inputs = {store_.path()}, .resources = resources_};
  settings_from_json(note_["settings"], options);
  options.method = "field";
  options.constraints = file_;
  options.exporting = {};
  refinement_->tell("waiting", "");
  refinement_->thread = std::thread([this, options] {
    try {
      const Lease lease(store_.path(), Lease::Kind::exclusive, *refinement_);
      Engine engine(store_, resources_, *refinement_);
      const PointsNote note = read_points_note(store_);
      run_repairing(
          engine,
          [&] {
            write_mesh_note(store_, reconstruct_points(engine, note.scans, note.points, options),
                            options);
          },
          [&](const StageFolder& stage) { return is_rebuildable(store_, stage); });
      load(engine);
      refinement_->tell("", "");
    } catch (const std::exception& error) {
      refinement_->tell("", error.what());
    }
  });
}

}  // namespace ashlar
