#pragma once

#include "driftd/v1/control.pb.h"
#include "storage/store/store.hpp"

// The requests that only read the store. Each fills in the reply, or throws an Error.
namespace driftd::queries {

void runs(const Store& store, const v1::RunsRequest& request, v1::Reply& reply);
/// Only those that are stored.
void results(const Store& store, const v1::Run& run, const v1::ResultsRequest& request,
             v1::Reply& reply);
void events(const Store& store, const v1::EventsRequest& request, v1::Reply& reply);
void calibrations(const Store& store, v1::Reply& reply);
void alerts(const Store& store, bool cleared_too, v1::Reply& reply);
void records(const Store& store, const v1::RecordsRequest& request, v1::Reply& reply);

/// Whether any of its results has the flag `alert`.
bool made_under_alert(const v1::Reply& reply);
/// The alerts that the run raised, or that were active on its instrument while it lasted.
void alerts_of_run(const Store& store, const v1::Run& run, v1::Reply& reply);

/// Adds to the reply's results what the request asks for beside them.
void add_extras(const Store& store, const v1::ResultsRequest& request, v1::Reply& reply);

}  // namespace driftd::queries
