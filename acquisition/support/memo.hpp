#pragma once

#include <cstddef>
#include <memory>
#include <mutex>
#include <string>
#include <unordered_map>

namespace driftd {

/// Remembers what a pure function gave. It forgets all once it is full. Any thread may use it.
template <class Value>
class Memo {
 public:
  explicit Memo(std::size_t most) : most_(most) {}

  /// `key` must hold all that `make` depends on.
  std::shared_ptr<const Value> get(const std::string& key, const auto& make) {
    std::unique_lock lock(mutex_);
    if (const auto found = values_.find(key); found != values_.end()) return found->second;
    lock.unlock();
    auto value = std::make_shared<const Value>(make());
    lock.lock();
    if (values_.size() >= most_) values_.clear();
    values_.emplace(key, value);
    return value;
  }

 private:
  std::size_t most_;
  std::mutex mutex_;
  std::unordered_map<std::string, std::shared_ptr<const Value>> values_;
};

}  // namespace driftd
