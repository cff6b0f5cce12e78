// Compiled once for each instruction set, with POWERNET_KERNELS naming the result.
#include "cpu/kernel.hpp"

#include "algorithm/solve_network.hpp"
#include "cpu/team.hpp"

namespace powernet::detail {
namespace {

// Three registers a tile hide more latency, but two often need less padding.
template <class Real>
bool prefers_three(int slots) {
  return CpuTeam<Real, 3>::padded(slots) * 10 <= CpuTeam<Real, 2>::padded(slots) * 11;
}

template <class Real>
std::size_t workspace_size(int cells, int columns) {
  return prefers_three<Real>(cells * columns) ? CpuTeam<Real, 3>::workspace_size(cells, columns)
                                              : CpuTeam<Real, 2>::workspace_size(cells, columns);
}

template <class Team, class Real>
void solve_with(const Task<Real>& task, std::int64_t begin, std::int64_t end, Real* workspace,
                Findings& findings, Interrupt interrupt) {
  Pacer pacer{interrupt, 0, false};
  Team team(task.problem.cells, task.columns, workspace, pacer);
  for (std::int64_t index = begin; index < end && !pacer.stopped; ++index)
    solve_network(team, task, findings, index);
}

template <class Real>
void solve_range(const Task<Real>& task, std::int64_t begin, std::int64_t end, Real* workspace,
                 Findings& findings, Interrupt interrupt) {
  if (prefers_three<Real>(task.problem.cells * task.columns))
    solve_with<CpuTeam<Real, 3>>(task, begin, end, workspace, findings, interrupt);
  else
    solve_with<CpuTeam<Real, 2>>(task, begin, end, workspace, findings, interrupt);
}

}  // namespace

const KernelSet POWERNET_KERNELS = {{workspace_size<float>, solve_range<float>},
                                    {workspace_size<double>, solve_range<double>}};

}  // namespace powernet::detail
