// Some of a task's networks, and their arrays packed into one buffer.
#pragma once

#include <algorithm>
#include <cstring>
#include <type_traits>
#include <utility>

#include "host/fields.hpp"
#include "kernel/common/task.hpp"

namespace powernet::detail {

/// Call visit(pointer, elements a network) for each result that is wanted.
template <class Real, class Visit>
void each_wanted_result(Task<Real>& task, Visit visit) {
  const auto users = std::size_t(task.problem.cells * task.problem.users);
  each_result(
      [&](Field field, auto*& result) {
        if (result) visit(result, field.each == Each::user ? users : 1);
      },
      task.results);
  if (task.cell_free.by_link)
    visit(task.cell_free.by_link, users * std::size_t(task.cell_free.aps));
  if (task.results.trace) visit(task.results.trace, std::size_t(task.results.trace_length));
}

/// Call visit(pointer, elements a network, repetition) for the inputs that are contiguous.
template <class Real, class Visit>
void each_block_of_inputs(Task<Real>& task, Visit visit) {
  const auto cells = std::size_t(task.problem.cells), budgets = std::size_t(task.terms.budgets);
  Repetition none;
  if (is_cell_free(task.model)) {
    CellFreeTerms<Real>& terms = task.cell_free;
    const auto users = std::size_t(task.problem.users), aps = std::size_t(terms.aps);
    const auto each_given = [&](std::size_t size, Repetition repetition, auto*&... arrays) {
      ((arrays ? visit(arrays, size, Repetition(repetition)) : void()), ...);
    };
    each_given(users * aps, none, task.problem.gains, terms.serves, terms.start_mw);
    each_given(users, none, terms.pilots);
    return each_given(aps, {1}, terms.antennas, terms.bs_power_mw);
  }
  visit(task.problem.gains, cells * cells * std::size_t(task.problem.users), task.terms.couplings);
  if (task.model != Model::coupling) return;
  visit(task.terms.signal, cells, none);
  visit(task.terms.noise, cells, none);
  if (budgets == 0) return;
  visit(task.terms.usage, budgets * cells, task.terms.usages);
  visit(task.terms.budget_mw, budgets, none);
}

template <class Real, class Visit>
void each_per_user_array(Problem<Real>& problem, Visit visit) {
  each_per_user_input(
      [&](Field, auto& values) {
        if (values.data) visit(values);
      },
      problem);
}

/// `count` networks from `first` on, where they are.
template <class Real>
Task<Real> part_of(Task<Real> task, std::int64_t first, std::int64_t count) {
  Problem<Real>& problem = task.problem;
  task.first_network = first;
  problem.networks = count;
  each_per_user_array(problem, [&](auto& values) { values.data += first * values.network_stride; });
  const auto skip = [&](auto*& array, std::size_t size) { array += std::size_t(first) * size; };
  each_block_of_inputs(task, [&](auto*& array, std::size_t size, auto&& repetition) {
    if (repetition.stored)
      repetition.first_network += first;
    else
      skip(array, size);
  });
  each_wanted_result(task, skip);
  return task;
}

/// A buffer holds the inputs, the findings and the results, so one copy each way is enough.
template <class Real>
class Chunk {
 public:
  /// `part` is in host memory.
  explicit Chunk(const Task<Real>& part) : part_(part) {
    lay_out(nothing_to_do, nothing_to_do, nothing_to_do);
  }

  std::int64_t networks() const { return part_.problem.networks; }
  std::size_t findings_begin() const { return findings_begin_; }
  std::size_t findings_end() const { return findings_begin_ + sizeof(Findings); }
  std::size_t bytes() const { return bytes_; }

  /// Fill `host`, and give the task for its copy at `device`.
  Task<Real> pack(char* host, char* device) {
    const int cells = part_.problem.cells, users = part_.problem.users;
    const Findings nothing;
    std::memcpy(host + findings_begin_, &nothing, sizeof nothing);
    return lay_out(
        [&](auto*& block, std::size_t offset, std::size_t size, Repetition& repetition) {
          // In the buffer, each network has its own.
          const std::size_t bytes = size * sizeof *block;
          for (std::int64_t network = 0; network < networks(); ++network)
            std::memcpy(host + offset + std::size_t(network) * bytes,
                        block + std::size_t(repetition.of(network)) * size, bytes);
          repetition = {};
          block = reinterpret_cast<std::remove_reference_t<decltype(block)>>(device + offset);
        },
        [&](auto& values, std::size_t offset) {
          using T = decltype(values.constant);
          T* out = reinterpret_cast<T*>(host + offset);
          for (std::int64_t network = 0; network < stored_networks(values); ++network)
            for (int cell = 0; cell < cells; ++cell)
              for (int user = 0; user < users; ++user) *out++ = at(values, network, cell, user);
          values = {reinterpret_cast<const T*>(device + offset),
                    values.network_stride ? cells * users : 0, users};
        },
        [&](auto*& result, std::size_t offset, std::size_t) {
          result = reinterpret_cast<std::remove_reference_t<decltype(result)>>(device + offset);
        });
  }

  /// Bring the results from `host` to the caller's arrays.
  Findings unpack(const char* host) {
    lay_out(nothing_to_do, nothing_to_do, [&](auto* result, std::size_t offset, std::size_t size) {
      std::memcpy(result, host + offset, size);
    });
    Findings findings;
    std::memcpy(&findings, host + findings_begin_, sizeof findings);
    return findings;
  }

 private:
  static constexpr auto nothing_to_do = [](auto&&...) {};

  template <class Values>
  std::int64_t stored_networks(const Values& values) const {
    return values.network_stride ? networks() : 1;
  }

  /// Give each visitor its arrays in a copy of the task, and their byte offsets.
  template <class Gains, class Input, class Result>
  Task<Real> lay_out(Gains gains, Input input, Result result) {
    Task<Real> task = part_;
    const auto count = std::size_t(networks());
    const auto users = std::size_t(task.problem.cells * task.problem.users);
    bytes_ = 0;
    const auto take = [&](std::size_t size) {
      constexpr std::size_t line = 128;
      return std::exchange(bytes_, bytes_ + (size + line - 1) / line * line);
    };
    each_block_of_inputs(task, [&](auto*& block, std::size_t size, auto&& repetition) {
      gains(block, take(size * count * sizeof *block), size, repetition);
    });
    each_per_user_array(task.problem, [&](auto& values) {
      input(values, take(std::size_t(stored_networks(values)) * users * sizeof values.constant));
    });
    findings_begin_ = take(sizeof(Findings));
    each_wanted_result(task, [&](auto*& pointer, std::size_t size) {
      size *= count * sizeof *pointer;
      result(pointer, take(size), size);
    });
    return task;
  }

  Task<Real> part_;
  std::size_t findings_begin_ = 0, bytes_ = 0;
};

}  // namespace powernet::detail
