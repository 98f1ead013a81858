#include "acquisition/support/workers.hpp"

#include <gtest/gtest.h>

#include <atomic>
#include <deque>
#include <future>
#include <numeric>
#include <stdexcept>
#include <vector>

namespace driftd {
namespace {

TEST(Workers, DoAJobWhileItsCallerGoesOn) {
  Workers workers(2);
  std::promise<void> begun;
  std::promise<int> handed;
  int received = 0;
  Workers::Job job(workers, [&] {
    begun.set_value();
    received = handed.get_future().get();
  });
  begun.get_future().wait();
  handed.set_value(7);
  job.wait();
  EXPECT_EQ(received, 7);
}

TEST(Workers, DoAJobAtOnceWithOneThread) {
  Workers workers(1);
  bool done = false;
  const Workers::Job job(workers, [&] { done = true; });
  EXPECT_TRUE(done);
}

TEST(Workers, DropAJobThatHasNotBegun) {
  Workers workers(2);
  std::promise<void> begun;
  std::promise<void> released;
  Workers::Job busy(workers, [&] {
    begun.set_value();
    released.get_future().wait();
  });
  begun.get_future().wait();
  bool done = false;
  {
    const Workers::Job dropped(workers, [&] { done = true; });
  }
  released.set_value();
  busy.wait();
  EXPECT_FALSE(done);
}

TEST(Workers, GiveAJobsFailureToWhoeverWaitsForIt) {
  for (const std::size_t threads : {1, 3}) {
    Workers workers(threads);
    Workers::Job failing(workers, [&] {
      workers.for_each(5, [](std::size_t task, std::size_t /*thread*/) {
        if (task == 3) throw std::runtime_error("task 3");
      });
    });
    Workers::Job sound(workers, [] {});
    EXPECT_NO_THROW(sound.wait());
    EXPECT_THROW(failing.wait(), std::runtime_error);
  }
}

TEST(Workers, ShareTheTasksOfManyJobsAndLetFewPileUp) {
  for (const std::size_t threads : {2, 3, 8}) {
    Workers workers(threads);
    std::vector<std::size_t> sums(60);
    std::atomic<std::size_t> done = 0;
    std::deque<Workers::Job> jobs;
    for (std::size_t& sum : sums) {
      jobs.emplace_back(workers, [&] {
        std::vector<std::size_t> of_thread(workers.size());
        workers.for_each(
            200, [&](std::size_t task, std::size_t thread) { of_thread.at(thread) += task; });
        sum = std::reduce(of_thread.begin(), of_thread.end());
        ++done;
      });
      EXPECT_LE(jobs.size() - done, 4U);
    }
    for (Workers::Job& job : jobs) job.wait();
    EXPECT_EQ(sums, std::vector<std::size_t>(60, 199 * 200 / 2));
  }
}

}  // namespace
}  // namespace driftd
