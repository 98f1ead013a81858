#pragma once

#include <malloc.h>

namespace driftd {

/// By default every frame's buffers go back to the system, and are faulted in again for the next.
/// A program calls this before it starts any thread.
inline void keep_freed_memory() {
  mallopt(M_MMAP_THRESHOLD, 8 << 20);   // NOLINT(concurrency-mt-unsafe)
  mallopt(M_TRIM_THRESHOLD, 24 << 20);  // NOLINT(concurrency-mt-unsafe)
}

}  // namespace driftd
