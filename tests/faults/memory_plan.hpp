#pragma once

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <atomic>
#include <cstdint>

namespace driftd::test {

/// Which of the analysis's allocations fail. A test and its daemon share it through a file.
struct MemoryPlan {
  enum Effect : std::uint8_t { refusal, crash, hang };

  /// Smaller ones are not counted.
  std::atomic<std::uint64_t> least_bytes;
  std::atomic<std::uint64_t> counted;
  /// On that count.
  std::atomic<std::uint64_t> first;
  std::atomic<std::uint64_t> end;
  std::atomic<Effect> effect;

  /// Makes the file if need be, with a plan in which nothing fails. Null if it cannot.
  static MemoryPlan* map(const char* path) {
    const int file = ::open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (file < 0 || ::ftruncate(file, sizeof(MemoryPlan)) != 0) return nullptr;
    void* memory = ::mmap(nullptr, sizeof(MemoryPlan), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    ::close(file);
    return memory == MAP_FAILED ? nullptr : static_cast<MemoryPlan*>(memory);
  }
};

}  // namespace driftd::test
