#pragma once

#include <map>
#include <mutex>

#include "acquisition/identification/library_index.hpp"
#include "driftd/v1/control.pb.h"
#include "storage/store/store.hpp"

namespace driftd {

/// The libraries that every run is searched against: those that the configuration names, and those
/// in the store. Any thread may use it.
class LibraryCatalogue {
 public:
  /// `store` must outlive it.
  explicit LibraryCatalogue(Store& store);

  void configure(Libraries configured);
  /// Makes the request's change, if it has one, and returns once that is stored. Throws an Error.
  void change(const v1::LibrariesRequest& request);

  [[nodiscard]] Libraries all() const;
  void describe(v1::Reply& reply) const;

 private:
  Store& store_;
  mutable std::mutex mutex_;
  Libraries configured_;
  std::map<std::string, std::shared_ptr<const LibraryIndex>> stored_;
};

}  // namespace driftd
