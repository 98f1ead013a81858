#include "daemon/analysis/library_catalogue.hpp"

#include <algorithm>

#include "daemon/support/log.hpp"
#include "protocol/codec/library.hpp"

namespace driftd {
namespace {

constexpr std::string_view key_prefix = "library ";
constexpr std::size_t most_stored = 16;

}  // namespace

LibraryCatalogue::LibraryCatalogue(Store& store) : store_(store) {
  store.read().scan(
      store.tables().meta, key_prefix, [&](std::string_view key, std::string_view value) {
        if (!key.starts_with(key_prefix)) return false;
        try {
          stored_[std::string(key.substr(key_prefix.size()))] =
              std::make_shared<const LibraryIndex>(from_wire(unsealed<v1::Library>(value)));
        } catch (const Error& error) {
          log::error("the stored ", key, " is damaged; load it again: ", error.what());
        }
        return true;
      });
}

void LibraryCatalogue::configure(Libraries configured) {
  const std::lock_guard lock(mutex_);
  configured_ = std::move(configured);
}

void LibraryCatalogue::change(const v1::LibrariesRequest& request) {
  if (!request.has_load() && request.remove().empty()) return;
  const std::string& name = request.has_load() ? request.load().name() : request.remove();
  std::shared_ptr<const LibraryIndex> index;
  std::string sealed;
  if (request.has_load()) {
    Library library = from_wire(request.load());
    check_library(library);
    index = std::make_shared<const LibraryIndex>(std::move(library));
    sealed = seal(request.load());
  }
  const std::lock_guard lock(mutex_);
  if (!stored_.contains(name)) {
    if (!index && std::ranges::any_of(
                      configured_, [&](const auto& one) { return one->library().name == name; })) {
      fail(Fault::bad_setting, "'", name,
           "' comes from the configuration; take it out of analysis.libraries");
    }
    if (!index) fail(Fault::not_found, "no stored library is named '", name, "'");
    if (stored_.size() == most_stored)
      fail(Fault::over_limit, most_stored, " libraries are stored; remove one");
  }
  auto transaction = store_.write();
  const std::string key = concat(key_prefix, name);
  index ? transaction.put(store_.tables().meta, key, sealed)
        : transaction.erase(store_.tables().meta, key);
  transaction.commit();
  stored_.erase(name);
  if (index) stored_[name] = index;
}

Libraries LibraryCatalogue::all() const {
  const std::lock_guard lock(mutex_);
  Libraries libraries = configured_;
  for (const auto& entry : stored_) libraries.push_back(entry.second);
  return libraries;
}

void LibraryCatalogue::describe(v1::Reply& reply) const {
  const std::lock_guard lock(mutex_);
  const auto add = [&](const LibraryIndex& index, bool stored) {
    v1::LibrarySummary& summary = *reply.add_libraries();
    summary.set_name(index.library().name);
    summary.set_entries(static_cast<std::uint32_t>(index.library().entries.size()));
    summary.set_stored(stored);
  };
  for (const auto& index : configured_) add(*index, false);
  for (const auto& entry : stored_) add(*entry.second, true);
}

}  // namespace driftd
