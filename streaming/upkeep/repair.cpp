#include "streaming/upkeep/repair.hpp"

#include <fmt/core.h>

#include <map>

#include "storage/file_checksum.hpp"
#include "streaming/upkeep/store_notes.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;
using CanRebuild = std::function<bool(const StageFolder&)>;

/// Damage that keeps coming back is the disk's.
constexpr int most_repairs = 8;

/// Whether the file is whole after all: a read went wrong, or someone has put a good copy back.
bool is_false_alarm(const DamagedShard& damage) {
  return !damage.dropped() && is_sound_shard(damage.file());
}

void reopen(Engine& engine, const DamagedShard& damage) {
  if (!damage.dropped()) {
    engine.monitor().warning(
        fmt::format("{}: {}; rebuilding it", damage.file().string(), damage.cause()));
  }
  const StageFolder stage(damage.file().parent_path());
  if (damage.dropped()) engine.spare(stage);
  stage.reopen(damage.file());
}

void mend_noted_damage(Engine& engine, const CanRebuild& can_rebuild) {
  const Store& store = engine.store();
  for (const std::string& name : store.notes("damage-")) {
    const Json note = read_json_note(store, name);
    if (note.contains("stage")) {
      const StageFolder stage = store.stage(note["stage"]);
      if (!can_rebuild(stage)) continue;
      // A note must not be able to name anything but a shard.
      const fs::path file = stage.path() / note.value("file", "");
      const std::vector<fs::path> shards = stage.shards();
      const bool present = std::find(shards.begin(), shards.end(), file) != shards.end();
      const DamagedShard damage(present ? file : stage.path() / seal_name, note.value("cause", ""));
      if (!present || !is_false_alarm(damage)) reopen(engine, damage);
    }
    store.remove_note(name);
  }
}

}  // namespace

void note_damage(const Store& store, const DamagedShard& damage) {
  const std::string stage = damage.file().parent_path().filename();
  const std::string file = damage.file().filename();
  store.write_note("damage-" + Fingerprint::of(stage, file).hex(),
                   to_text({{"stage", stage}, {"file", file}, {"cause", damage.cause()}}));
}

void run_repairing(Engine& engine, const std::function<void()>& pipeline,
                   const CanRebuild& can_rebuild) {
  if (engine.leads()) mend_noted_damage(engine, can_rebuild);
  std::map<fs::path, int> repairs;
  while (true) {
    try {
      pipeline();
      return engine.finish_dropping(true);
    } catch (const DamagedShard& damage) {
      // Its inputs may just have been dropped. If not, the leader will meet the damage too.
      if (engine.follows()) throw;
      engine.finish_dropping();
      const StageFolder stage(damage.file().parent_path());
      const bool persists = ++repairs[damage.file()] > most_repairs;
      if (is_false_alarm(damage)) {
        if (!persists) continue;
        throw IoError(damage.file(), damage.cause() + ", though the file's own checksum is right",
                      "if it was copied from another store, delete it and run again; "
                      "otherwise check the disk and the memory");
      }
      if (persists || !can_rebuild(stage)) throw;
      if (!engine.leads()) {
        note_damage(engine.store(), damage);
        throw Handover({stage.id()});
      }
      reopen(engine, damage);
    }
  }
}

}  // namespace ashlar
