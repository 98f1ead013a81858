#pragma once

#include "storage/store/search/ion_index.hpp"

namespace driftd {

/// Whether it asks for less than every run.
bool narrows(const v1::FindRunsRequest& request);

/// Answers with one page of runs and injections. Without an `index`, it reads the results that it
/// has to judge. `carry_on` is called between runs, and throws to give up.
void find_runs(const Store& store, const IonIndex* index, const v1::FindRunsRequest& request,
               v1::Reply& reply, const std::function<void()>& carry_on);

}  // namespace driftd
