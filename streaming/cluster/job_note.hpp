// What `submit` leaves in the store for the workers.
#pragma once

#include <vector>

#include "streaming/collection/collection.hpp"
#include "streaming/run/job.hpp"

namespace ashlar {

struct PlannedJob {
  Job job;
  std::vector<Collection::Set> sets;
};

void write_job_note(const Store& store, const PlannedJob& planned);
/// \param own what is 0 comes from the note \throws InputError if there is none
[[nodiscard]] PlannedJob read_job_note(const Store& store, Resources own);

}  // namespace ashlar
