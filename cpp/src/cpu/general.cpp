// Every problem but the paper's, compiled once for each instruction set.
#include "cpu/by_user.hpp"
#include "general_parts.hpp"

namespace powernet::detail::POWERNET_ISA {

template <class Real>
void solve_general(const Task<Real>& task, std::int64_t begin, std::int64_t end, Real* workspace,
                   Findings* findings, Interrupt interrupt) {
  solve_in_turn<GeneralParts, GeneralTeam<Real>>(task, begin, end, workspace, findings, interrupt);
}

template void solve_general(const Task<float>&, std::int64_t, std::int64_t, float*, Findings*,
                            Interrupt);
template void solve_general(const Task<double>&, std::int64_t, std::int64_t, double*, Findings*,
                            Interrupt);

}  // namespace powernet::detail::POWERNET_ISA
