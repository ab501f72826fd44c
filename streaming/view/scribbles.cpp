#include "streaming/view/scribbles.hpp"

#include <algorithm>
#include <set>

#include "src/base/error.hpp"
#include "src/base/file.hpp"
#include "src/io/read/stream/input_stream.hpp"
#include "streaming/model/json.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;
using Balls = std::vector<Constraint>;

/// More strokes than a person takes back. It bounds the memory of a review that a script drives.
constexpr std::size_t most_undone = 1000;

auto ball_key(const Constraint& c) {
  return std::tuple(c.centre.x, c.centre.y, c.centre.z, c.inside, c.radius);
}

auto ball_keys(const Balls& balls) {
  std::set<decltype(ball_key({}))> keys;
  for (const Constraint& ball : balls) keys.insert(ball_key(ball));
  return keys;
}

Balls balls_without(Balls balls, const Balls& others) {
  const auto unwanted = ball_keys(others);
  std::erase_if(balls, [&](const Constraint& ball) { return unwanted.contains(ball_key(ball)); });
  return balls;
}

bool paints_over(const Balls& stroke, const Constraint& old) {
  return std::ranges::any_of(stroke, [&](const Constraint& ball) {
    return ball.inside != old.inside && norm(ball.centre - old.centre) < 2 * ball.radius;
  });
}

Json balls_to_json(const Balls& balls) {
  Json json = Json::array();
  for (const Constraint& c : balls) json.push_back({c.centre, c.inside, c.radius});
  return json;
}

Balls balls_from_json(const Json& json) {
  Balls balls;
  for (const Json& c : json) balls.push_back({c.at(0), c.at(1), c.at(2)});
  return balls;
}

std::string lines_but(const fs::path& file, const std::set<std::uint64_t>& dropped) {
  std::string text;
  InputStream input(file, Content::text);
  std::uint64_t number = 0;
  for (std::string_view line; input.read_line(line);) {
    if (!dropped.contains(++number)) text.append(line).append("\n");
  }
  return text;
}

}  // namespace

Scribbles::Change Scribbles::Change::between(const Balls& before, const Balls& after) {
  return {balls_without(after, before), balls_without(before, after)};
}

Balls Scribbles::Change::applied_to(const Balls& before) const {
  Balls after = balls_without(before, removed);
  std::ranges::copy(balls_without(added, after), std::back_inserter(after));
  return after;
}

Scribbles::Change Scribbles::read_draft(const fs::path& draft) {
  if (!fs::exists(draft)) return {};
  try {
    const Json json = Json::parse(read_text_file(draft));
    return {balls_from_json(json.at("added")), balls_from_json(json.at("removed"))};
  } catch (const Json::exception&) {
    throw InputError(draft, "this file of unsaved strokes is damaged", "delete it");
  }
}

void Scribbles::write_draft() {
  const Change unsaved = Change::between(filed_, all_);
  drafted_ = true;
  std::error_code ignored;
  if (unsaved.empty()) return void(fs::remove(draft(), ignored));
  try {
    write_text_file(draft(), Json{{"added", balls_to_json(unsaved.added)},
                                  {"removed", balls_to_json(unsaved.removed)}}
                                 .dump());
  } catch (const IoError&) {
    drafted_ = false;
  }
}

void Scribbles::open(const fs::path& file, const Bounds& extent, double voxel) {
  const fs::path path = fs::absolute(file);
  Balls filed = fs::exists(path) ? ConstraintFile(path).for_scan(extent, voxel) : Balls();
  const Change drafted = path == file_ ? Change() : read_draft(path.native() + ".unsaved");
  all_ = Change::between(filed_, all_).applied_to(drafted.applied_to(filed));
  if (!drafted.empty()) history_.push_back(drafted);
  std::error_code ignored;
  if (!file_.empty() && path != file_) fs::remove(draft(), ignored);
  file_ = path;
  extent_ = extent;
  voxel_ = voxel;
  filed_ = std::move(filed);
  write_draft();
}

void Scribbles::add(const Balls& stroke) {
  Balls all = all_;
  std::erase_if(all, [&](const Constraint& old) { return paints_over(stroke, old); });
  replace(Change{stroke, {}}.applied_to(all));
}

void Scribbles::replace(Balls all) {
  Change change = Change::between(all_, all);
  if (all.size() > most_constraints || !std::ranges::all_of(change.added, [&](const Constraint& c) {
        return c.radius > 0 && concerns(c, extent_);
      }))
    throw UsageError("a scribble lies far from the scan, or is too large",
                     "draw nearer to it, with a smaller brush");
  if (!change.empty()) history_.push_back(std::move(change));
  if (history_.size() > most_undone) history_.pop_front();
  all_ = std::move(all);
  write_draft();
}

void Scribbles::undo() {
  if (history_.empty()) return;
  all_ = Change{history_.back().removed, history_.back().added}.applied_to(all_);
  history_.pop_back();
  write_draft();
}

bool Scribbles::saved() const { return Change::between(filed_, all_).empty(); }

void Scribbles::save() {
  const Change unsaved = Change::between(filed_, all_);
  const std::string heading = format_constraints({});
  std::string text = heading;
  // If the file has gone, all is written again.
  Balls kept, added = all_;
  if (fs::exists(file_)) {
    const ConstraintFile now(file_);
    const Balls filed = now.for_scan(extent_, voxel_);
    const auto known = ball_keys(filed_), removed = ball_keys(unsaved.removed);
    std::set<std::uint64_t> dropped;
    for (std::size_t i = 0; i < filed.size(); ++i) {
      if (removed.contains(ball_key(filed[i]))) dropped.insert(now.lines[i]);
      if (!known.contains(ball_key(filed[i])) && paints_over(unsaved.added, filed[i]))
        throw InputError(file_, LineNumber{now.lines[i]},
                         "this line was added meanwhile, and contradicts a stroke on the page",
                         "remove the line or undo the stroke, and save again");
    }
    if (fs::file_size(file_) > 0) text = lines_but(file_, dropped);
    kept = balls_without(filed, unsaved.removed);
    added = balls_without(unsaved.added, kept);
  }
  write_text_file(file_, text + format_constraints(added).substr(heading.size()));
  std::ranges::copy(added, std::back_inserter(kept));
  filed_ = all_ = std::move(kept);
  write_draft();
}

}  // namespace ashlar
