#include "streaming/engine/durability.hpp"

namespace ashlar {

Durability::Durability(const Store& store, bool alone)
    : deferring_(alone && is_on_own_disk(store.path())), fresh_(store.stages().empty()) {}

bool Durability::little_to_lose() const {
  constexpr double little_seconds = 120;
  return fresh_ && age_.seconds() < little_seconds;
}

Sync Durability::sync() const {
  return !deferring_ ? Sync::before_naming : little_to_lose() ? Sync::later : Sync::soon;
}

void Durability::note_sealed(const StageFolder& stage) {
  if (deferring_) unsynced_.push_back(stage);
}

void Durability::before_dropping() {
  if (!little_to_lose()) settle();
}

void Durability::settle() {
  for (const StageFolder& stage : unsynced_) stage.make_durable();
  unsynced_.clear();
}

}  // namespace ashlar
