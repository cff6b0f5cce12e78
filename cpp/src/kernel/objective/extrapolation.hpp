// Reduced-rank extrapolation, which is Anderson's method with restarts. It speeds up any iteration
// on the users' powers and lambda that is nearly linear in their logarithms.
//
// After a cycle of steps, it finds the combination of them, with weights that sum to 1, that moves
// least. It then jumps to the same combination of the points where they ended.
#pragma once

#include "kernel/objective/run.hpp"

namespace powernet::detail {

/// `last_lambda` is an array for its own use.
template <class Team, Own lambda, Own last_lambda>
class Extrapolation {
  POWERNET_TYPES_OF(Team);

 public:
  /// Far from linear, the jumps can undo what the steps gain. The caller should then do without.
  POWERNET_INLINE bool has_stalled() const { return idle_cycles_ > most_idle_cycles; }

  /// Once the step's powers have been proposed.
  POWERNET_INLINE void after_step(const AnyLink<Team>& link, int iterations) {
    const int step = (iterations + cycle - 2) % cycle;  // the first only gives the starting point
    const bool jumps = iterations > 1 && step == cycle - 1;
    const Real squared_move = out_of_line([link, step, jumps]() INLINED {
      note_moves(link, step);
      return jumps ? jump(link) : 0;
    });
    if (!jumps) return;
    idle_cycles_ = squared_move < least_squared_move_ / 4 ? 0 : idle_cycles_ + 1;
    if (idle_cycles_ == 0) least_squared_move_ = squared_move;
  }

 private:
  // These were tuned on the paper's networks, 57 sectors and the networks of tests/hard.py.
  static constexpr int cycle = remembered_steps, most_idle_cycles = 12;
  static constexpr Real damping = Real(1e-5);      // of the trace, for steps that are nearly alike
  static constexpr Real longest_jump = Real(1.2);  // about nats
  static constexpr int unknowns = cycle - 1;
  enum Variable { of_pilot, of_data, of_lambda, variables };

  /// Where the relative change in that step is.
  static POWERNET_INLINE Own move(int variable, int step) {
    return Own(int(Own::recent_moves) + step * variables + variable);
  }

  static POWERNET_INLINE void note_moves(const AnyLink<Team>& link, int step) {
    const Team team = link.team();
    link.note_changes(move(of_pilot, step), move(of_data, step));
    team.each_tile([&](int n) INLINED {
      const Value now = team.get(lambda, n);
      team.set(move(of_lambda, step), n, Rule::change(team.get(last_lambda, n), now));
      team.set(last_lambda, n, now);
    });
  }

  /// Gives the squared size of the last step.
  static POWERNET_PHASE Real jump(const AnyLink<Team>& link) {
    const Team team = link.team();
    Real products[cycle][cycle];
    multiply_moves(team, products);
    Real back[unknowns];
    solve_normal_equations(products, back);
    team.each_tile([&](int n) INLINED {
      POWERNET_NO_UNROLL
      for (int variable = 0; variable < variables; ++variable) {
        Value nats = Rule::zero();
        each_up_to<unknowns>([&](int i) INLINED {
          nats = Math::fma(team.get(move(variable, i + 1), n), Math::splat(-back[i]), nats);
        });
        team.set(move(variable, 0), n, Rule::growth(Rule::within(nats, longest_jump)));
      }
      const Value next = team.get(lambda, n) * team.get(move(of_lambda, 0), n);
      team.set(lambda, n, Math::min(next, Rule::one()));
      team.set(last_lambda, n, team.get(lambda, n));
    });
    link.propose_grown(move(of_pilot, 0), move(of_data, 0));
    return products[unknowns][unknowns];
  }

  /// The upper half of the inner products of each step's difference from the one before, and last
  /// of the last step. A user counts by its lambda, or those who fade out would set the weights.
  static POWERNET_INLINE void multiply_moves(const Team& team, Real (&products)[cycle][cycle]) {
    Value sums[cycle][cycle];
    each_pair([&](int i, int j) INLINED { sums[i][j] = Rule::zero(); });
    team.each_tile([&](int n) INLINED {
      POWERNET_NO_UNROLL
      for (int variable = 0; variable < variables; ++variable) {
        Value terms[cycle];
        each_up_to<cycle>([&](int i) INLINED { terms[i] = team.get(move(variable, i), n); });
        each_up_to<unknowns>([&](int i) INLINED { terms[i] = terms[i + 1] - terms[i]; });
        each_pair([&](int i, int j) INLINED {
          sums[i][j] = Math::fma(terms[i] * team.get(lambda, n), terms[j], sums[i][j]);
        });
      }
    });
    each_pair([&](int i, int j) INLINED { products[i][j] = team.sum(sums[i][j]); });
  }

  /// By elimination. The matrix is positive definite, so it needs no pivoting.
  static POWERNET_INLINE void solve_normal_equations(Real (&products)[cycle][cycle],
                                                     Real (&solution)[unknowns]) {
    Real trace = Rule::epsilon * Rule::epsilon, inverse[unknowns];
    each_up_to<unknowns>([&](int i) INLINED { trace += products[i][i]; });
    each_up_to<unknowns>([&](int pivot) INLINED {
      inverse[pivot] = 1 / (Rule::size_of(products[pivot][pivot]) + damping * trace);
      each_pair([&](int i, int j) INLINED {
        if (i > pivot && i < unknowns)
          products[i][j] -= products[pivot][i] * inverse[pivot] * products[pivot][j];
      });
    });
    each_up_to<unknowns>([&](int from_end) INLINED {
      const int i = unknowns - 1 - from_end;
      Real rest = products[i][unknowns];
      each_up_to<unknowns>([&](int j) INLINED {
        if (j > i) rest -= products[i][j] * solution[j];
      });
      solution[i] = rest * inverse[i];
    });
  }

  /// Unrolled, so that small arrays stay in registers.
  template <int end, int first = 0, class Visit>
  static POWERNET_INLINE void each_up_to(Visit visit) {
    visit(first);
    if constexpr (first + 1 < end) each_up_to<end, first + 1>(visit);
  }

  template <class Visit>
  static POWERNET_INLINE void each_pair(Visit visit) {
    each_up_to<cycle>([&](int i) INLINED {
      each_up_to<cycle>([&](int j) INLINED {
        if (j >= i) visit(i, j);
      });
    });
  }

  Real least_squared_move_ = Rule::largest;
  int idle_cycles_ = 0;
};

}  // namespace powernet::detail
