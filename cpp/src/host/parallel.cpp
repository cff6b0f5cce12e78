#include "host/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include "cpu/float_mode.hpp"
#include "host/require.hpp"
#include "powernet/solve.hpp"

namespace powernet::detail {
namespace {

using Clock = std::chrono::steady_clock;
constexpr std::chrono::milliseconds progress_interval{50};
constexpr double piece_nanoseconds = 2e5;  // also the least work that is worth a thread

}  // namespace

struct Crew {
  const std::int64_t items, piece;
  const Progress& on_progress;
  const std::uint64_t callers_float_mode = FloatMode::current();
  Clock::time_point next_report = Clock::now() + progress_interval;
  std::atomic<std::int64_t> handed_out{0}, finished{0};
  std::atomic<bool> stopped{false};
  std::mutex mutex{};
  std::condition_variable helper_left{};
  std::size_t helpers_gone = 0;
  std::exception_ptr failure{};

  template <class Action>
  void guarded(Action action) {
    try {
      action();
    } catch (...) {
      const std::lock_guard<std::mutex> lock(mutex);
      if (!failure) failure = std::current_exception();
      stopped = true;
    }
  }
};

bool Worker::interrupted() {
  if (is_caller_ && crew_.on_progress && !crew_.stopped && Clock::now() >= crew_.next_report) {
    const FloatMode mode(crew_.callers_float_mode);
    crew_.guarded([&] { crew_.on_progress(crew_.finished); });
    crew_.next_report = Clock::now() + progress_interval;
  }
  return crew_.stopped;
}

bool Worker::next(std::int64_t& begin, std::int64_t& end) {
  crew_.finished += in_hand_;
  in_hand_ = 0;
  // Reading the clock would add 2% to a call on one small network.
  if (crew_.items > 1 && interrupted()) return false;
  begin = std::min(crew_.handed_out.fetch_add(crew_.piece), crew_.items);
  end = std::min(begin + crew_.piece, crew_.items);
  in_hand_ = end - begin;
  return in_hand_ > 0;
}

Split split_for(std::int64_t items, double item_nanoseconds, const Execution& execution) {
  require(execution.threads >= 0, "threads must not be negative, got ", execution.threads);
  const auto piece = std::int64_t(std::max(1.0, piece_nanoseconds / item_nanoseconds));
  if (items / piece <= 1) return {items, piece, 1};
  const std::int64_t allowed = execution.threads ? execution.threads : default_threads();
  return {items, piece, std::min(items / piece, allowed)};
}

void run_in_parallel(const Split& split, const Execution& execution,
                     const std::function<void(Worker&)>& body) {
  const auto [items, piece, threads] = split;
  if (items == 0) return;
  Crew crew{items, piece, execution.on_progress};
  std::vector<std::thread> helpers;
  if (threads > 1) helpers.reserve(std::size_t(threads - 1));
  try {
    for (std::int64_t i = 1; i < threads; ++i) {
      helpers.emplace_back([&] {
        Worker worker(crew, false);
        crew.guarded([&] { body(worker); });
        const std::lock_guard<std::mutex> lock(crew.mutex);
        ++crew.helpers_gone;
        crew.helper_left.notify_one();
      });
    }
  } catch (const std::system_error&) {
    // The system has no more threads to give. Those that started can do it all.
  }

  Worker caller(crew, true);
  crew.guarded([&] { body(caller); });
  while (!helpers.empty()) {
    std::unique_lock<std::mutex> lock(crew.mutex);
    if (crew.helper_left.wait_for(lock, progress_interval,
                                  [&] { return crew.helpers_gone == helpers.size(); }))
      break;
    lock.unlock();
    caller.interrupted();
  }
  for (std::thread& helper : helpers) helper.join();
  if (crew.failure) std::rethrow_exception(crew.failure);
}

}  // namespace powernet::detail
