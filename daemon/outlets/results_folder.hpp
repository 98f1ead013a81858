#pragma once

// Results as files in a folder. The folder is never created: if it is missing, a share is away.

#include <functional>

#include "daemon/campaigns/campaigns.hpp"
#include "driftd/v1/events.pb.h"
#include "storage/formats/configuration/configuration.hpp"
#include "storage/store/store.hpp"

namespace driftd::outlets {

class ResultsFolder {
 public:
  /// The arguments must outlive it.
  ResultsFolder(const Store& store, Campaigns& campaigns) : store_(store), campaigns_(campaigns) {}

  /// Writes the files that the event calls for, and returns whether there were any. Throws an Error
  /// if one cannot be written. `carry_on` is called during long work, and throws to give up.
  bool write(const OutletSettings& settings, const v1::Event& event,
             const std::function<void()>& carry_on);

 private:
  const Store& store_;
  Campaigns& campaigns_;
  /// The table of amounts is always as of now, so a backlog of wells writes it once.
  std::weak_ptr<const Campaign> written_;
};

void write_test_file(const OutletSettings& settings);

}  // namespace driftd::outlets
