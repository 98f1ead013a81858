#pragma once

// The injections of stored runs: how they are addressed, and read quickly for a campaign.

#include <map>

#include "storage/store/journal_reader.hpp"

namespace driftd {

/// Adds a run's next injection to what it can be found by.
void note_injection(const std::string& name, const std::string& campaign, store::AnalysedRun& run);

/// The run with its `part`, and with that part's own sample, time and totals. Throws a not_found
/// Error.
v1::Run as_injection(const Store& store, v1::Run run, std::uint32_t part);

/// The sample of each part, from part 1. A chromatogram, or a run of one sample, has none.
std::vector<std::string> part_names(const Store& store, std::uint64_t run_id);

/// As find_run, or else one injection: by its name, or as RUN/PART, RUN/WELL or RUN/NAME. Of
/// several that answer to it, the latest. Throws a not_found Error.
v1::Run find_run_or_injection(const Store& store, const std::string& text);

/// By part.
std::map<std::uint32_t, std::uint32_t> latest_revisions(const Store& store, std::uint64_t run_id);

/// With only the rows of targets, which spares it taking the others apart. Throws a not_found or a
/// damaged Error.
v1::Results target_results(const Store& store, std::uint64_t run_id, std::uint32_t part,
                           std::uint32_t revision);

}  // namespace driftd
