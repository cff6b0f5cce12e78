/* The C interface: power control for one network, slot after slot. See docs/embedding.md.
 *
 * Structs grow only at their end, and begin with their size, so that a program keeps working with
 * later libraries. Fill them with the *_init macros first. */
#ifndef POWERNET_POWERNET_H
#define POWERNET_POWERNET_H

#include <stddef.h>
#include <stdint.h>

#include "powernet/export.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum powernet_status {
  POWERNET_OK = 0,
  POWERNET_BAD_ARGUMENT = 1, /* a setting, a size or a null pointer */
  POWERNET_BAD_INPUT = 2,    /* an element of an array */
  POWERNET_OUT_OF_MEMORY = 3,
  POWERNET_FAILED = 4
} powernet_status;

enum { POWERNET_FLOAT32 = 32, POWERNET_FLOAT64 = 64 };
enum { POWERNET_METHOD_MM, POWERNET_METHOD_WMMSE };
enum {
  POWERNET_OBJECTIVE_SUM,
  POWERNET_OBJECTIVE_MAX_PRODUCT,
  POWERNET_OBJECTIVE_MAX_MIN,
  POWERNET_OBJECTIVE_MIN_POWER,
  POWERNET_OBJECTIVE_ENERGY_EFFICIENCY,
  POWERNET_OBJECTIVE_PROPORTIONAL_FAIR
};
enum { POWERNET_INFEASIBLE_NEAREST, POWERNET_INFEASIBLE_DROP };
enum { POWERNET_SCHEME_MR, POWERNET_SCHEME_ZF, POWERNET_SCHEME_FULL_ZF };
enum { POWERNET_LINK_UPLINK, POWERNET_LINK_DOWNLINK };
enum {
  POWERNET_INIT_AUTOMATIC,
  POWERNET_INIT_FULL,
  POWERNET_INIT_RANDOM,
  POWERNET_INIT_GIVEN,    /* the slot's start powers, as they are */
  POWERNET_INIT_WARM,     /* those or else the last solution, with silent users revived */
  POWERNET_INIT_OPEN_LOOP /* by p0_dbm and alpha; with max_iter = 0 that is the result */
};
/* Signs that valid gains are not what the caller meant. */
enum { POWERNET_GAINS_ABOVE_ONE = 1, POWERNET_AXES_LOOK_SWAPPED = 2 };

/* The fields of System and Settings in powernet/types.hpp, which describes them. */
typedef struct powernet_options {
  uint64_t struct_size;
  int32_t antennas, coherence_symbols, pilot_symbols;
  int32_t method, objective, init, starts, max_iter;
  double noise_dbm, max_power_mw, tol;
  uint64_t seed;
  double rtol;       /* 0: not given */
  int64_t unchecked; /* not 0: check is off. A new field's zero is its default */
  int64_t scheme, link;
  double bs_power_mw, circuit_power_mw, amplifier_efficiency; /* 0: not given */
  double p0_dbm, alpha; /* for POWERNET_INIT_OPEN_LOOP, which needs both set */
  int64_t infeasible;
} powernet_options;

/* One call's arrays. Gains are [bs, cell, user], linear and row-major. The others are [cell, user]
 * and may be null. */
#define POWERNET_SLOT_FIELDS(real)                                            \
  uint64_t struct_size;                                                       \
  /* In: the fields of Slot in powernet/solver.hpp. */                        \
  const real *gains, *weights, *max_power_mw, *fixed_pilot_mw;                \
  const real *start_pilot_mw, *start_data_mw;                                 \
  const int32_t* pilots;                                                      \
  /* Out, unless the call fails. SE is in b/s/Hz. */                          \
  real *pilot_mw, *data_mw, *se;                                              \
  double sum_se;                                                              \
  int32_t iterations, converged;                                              \
  uint64_t doubts; /* POWERNET_GAINS_ABOVE_ONE, POWERNET_AXES_LOOK_SWAPPED */ \
  /* Out: these are described at Solution in powernet/solver.hpp. */          \
  real* sinr;                                                                 \
  double objective, gap;                                                      \
  const char* metadata; /* lasts as long as the solver */                     \
  int64_t feasible;                                                           \
  /* In, as weights are. The last two are for POWERNET_INIT_OPEN_LOOP. */     \
  const real *min_se, *p0_dbm, *resource_blocks;                              \
  /* In, [cell]. Those of the options must be the largest of them. */         \
  const int32_t* antennas;                                                    \
  const real* bs_power_mw;                                                    \
  const real* max_se; /* in, as weights are */

typedef struct powernet_slot_f32 {
  POWERNET_SLOT_FIELDS(float)
} powernet_slot_f32;

typedef struct powernet_slot_f64 {
  POWERNET_SLOT_FIELDS(double)
} powernet_slot_f64;

/* One network of Interference in powernet/interference.hpp, which describes the inputs. Fill it
 * with powernet_slot_init first. The outputs are a slot's, with arrays of [user] that may be null.
 */
#define POWERNET_INTERFERENCE_FIELDS(real)                                  \
  uint64_t struct_size;                                                     \
  int32_t users, budgets;                                                   \
  const real *signal, *coupling, *noise, *max_power_mw, *usage, *budget_mw; \
  double prelog; /* 0: 1 */                                                 \
  const real *weights, *min_se, *start_mw;                                  \
  /* Out. */                                                                \
  real *data_mw, *se, *sinr;                                                \
  double sum_se, objective, gap;                                            \
  int64_t iterations, converged, feasible;                                  \
  const char* metadata; /* valid until this thread's next such call */      \
  /* In. */                                                                 \
  const real* max_se;                                                       \
  double circuit_power_mw, amplifier_efficiency; /* 0: not given */

typedef struct powernet_interference_f32 {
  POWERNET_INTERFERENCE_FIELDS(float)
} powernet_interference_f32;

typedef struct powernet_interference_f64 {
  POWERNET_INTERFERENCE_FIELDS(double)
} powernet_interference_f64;

/* One network of CellFree in powernet/cell_free.hpp, which describes the inputs. Fill it with
 * powernet_slot_init first. The outputs are a slot's, with arrays that may be null. They are
 * [user], but for the downlink's data_mw and the uplink's decoding_weights, which are [user, ap].
 */
#define POWERNET_CELL_FREE_FIELDS(real)                                                \
  uint64_t struct_size;                                                                \
  int32_t users, aps;                                                                  \
  const real* gains;                                                                   \
  const uint8_t* serves;                                                               \
  const int32_t *pilots, *antennas;                                                    \
  const real *bs_power_mw, *max_power_mw, *fixed_pilot_mw, *weights, *min_se, *max_se; \
  const real *start_pilot_mw, *start_data_mw;                                          \
  /* Out. The decoding weights need pilot_mw and data_mw too. */                       \
  real *pilot_mw, *data_mw, *se, *sinr, *decoding_weights;                             \
  double sum_se, objective, gap;                                                       \
  int64_t iterations, converged, feasible;                                             \
  uint64_t doubts;                                                                     \
  const char* metadata; /* valid until this thread's next such call */

typedef struct powernet_cell_free_f32 {
  POWERNET_CELL_FREE_FIELDS(float)
} powernet_cell_free_f32;

typedef struct powernet_cell_free_f64 {
  POWERNET_CELL_FREE_FIELDS(double)
} powernet_cell_free_f64;

/* Use one solver from one thread at a time. Separate solvers share nothing. */
typedef struct powernet_solver powernet_solver;

/* Set the defaults, which are the paper's system. */
#define powernet_options_init(options) powernet_options_init_sized((options), sizeof *(options))
/* Set every array to null. */
#define powernet_slot_init(slot) powernet_slot_init_sized((slot), sizeof *(slot))
POWERNET_API void powernet_options_init_sized(powernet_options* options, size_t struct_size);
POWERNET_API void powernet_slot_init_sized(void* slot, size_t struct_size);

/* `options` may be null for the defaults. `*solver` is null after a failure. */
POWERNET_API powernet_status powernet_create(int32_t cells, int32_t users, int32_t float_type,
                                             const powernet_options* options,
                                             powernet_solver** solver);
POWERNET_API void powernet_destroy(powernet_solver* solver);

/* Use the one that matches the solver's float type. A successful call allocates nothing. */
POWERNET_API powernet_status powernet_solve_f32(powernet_solver* solver, powernet_slot_f32* slot);
POWERNET_API powernet_status powernet_solve_f64(powernet_solver* solver, powernet_slot_f64* slot);

/* These need no solver, and allocate their workspace. `options` may be null, and the fields of its
 * system must be at their defaults. */
POWERNET_API powernet_status powernet_solve_interference_f32(const powernet_options* options,
                                                             powernet_interference_f32* problem);
POWERNET_API powernet_status powernet_solve_interference_f64(const powernet_options* options,
                                                             powernet_interference_f64* problem);

/* These need no solver, and allocate their workspace. `options` may be null. */
POWERNET_API powernet_status powernet_solve_cell_free_f32(const powernet_options* options,
                                                          powernet_cell_free_f32* problem);
POWERNET_API powernet_status powernet_solve_cell_free_f64(const powernet_options* options,
                                                          powernet_cell_free_f64* problem);

/* Write to `pilots`, [user], and `serves`, [user, ap], the choice of user_centric in
 * powernet/cell_free.hpp. Of `problem`, only the sizes, the gains and any pilots play a part. */
POWERNET_API powernet_status powernet_user_centric_f32(const powernet_cell_free_f32* problem,
                                                       int32_t pilot_symbols, int32_t* pilots,
                                                       uint8_t* serves);
POWERNET_API powernet_status powernet_user_centric_f64(const powernet_cell_free_f64* problem,
                                                       int32_t pilot_symbols, int32_t* pilots,
                                                       uint8_t* serves);

/* Write to `pilots`, [cell, user], an assignment for a slot that keeps contamination low. Give the
 * solver's options the same pilot_symbols. These need no solver, and allocate their workspace. */
POWERNET_API powernet_status powernet_assign_pilots_f32(int32_t cells, int32_t users,
                                                        const float* gains, int32_t pilot_symbols,
                                                        int32_t* pilots);
POWERNET_API powernet_status powernet_assign_pilots_f64(int32_t cells, int32_t users,
                                                        const double* gains, int32_t pilot_symbols,
                                                        int32_t* pilots);

/* Forget the last solution, so that the next solve starts cold. */
POWERNET_API void powernet_reset(powernet_solver* solver);

/* Why this thread's last failed call failed. The text lasts until its next failure. */
POWERNET_API const char* powernet_last_error(void);

#ifdef __cplusplus
}
#endif
#endif
