#include "storage/store/crash_guard.hpp"

#include <csetjmp>
#include <csignal>

namespace driftd::lmdb {
namespace {

thread_local sigjmp_buf* way_out = nullptr;
struct sigaction usual_segv;
struct sigaction usual_bus;

void on_fault(int number, siginfo_t* facts, void* context) {
  const bool sent = facts->si_code <= 0;
  // ThreadSanitizer blocks every signal in a handler, and the jump would leave them so.
  pthread_sigmask(SIG_SETMASK, &static_cast<ucontext_t*>(context)->uc_sigmask, nullptr);
  if (!sent) give_up_call();
  // The instruction runs again, and meets whatever was there before.
  sigaction(number, number == SIGSEGV ? &usual_segv : &usual_bus, nullptr);
  if (sent) raise(number);
}

bool catch_faults() {
  struct sigaction action {};
  action.sa_sigaction = on_fault;
  action.sa_flags = SA_SIGINFO | SA_NODEFER | SA_ONSTACK;
  return sigaction(SIGSEGV, &action, &usual_segv) + sigaction(SIGBUS, &action, &usual_bus) == 0;
}

}  // namespace

void give_up_call() {
  if (way_out != nullptr) siglongjmp(*way_out, 1);
}

bool survives(void (*call)(void*), void* context) {
  [[maybe_unused]] static const bool caught = catch_faults();
  sigjmp_buf here;
  if (sigsetjmp(here, 0) != 0) {
    way_out = nullptr;
    return false;
  }
  way_out = &here;
  call(context);
  way_out = nullptr;
  return true;
}

}  // namespace driftd::lmdb
