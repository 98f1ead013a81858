// Preloaded into driftd, this makes the analysis fail on demand. $DRIFTD_FAULTS names a file that
// holds a MemoryPlan.
#include <sys/prctl.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <new>
#include <string_view>

#include "tests/faults/memory_plan.hpp"

namespace {

using driftd::test::MemoryPlan;

MemoryPlan* plan() {
  static MemoryPlan* const mapped = [] {
    const char* path = std::getenv("DRIFTD_FAULTS");  // NOLINT(concurrency-mt-unsafe)
    return path != nullptr ? MemoryPlan::map(path) : nullptr;
  }();
  return mapped;
}

/// The threads that the analyst shares its work with bear the program's name, as the main one does.
bool is_analysing() {
  std::array<char, 16> name{};
  prctl(PR_GET_NAME, name.data());
  const std::string_view thread = name.data();
  return thread == "analyst" || thread == "ion search" ||
         (thread == "driftd" && gettid() != getpid());
}

}  // namespace

void* operator new(std::size_t size) {
  MemoryPlan* faults = plan();
  if (faults != nullptr && size >= faults->least_bytes && is_analysing()) {
    const std::uint64_t number = ++faults->counted;
    if (number >= faults->first && number < faults->end) {
      if (faults->effect == MemoryPlan::crash) std::abort();
      while (faults->effect == MemoryPlan::hang) ::pause();
      throw std::bad_alloc();
    }
  }
  if (void* memory = std::malloc(size)) return memory;
  throw std::bad_alloc();
}

void operator delete(void* memory) noexcept {
  std::free(memory);
}

void operator delete(void* memory, std::size_t /*size*/) noexcept {
  std::free(memory);
}
