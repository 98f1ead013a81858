#pragma once

// LMDB trusts its file: on a damaged page it fails an assertion, or follows a wild pointer.
namespace driftd::lmdb {

/// Runs `call(context)`, which may hold nothing that needs destroying. Returns false if it ended
/// in SIGSEGV or SIGBUS, or in give_up_call(). A fault anywhere else ends the program as usual.
bool survives(void (*call)(void*), void* context);

/// Leaves the call that survives() is running on this thread. Returns if there is none.
void give_up_call();

}  // namespace driftd::lmdb
