#include "daemon/outlets/dispatcher.hpp"

#include <algorithm>

#include "acquisition/support/error.hpp"
#include "storage/store/archive.hpp"

namespace driftd::outlets {

// Only the main thread configures and stops, so `outlets_` needs no lock.
void Dispatcher::configure(const std::vector<OutletSettings>& settings) {
  for (const auto& [name, outlet] : outlets_) {
    if (std::ranges::count(settings, name, &OutletSettings::name) == 0)
      outlet->configure(std::nullopt);
  }
  std::vector<Outlet*> configured;
  for (const OutletSettings& one : settings) {
    if (!outlets_.contains(one.name))
      outlets_.emplace(one.name,
                       std::make_unique<Outlet>(store_, campaigns_, one, last_event(store_)));
    configured.push_back(outlets_.at(one.name).get());
  }
  const std::lock_guard lock(mutex_);
  configured_ = std::move(configured);
  watched_.clear();
  for (std::size_t i = 0; i < settings.size(); ++i) {
    configured_[i]->configure(settings[i]);
    if (settings[i].all_is_well_s > 0) watched_.push_back(configured_[i]);
  }
}

void Dispatcher::wake() {
  const std::lock_guard lock(mutex_);
  for (Outlet* outlet : configured_) outlet->wake();
}

void Dispatcher::all_is_well() {
  const std::lock_guard lock(mutex_);
  for (Outlet* outlet : watched_) outlet->all_is_well();
}

void Dispatcher::describe(v1::Status& status) const {
  const std::lock_guard lock(mutex_);
  for (const Outlet* outlet : configured_) *status.add_outlets() = outlet->state();
}

void Dispatcher::test(const std::string& name, const std::function<void(v1::Reply)>& respond) {
  const std::lock_guard lock(mutex_);
  std::vector<Outlet*> chosen = configured_;
  std::erase_if(chosen, [&](const Outlet* outlet) {
    return !name.empty() && outlet->state().name() != name;
  });
  if (chosen.empty())
    fail(Fault::not_found, "the configuration has no outlet",
         name.empty() ? "" : " named '" + name + "'");
  const auto outcomes = std::make_shared<std::vector<v1::Outlet>>(chosen.size());
  const auto left = std::make_shared<std::atomic<std::size_t>>(chosen.size());
  for (std::size_t i = 0; i < chosen.size(); ++i) {
    chosen[i]->test([=](v1::Outlet outcome) {
      (*outcomes)[i] = std::move(outcome);
      if (--*left > 0) return;
      v1::Reply reply;
      reply.mutable_outlets()->Add(outcomes->begin(), outcomes->end());
      respond(std::move(reply));
    });
  }
}

void Dispatcher::stop() {
  for (const auto& entry : outlets_) entry.second->stop();
}

}  // namespace driftd::outlets
