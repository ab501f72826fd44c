#include "streaming/engine/crew.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <random>
#include <thread>

#include "src/base/file.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

/// The lead is a claim like any other. Its rounds are the terms of the leaders.
constexpr std::size_t lead_item = 0;
/// A claim that has had no name in it for this long was cut short.
constexpr double nameless_seconds = 2;
constexpr double seconds_between_roll_calls = 0.2, seconds_between_sweeps = 30;
/// Of the time waited so far. So much is lost, at worst, by looking too late.
constexpr double pause_share = 0.1;
constexpr double least_pause_seconds = 0.004, longest_pause_seconds = 1;
/// However large the crew, its waiting workers ask no more of the metadata server.
constexpr double most_looks_a_second = 2000;
constexpr std::size_t serial_digits = 8;

/// Offers have odd numbers, and notices even ones.
void post(const Store& store, const std::string& stage, bool is_notice) {
  const unsigned serial = (std::random_device()() & ~1U) | unsigned(!is_notice);
  (void)File::open_to_write(store.crew_folder() /
                            fmt::format("{}{:0{}x}{}", offer_prefix, serial, serial_digits, stage));
}

}  // namespace

Crew::Crew(Store store, const Roster& roster, const Monitor& monitor, double idle_seconds,
           Stopwatch& since_work)
    : store_(std::move(store)),
      roster_(roster),
      monitor_(monitor),
      idle_seconds_(idle_seconds),
      since_work_(since_work) {}

std::optional<Claim> Crew::last_term() const {
  const std::map<std::size_t, int> rounds = last_rounds(list_folder(store_.crew_folder()));
  return rounds.contains(lead_item) ? std::optional(Claim{lead_item, rounds.at(lead_item)})
                                    : std::nullopt;
}

bool Crew::forsaken(const fs::path& folder, Claim claim, double seconds) const {
  const std::optional<std::string> owner = claim.owner(folder);
  return owner ? !roster_.alive(*owner) : seconds > nameless_seconds;
}

bool Crew::has_leader() {
  since_leader_seen_ = {};
  const std::optional<Claim> term = last_term();
  if (term_seen_.first != (term ? term->round : -1)) term_seen_ = {term ? term->round : -1, {}};
  return term && !forsaken(store_.crew_folder(), *term, term_seen_.second.seconds());
}

bool Crew::stand_for_leader() {
  if (leads() || has_leader()) return leads();
  // Not its parents, for the store may just have been removed.
  fs::create_directory(store_.crew_folder());
  const Claim term{lead_item, term_seen_.first + 1};
  if (!term.take(store_.crew_folder(), roster_.own_name())) return false;
  term_ = term.round;
  withdraw_offer();
  return true;
}

std::pair<std::size_t, std::size_t> Crew::rank() {
  const std::vector<std::string> names = roster_.workers();
  size_ = std::max<std::size_t>(names.size(), 1);
  return {(std::ranges::lower_bound(names, roster_.own_name()) - names.begin()) % size_, size_};
}

void Crew::give_notice(const std::string& stage) const { post(store_, stage, true); }

void Crew::offer(const std::string& stage, std::size_t tasks) {
  // The dead would keep their turns of the tasks, and leave them to the last.
  if (!since_sweep_ || since_sweep_->seconds() > seconds_between_sweeps) {
    for (const std::string& name : roster_.workers()) (void)roster_.alive(name);
    since_sweep_.emplace();
  }
  withdraw_offer();
  post(store_, stage, false);
  if (on_offer) on_offer(tasks);
}

void Crew::withdraw_offer() const {
  for (const fs::path& file : list_folder(store_.crew_folder())) {
    if (file.filename().native().starts_with(offer_prefix)) fs::remove(file);
  }
}

std::optional<Crew::Offer> Crew::current_offer() const {
  const std::size_t head = std::string_view(offer_prefix).size() + serial_digits;
  for (const fs::path& file : list_folder(store_.crew_folder())) {
    if (const std::string name = file.filename();
        name.starts_with(offer_prefix) && name.size() > head)
      return Offer{name, name.substr(head),
                   std::string_view("02468ace").find(name[head - 1]) != std::string_view::npos};
  }
  return std::nullopt;
}

Crew::Offer Crew::await_offer() {
  for (const Stopwatch waited;; pause(waited.seconds())) {
    if (const std::optional<Offer> offer = current_offer(); offer && offer->mark != served)
      return *offer;
  }
}

void Crew::require_standing() {
  const std::unique_lock lock(mutex_, std::try_to_lock);
  if (!lock || since_standing_.seconds() < longest_pause_seconds) return;
  if (!roster_.alive(roster_.own_name()) || (term_ && last_term().value_or(Claim{}).round > *term_))
    throw Regroup();
  since_standing_ = {};
}

void Crew::pause(double waited_seconds) {
  const double least = leads() ? least_pause_seconds
                               : std::max(least_pause_seconds, double(size_) / most_looks_a_second);
  std::this_thread::sleep_for(std::chrono::duration<double>(
      std::max(least, std::min(pause_share * waited_seconds, longest_pause_seconds))));
  if (monitor_.stop_requested()) throw Stopped();
  require_standing();
  if (leads()) return;
  const bool roll_call =
      since_leader_seen_.seconds() > std::max(seconds_between_roll_calls, 10 * least);
  if (idle() || (roll_call && !has_leader())) throw Regroup();
}

}  // namespace ashlar
