#include "streaming/upkeep/lease.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <fstream>
#include <random>
#include <sstream>

#include "streaming/upkeep/store_notes.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

/// Workers need not read each other's leases to know that they may go on.
constexpr const char* worker_prefix = "lease-worker-";

/// Names the set of processes that can see each other: containers share a host name, or a kernel.
std::string process_space() {
  std::string boot;
  std::ifstream("/proc/sys/kernel/random/boot_id") >> boot;
  std::error_code ignored;
  return boot + fs::read_symlink("/proc/self/ns/pid", ignored).string();
}

/// When a process started, which tells it from a later one with its number. Empty if it has ended.
std::string start_of(int pid) {
  std::string line;
  std::getline(std::ifstream(fmt::format("/proc/{}/stat", pid)), line);
  std::istringstream fields(line.substr(line.rfind(')') + 1));
  std::string state;
  std::string start;
  fields >> state;
  for (int field = 4; field <= 22; ++field) fields >> start;
  return state == "Z" ? "" : start;
}

/// \param own when this process last touched its own lease, if it has one. That is by the clock
/// which
///        stamps all files from this machine: its own, or the file server's.
std::optional<LeaseHolder> holder_of(const Store& store, const std::string& name,
                                     std::optional<fs::file_time_type> own, const Pulse& pulse) {
  const Json lease = read_json_note(store, name);
  std::error_code gone;
  const fs::file_time_type touched = fs::last_write_time(store.note_path(name), gone);
  if (is_passing(gone.value())) throw IoError(store.note_path(name), "read", gone.value());
  if (gone || lease.empty()) return std::nullopt;
  const LeaseHolder holder{lease.value("host", ""), lease.value("pid", 0),
                           lease.value("worker", false)};
  const bool visible =
      lease.value("space", "") == process_space() && lease.value("user", 0U) == ::getuid();
  const std::chrono::duration<double> age =
      own.value_or(fs::file_time_type::clock::now()) - touched;
  const bool heard =
      !has_lapsed(store.note_path(name), touched, age.count(), visible && own, pulse);
  const bool alive =
      visible ? start_of(holder.pid) == lease.value("start", "?") && (heard || !holder.worker)
              : heard;
  return alive ? std::optional(holder) : std::nullopt;
}

/// Writes our lease. \return someone who stands in its way, in which case it is withdrawn
std::optional<LeaseHolder> try_lease(const Store& store, const std::string& own, bool worker,
                                     const Pulse& pulse) {
  store.write_note(own, to_text({{"host", host_name()},
                                 {"pid", ::getpid()},
                                 {"worker", worker},
                                 {"user", ::getuid()},
                                 {"space", process_space()},
                                 {"start", start_of(::getpid())}}));
  const fs::file_time_type now = fs::last_write_time(store.note_path(own));
  for (const std::string& name : store.notes(lease_prefix)) {
    if (name == own || (worker && name.starts_with(worker_prefix))) continue;
    std::optional<LeaseHolder> holder = holder_of(store, name, now, pulse);
    if (!holder) {
      store.remove_note(name);
    } else if (!worker || !holder->worker) {
      store.remove_note(own);
      return holder;
    }
  }
  return std::nullopt;
}

Store open_for(const fs::path& path, Lease::Kind kind) {
  return kind == Lease::Kind::creating ? Store::open_or_create(path) : Store::open(path);
}

}  // namespace

std::string host_name() {
  std::array<char, 256> name{};
  ::gethostname(name.data(), name.size() - 1);
  return name.data();
}

std::vector<LeaseHolder> live_leases(const Store& store, const Pulse& pulse) {
  for (const Stopwatch watching;;
       std::this_thread::sleep_for(std::chrono::duration<double>(pulse.period / 4))) {
    std::vector<LeaseHolder> holders;
    bool in_doubt = false;
    const bool long_enough = watching.seconds() > pulse.proof() + pulse.period / 4;
    for (const std::string& name : store.notes(lease_prefix)) {
      const std::optional<LeaseHolder> holder = holder_of(store, name, {}, pulse);
      if (!holder) continue;
      holders.push_back(*holder);
      std::error_code gone;
      const std::chrono::duration<double> age =
          fs::file_time_type::clock::now() - fs::last_write_time(store.note_path(name), gone);
      in_doubt = in_doubt || (!gone && age.count() >= pulse.longest_silence);
    }
    if (!in_doubt || long_enough) return holders;
  }
}

Lease::Lease(const fs::path& store, Kind kind, Monitor& monitor, Pulse pulse)
    : store_(open_for(store, kind)), pulse_(pulse) {
  std::random_device random;
  for (bool announced = false;; store_ = open_for(store, kind)) {
    // A new name each time: a rival that found the last one withdrawn may be about to delete it.
    name_ = fmt::format("{}{:08x}{:08x}", kind == Kind::worker ? worker_prefix : lease_prefix,
                        random(), random());
    std::optional<LeaseHolder> rival;
    try {
      rival = try_lease(store_, name_, kind == Kind::worker, pulse_);
    } catch (const std::exception&) {
      store_.remove_note(name_);
      // The run before has just finished, and removed its store.
      if (fs::exists(store)) throw;
      continue;
    }
    if (!rival) break;
    if (!std::exchange(announced, true)) {
      monitor.note(fmt::format("{}: waiting for process {} on {}, which is using this store",
                               store.string(), rival->pid, rival->host));
    }
    // At random, or two that withdrew for each other would meet again.
    std::this_thread::sleep_for(std::chrono::milliseconds(200 + random() % 800));
    if (monitor.stop_requested()) throw Stopped();
  }
  try {
    store_ = open_for(store, kind);
  } catch (const std::exception&) {
    release();
    throw;
  }
  heartbeat_.emplace(store_.note_path(name_), pulse_, kind == Kind::worker);
}

Lease::~Lease() { release(); }

void Lease::release() const noexcept {
  store_.remove_note(name_);
  try {
    if (Store::is_store(store_.path())) return;
    for (const fs::path& file : list_folder(store_.path())) {
      const std::string name = target_of_temporary(file.filename().native()).value_or("");
      if (name.starts_with(fmt::format("ashlar-{}", worker_prefix))) ::unlink(file.c_str());
    }
    for (const std::string& name : workers()) {
      if (!holder_of(store_, name, {}, pulse_)) store_.remove_note(name);
    }
    store_.remove_empty_folders();
  } catch (const std::exception&) {
    // They stand in nobody's way.
  }
}

std::vector<std::string> Lease::workers() const { return store_.notes(worker_prefix); }

bool Lease::alive(const std::string& name) const {
  std::error_code gone;
  const fs::file_time_type now = fs::last_write_time(store_.note_path(name_), gone);
  if (is_passing(gone.value())) throw IoError(store_.note_path(name_), "read", gone.value());
  // One that was struck off itself is no judge of the others.
  if (gone || name == name_) return !gone || name != name_;
  if (!name.starts_with(worker_prefix)) return false;
  if (holder_of(store_, name, now, pulse_)) return true;
  store_.remove_note(name);
  return false;
}

}  // namespace ashlar
