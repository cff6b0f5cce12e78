// The values that describe a power-control problem, its settings and its results.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <stdexcept>
#include <string>

#include "powernet/abi.hpp"
#include "powernet/export.h"

namespace powernet {

/// Size limits of one network. `max_gains` bounds cells * cells * users.
constexpr int max_cells = 1024;
constexpr int max_users = 1024;
constexpr std::int64_t max_gains = std::int64_t{1} << 26;

/// How a base station combines its antennas: maximum ratio, or zero-forcing of its own active
/// users' pilots, or of all pilots.
enum class Scheme { mr, zf, full_zf };

/// On the downlink, data powers are what a BS spends on each user, and pilots are held: at
/// Problem::pilot_mw, or else at the users' limits.
enum class Link { uplink, downlink };

/// The radio system that every network of a call shares.
struct System {
  int antennas = 200;           ///< per base station
  int coherence_symbols = 200;  ///< pilot plus data symbols in a block
  double noise_dbm = -96.0;
  double max_power_mw = 200.0;  ///< unless Problem::max_power_mw is given
  int pilot_symbols = 0;        ///< the pilot length. 0: the call's largest pilot index plus one
  Scheme scheme = Scheme::mr;
  Link link = Link::uplink;
  double bs_power_mw = 0;       ///< each BS's budget, which the downlink needs. 0: not given
  double circuit_power_mw = 0;  ///< of a cell, for energy efficiency. 0: not given
  double amplifier_efficiency = 1;
};

enum class Method { mm, wmmse };

/// The weighted sum of SE, the weighted mean of ln SINR, or the least ln SINR, over active users;
/// the mean mW sent, summed over users; the sum SE over the watts drawn; or the weighted mean of
/// ln SE.
enum class Objective { sum, max_product, max_min, min_power, energy_efficiency, proportional_fair };

/// What a network does that cannot meet all its targets: come as near to them as it can, or give up
/// as few as it readily can and be solved for the rest. Either way it is not feasible.
enum class Infeasible { nearest, drop };

/// Where the iteration begins. `given` and `warm` read Problem's two start arrays: `given` uses
/// them as they are, and `warm` first revives unserved users where that pays. `open_loop` is
/// fractional power control by Settings::p0_dbm and alpha; with max_iter = 0 that is the result.
enum class Init { automatic, full, random, given, warm, open_loop };

struct Settings {
  Method method = Method::mm;
  Objective objective = Objective::sum;
  Init init = Init::automatic;
  int starts = 1;  ///< keep the best of this many; all but the first are random
  std::uint64_t seed = 0;
  double tol = -1;  ///< absolute. Negative: not given. Zero, alone: run exactly max_iter iterations
  int max_iter = -1;  ///< negative: the default
  double rtol = -1;  ///< relative, but not for the fair objectives. With neither given, the default
                     ///< stop applies
  /// False: no error or report about array elements. A bad network gets NaN and is not converged.
  bool check = true;
  /// Both powers start at min(limit, p0 resource_blocks gain^-alpha), with Problem's blocks or 1.
  double p0_dbm = 0, alpha = 1;
  Infeasible infeasible = Infeasible::nearest;
};

/// An optional value for every user: absent, one constant, or a borrowed strided array.
/// Strides count elements, and a stride of zero broadcasts.
template <class T>
struct PerUser {
  PerUser() = default;
  PerUser(T everyone) : constant(everyone), present(true) {}
  PerUser(const T* values, std::int64_t per_network, std::int64_t per_cell,
          std::int64_t per_user = 1)
      : data(values),
        network_stride(per_network),
        cell_stride(per_cell),
        user_stride(per_user),
        present(true) {}

  const T* data = nullptr;
  std::int64_t network_stride = 0, cell_stride = 0, user_stride = 0;
  T constant = 0;
  bool present = false;
};

/// A batch of networks. Real is float or double. Nothing is copied or changed.
template <class Real>
struct Problem {
  std::int64_t networks = 1;
  int cells = 0, users = 0;
  const Real* gains = nullptr;  ///< [network, bs, cell, user], linear, row-major
  PerUser<Real> max_power_mw;
  PerUser<Real> pilot_mw;  ///< hold the pilot powers here and optimise data powers only
  PerUser<Real> start_pilot_mw, start_data_mw;
  PerUser<Real> weights;
  PerUser<std::int32_t> pilots;  ///< from 0, distinct inside a cell. Absent: user k sends pilot k
  PerUser<Real> min_se{};        ///< b/s/Hz. Zero is no target
  /// For Init::open_loop. p0_dbm is for one resource block, and replaces that of the Settings.
  PerUser<Real> p0_dbm{}, resource_blocks{};
  /// Each cell's own, with a user_stride of zero. The System's must be the largest of them.
  PerUser<std::int32_t> antennas{};
  PerUser<Real> bs_power_mw{};
  PerUser<Real> max_se{};  ///< b/s/Hz. The sum counts no more of a user's SE. Infinity is no cap
};

/// Where results go. Null pointers are skipped.
template <class Real>
struct Results {
  Real* pilot_mw = nullptr;            ///< [network, cell, user]
  Real* data_mw = nullptr;             ///< [network, cell, user]
  Real* se = nullptr;                  ///< [network, cell, user], b/s/Hz
  Real* sum_se = nullptr;              ///< [network], b/s/Hz
  std::int32_t* iterations = nullptr;  ///< [network]
  std::uint8_t* converged = nullptr;   ///< [network], 0 or 1
  Real* trace = nullptr;      ///< [network, trace_length]; the last value repeats after a stop
  Real* sinr = nullptr;       ///< [network, cell, user], linear
  Real* objective = nullptr;  ///< [network]: as Objective describes it
  Real* gap = nullptr;        ///< [network]: the optimum is proven within it. NaN if none is known
  std::uint8_t* feasible = nullptr;  ///< [network], 0 or 1: every target is met, or there is none
  int trace_length = -1;             ///< negative: the iteration limit
};

/// What a caller may want to warn of.
struct Report {
  bool gains_above_one = false;  ///< this and the next: valid gains may not be what was meant
  bool axes_look_swapped = false;
  std::int64_t unconverged = 0;  ///< networks that ran out of iterations before a tolerance was met
  std::int64_t infeasible = 0;   ///< networks that miss a target
};

enum class InstructionSet { automatic, baseline, avx2, avx512 };

/// Called on the calling thread about 20 times a second with the number of finished networks.
/// An exception thrown from it stops the work and reaches the caller.
using Progress = std::function<void(std::int64_t)>;

enum class Backend {
  cpu,
  cuda,           ///< every array is in the memory of `device`
  cuda_from_host  ///< every array is in host memory, and passes through in bounded chunks
};

/// For Execution::device: the one that the calling thread has selected.
constexpr int current_device = -1;

/// Gives so many bytes of device memory, or null if there is no room. The memory must be good for
/// all work that the call queues on its stream, as that of a stream-ordered allocator is.
using DeviceAllocator = std::function<void*(std::size_t)>;

struct POWERNET_FUNCTION_LAYOUT Execution {
  int threads = 0;  ///< 0: the cores this process may use
  InstructionSet instruction_set = InstructionSet::automatic;
  Progress on_progress;  ///< with CUDA, called between launches
  Backend backend = Backend::cpu;
  int device = 0;  ///< CUDA device number, or current_device
  /// A cudaStream_t. The call waits for it, but not with Backend::cuda and Settings::check off.
  /// With host arrays, null means streams of the library's own.
  void* stream = nullptr;
  DeviceAllocator allocate{};  ///< with Backend::cuda, in place of the library's own memory
};

/// What is wrong with an element of an input array.
enum class Fault {
  gain,
  max_power,
  fixed_pilot,
  start_pilot,
  start_data,
  gain_overflow,
  weight,
  pilot_range,
  pilot_repeated,
  target,
  too_few_antennas,
  signal,
  noise,
  usage,
  budget,
  unlimited,
  p0,
  resource_blocks,
  antennas,
  bs_power,
  cap,
  cap_below_target
};

/// The first bad element of a batch. `element` is its row-major offset inside its network.
class POWERNET_API InputError : public std::invalid_argument {
 public:
  InputError(const std::string& message, Fault kind, std::int64_t at_network,
             std::int64_t at_element)
      : std::invalid_argument(message), fault(kind), network(at_network), element(at_element) {}

  Fault fault;
  std::int64_t network, element;
};

}  // namespace powernet
