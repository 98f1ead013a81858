#pragma once

#include <malloc.h>
#include <sys/mman.h>

#include <memory>

namespace driftd {

/// By default every frame's buffers go back to the system, and are faulted in again for the next.
/// A program calls this before it starts any thread.
inline void keep_freed_memory() {
  mallopt(M_MMAP_THRESHOLD, 8 << 20);   // NOLINT(concurrency-mt-unsafe)
  mallopt(M_TRIM_THRESHOLD, 24 << 20);  // NOLINT(concurrency-mt-unsafe)
}

/// Has the system provide the pages of a stretch that is about to be written, in one call instead
/// of one fault for each. Where it cannot, they come as usual.
inline void fault_in(void* memory, std::size_t bytes) {
  constexpr std::size_t page = 4096;
  if (std::align(page, 8 * page, memory, bytes) != nullptr)
    madvise(memory, bytes / page * page, MADV_POPULATE_WRITE);
}

}  // namespace driftd
