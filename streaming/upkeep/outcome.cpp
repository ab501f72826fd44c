#include "streaming/upkeep/outcome.hpp"

#include <fmt/core.h>

#include <thread>

#include "streaming/upkeep/lease.hpp"
#include "streaming/upkeep/store_notes.hpp"

namespace ashlar {
namespace {

/// Blanks, until a failure that cannot have a file of its own is written over them. That takes no
/// new block and no new name, and so works on most full disks and spent quotas.
constexpr const char* reserve_note = "reserve";
constexpr std::size_t reserve_bytes = 4000;

/// The pauses between them double, and add up to 6 s.
constexpr int most_tries = 7;
constexpr double first_pause_seconds = 0.1;

void forget_failures(const Store& store) {
  for (const std::string& name : store.notes("failure-")) store.remove_note(name);
  store.remove_note(reserve_note);
}

}  // namespace

void clear_outcome(const Store& store) {
  store.remove_note("done");
  store.remove_note(cancelled_note);
  store.disband_crew();
  forget_failures(store);
  store.write_note(reserve_note, std::string(reserve_bytes, ' '));
}

void note_success(const Store& store, bool temporary) {
  if (!temporary) link_root(store);
  store.write_note("done", temporary ? R"({"temporary": true})" : "{}");
  forget_failures(store);
  if (temporary) store.remove();
}

void remove_if_served(const Store& store) {
  if (read_json_note(store, "done").value("temporary", false)) store.remove();
}

void note_failure(const Store& store, const std::exception& error, const FailureSite& site) {
  Json note{{"status", exit_status_of(error)},
            {"message", error.what()},
            {"host", host_name()},
            {"log", site.log.empty() ? Json() : Json(site.log.string())}};
  if (site.has_peers && is_passing(error_code_of(error))) note["passing"] = true;
  try {
    return store.write_note("failure-" + Fingerprint::of(error.what()).hex(), to_text(note));
  } catch (const IoError&) {
    note["message"] = std::string(error.what()).substr(0, reserve_bytes / 4);
  }
  try {
    std::string text = to_text(note);
    text.resize(reserve_bytes, ' ');
    File reserve = File::open_to_update(store.note_path(reserve_note));
    reserve.write_at(0, std::as_bytes(std::span(text)));
    reserve.sync();
  } catch (const IoError&) {
    // `status` finds out for itself that the store takes no writes.
  }
}

void noting_failure(const Store& store, const FailureSite& site,
                    const std::function<void()>& work) {
  try {
    work();
  } catch (const Stopped&) {
    throw;
  } catch (const std::exception& error) {
    note_failure(store, error, site);
    throw;
  }
}

std::vector<Json> noted_failures(const Store& store) {
  std::vector<std::string> names = store.notes("failure-");
  names.emplace_back(reserve_note);
  std::vector<Json> failures;
  for (const std::string& name : names) {
    if (Json note = read_json_note(store, name); !note.empty()) failures.push_back(std::move(note));
  }
  return failures;
}

void require_no_failure(const Store& store, bool passing_ones_too) {
  for (const Json& note : noted_failures(store)) {
    if (passing_ones_too || !note.value("passing", false))
      throw Error(ExitStatus(note.value("status", 1)), note.value("message", "a worker failed"));
  }
}

void retrying(const std::function<bool(int code)>& may_pass, Monitor& monitor,
              const std::function<void()>& work, const std::function<std::size_t()>& progress) {
  for (int tries = 1;; ++tries) {
    const std::size_t before = progress ? progress() : 0;
    try {
      return work();
    } catch (const std::exception& error) {
      if (progress && progress() != before) tries = 1;
      if (tries == most_tries || !may_pass(error_code_of(error))) throw;
      const std::string_view text = error.what();
      monitor.warning(fmt::format("{}; trying again", text.substr(0, text.find(";\n"))));
    }
    std::this_thread::sleep_for(
        std::chrono::duration<double>(std::ldexp(first_pause_seconds, tries - 1)));
    if (monitor.stop_requested()) throw Stopped();
  }
}

Cancellable::Cancellable(const Store& store, Monitor& next)
    : Relay(next), note_(store.note_path(cancelled_note)) {}

bool Cancellable::stop_requested() const {
  constexpr double seconds_between_looks = 1;
  if (const double now = age_.seconds(); !cancelled_ && now >= next_look_) {
    next_look_ = now + seconds_between_looks;
    refresh_folder(note_.parent_path());
    std::error_code unknown;
    if (std::filesystem::exists(note_, unknown)) cancelled_ = true;
  }
  return cancelled_ || Relay::stop_requested();
}

}  // namespace ashlar
