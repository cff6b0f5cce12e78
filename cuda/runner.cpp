#include "runner.hpp"

#include <algorithm>

#include "launch.hpp"

namespace powernet::detail {
namespace {

template <class Real>
void solve_in_place(Context& context, const Task<Real>& task, Findings& findings) {
  Findings* on_device = context.upload(&findings, 1);
  launch_solve(context, task, on_device);
  context.download(&findings, on_device, 1);
}

/// Call visit(pointer, elements a network) for each result.
template <class Real, class Visit>
void each_result(Task<Real>& task, Visit visit) {
  const auto users = std::size_t(task.problem.cells * task.problem.users);
  Results<Real>& results = task.results;
  for (Real** per_user : {&results.pilot_mw, &results.data_mw, &results.se, &results.sinr})
    visit(*per_user, users);
  for (Real** per_network : {&results.sum_se, &results.objective, &results.gap})
    visit(*per_network, 1);
  visit(results.iterations, 1);
  visit(results.converged, 1);
  visit(results.feasible, 1);
  visit(results.trace, std::size_t(results.trace_length));
}

template <class Real, class Visit>
void each_per_user_input(Problem<Real>& problem, Visit visit) {
  for (PerUser<Real>* values : {&problem.max_power_mw, &problem.pilot_mw, &problem.start_pilot_mw,
                                &problem.start_data_mw, &problem.weights})
    if (values->data) visit(*values);
  if (problem.pilots.data) visit(problem.pilots);
}

template <class Real>
std::size_t bytes_a_network(Task<Real> task) {
  const auto users = std::size_t(task.problem.cells * task.problem.users);
  std::size_t elements = users * std::size_t(task.problem.cells);
  each_per_user_input(task.problem, [&](auto&) { elements += users; });
  each_result(task, [&](auto* result, std::size_t size) { elements += result ? size : 0; });
  return elements * sizeof(Real);
}

/// Take `count` networks from `first` on to the device, solve them, and bring the results back.
template <class Real>
void solve_chunk(Context& context, Task<Real> chunk, std::int64_t first, std::int64_t count,
                 Findings& findings) {
  Problem<Real>& problem = chunk.problem;
  const int users = problem.cells * problem.users;
  const std::int64_t gains = std::int64_t{users} * problem.cells;
  chunk.first_network = first;
  problem.networks = count;
  problem.gains = context.upload(problem.gains + first * gains, std::size_t(count * gains));

  each_per_user_input(problem, [&](auto& values) {
    const bool shared_by_all = values.network_stride == 0;
    std::vector<decltype(values.constant)> packed;
    for (std::int64_t network = first; network < first + (shared_by_all ? 1 : count); ++network)
      for (int n = 0; n < users; ++n)
        packed.push_back(at(values, network, n / problem.users, n % problem.users));
    values = {context.upload(packed.data(), packed.size()), shared_by_all ? 0 : users,
              problem.users};
  });

  std::vector<std::function<void()>> downloads;
  each_result(chunk, [&](auto*& result, std::size_t size) {
    if (!result || size == 0) return;
    auto* host = result + std::size_t(first) * size;
    size *= std::size_t(count);
    result = context.allocate<std::remove_reference_t<decltype(*host)>>(size);
    downloads.push_back(
        [&context, host, device = result, size] { context.download(host, device, size); });
  });
  solve_in_place(context, chunk, findings);
  for (const auto& download : downloads) download();
}

}  // namespace

template <class Real>
Findings run_on_cuda(const Task<Real>& task, const Execution& execution) {
  Findings findings;
  std::int64_t done = 0;
  do {
    Context context(execution.device, execution.stream);
    std::int64_t count = task.problem.networks - done;
    if (count > 0 && execution.backend == Backend::cuda) {
      solve_in_place(context, task, findings);
    } else if (count > 0) {
      const auto affordable = std::int64_t(context.budget_bytes() / bytes_a_network(task));
      count = std::clamp<std::int64_t>(affordable, 1, count);
      solve_chunk(context, task, done, count, findings);
    }
    context.finish();
    done += count;
    if (execution.on_progress && done < task.problem.networks) execution.on_progress(done);
  } while (done < task.problem.networks && findings.first_fault == Findings::no_fault);
  return findings;
}

template Findings run_on_cuda(const Task<float>&, const Execution&);
template Findings run_on_cuda(const Task<double>&, const Execution&);

}  // namespace powernet::detail
