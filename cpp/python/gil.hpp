// Working without the GIL, in a way that survives the interpreter's exit.
#pragma once

#include <Python.h>

#include <chrono>
#include <thread>

namespace powernet::detail {

/// Releases the GIL for its lifetime.
///
/// At exit, CPython before 3.14 ends a daemon thread that asks for the GIL by unwinding its stack.
/// That aborts the process at the first destructor or catch-all. So such a thread waits here until
/// the process ends, as it does inside later Pythons.
class ReleasedGil {
 public:
  ReleasedGil() : state_(PyEval_SaveThread()) {}
  ~ReleasedGil() { retake(); }
  ReleasedGil(const ReleasedGil&) = delete;
  ReleasedGil& operator=(const ReleasedGil&) = delete;

  /// Call `action` with the GIL, on the thread that released it, and give what it returns. It must
  /// not throw, nor own a Python object while Python code runs.
  template <class Action>
  bool with_gil(Action action) const {
    retake();
    WaitIfUnwound guard;
    const bool result = action();
    guard.passed = true;
    PyEval_SaveThread();
    return result;
  }

 private:
  struct WaitIfUnwound {
    bool passed = false;
    ~WaitIfUnwound() {
      while (!passed) std::this_thread::sleep_for(std::chrono::hours(1));
    }
  };

  // Inlined into a destructor, the guard could be skipped on the way to std::terminate.
  __attribute__((noinline)) void retake() const {
    WaitIfUnwound guard;
    PyEval_RestoreThread(state_);
    guard.passed = true;
  }

  PyThreadState* const state_;
};

}  // namespace powernet::detail
