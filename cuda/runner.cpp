#include "runner.hpp"

#include <optional>

#include "chunk.hpp"
#include "context.hpp"
#include "host/require.hpp"
#include "plan.hpp"

namespace powernet::detail {
namespace {

/// Halve `networks` until `bytes(networks)` can be had.
template <class Bytes>
char* allocate_halving(Context& context, cudaStream_t stream, std::int64_t& networks, Bytes bytes) {
  for (;;) {
    const std::size_t wanted = bytes(networks);
    if (char* memory = context.allocate(wanted, stream)) return memory;
    while (networks > 1 && bytes(networks) == wanted) networks /= 2;
    if (bytes(networks) == wanted)
      throw std::runtime_error(joined("the GPU is out of memory: one network needs ", wanted,
                                      " bytes; free some, or use the CPU"));
  }
}

void merge(Findings& all, const Findings& more) {
  all.first_fault = std::min(all.first_fault, more.first_fault);
  all.gains_above_one += more.gains_above_one;
  all.outranked_along_bs += more.outranked_along_bs;
  all.outranked_along_cell += more.outranked_along_cell;
  all.far_outranked_along_bs += more.far_outranked_along_bs;
  all.unconverged += more.unconverged;
  all.infeasible += more.infeasible;
}

/// Unchecked, this only queues launches.
template <class Real>
Findings solve_in_place(Context& context, const Plan<Real>& plan, const Task<Real>& task,
                        const Execution& execution) {
  const auto stream = static_cast<cudaStream_t>(execution.stream);
  const std::int64_t networks = task.problem.networks, most = plan.most_networks_at_once();
  const std::size_t findings_bytes = task.settings.check ? 128 : 0;
  std::int64_t at_once = std::min(networks, most);
  const auto bytes = [&](std::int64_t count) {
    return findings_bytes + plan.workspace_bytes(count);
  };
  char* memory = bytes(1) ? allocate_halving(context, stream, at_once, bytes) : nullptr;

  Findings findings;
  Channel* channel = task.settings.check ? &context.open_channel(sizeof findings) : nullptr;
  if (channel) {
    std::memcpy(channel->host(), &findings, sizeof findings);
    channel->upload(memory, sizeof findings);
  }
  for (std::int64_t done = 0; done < networks && findings.first_fault == Findings::no_fault;) {
    const std::int64_t count = std::min(most, networks - done);
    plan.launch(part_of(task, done, count), memory + findings_bytes, plan.workspace_bytes(at_once),
                channel ? reinterpret_cast<Findings*>(memory) : nullptr, stream);
    done += count;
    if (!channel) continue;
    channel->download(memory, 0, sizeof findings);
    channel->wait();
    std::memcpy(&findings, channel->host(), sizeof findings);
    if (execution.on_progress && done < networks) execution.on_progress(done);
  }
  return findings;
}

/// Chunks go round a few channels, so that the host packs one while others are copied and solved.
template <class Real>
class Conveyor {
 public:
  Conveyor(Context& context, const Plan<Real>& plan, const Task<Real>& task)
      : context_(context), plan_(plan), task_(task) {
    // 4 MiB hide a call's latency, but a chunk must also fill the device.
    const std::int64_t enough = std::max<std::int64_t>(std::int64_t((64 << 22) / packed_bytes(64)),
                                                       plan.networks_to_fill());
    chunk_networks_ = std::min({enough, task.problem.networks, plan.most_networks_at_once()});
    while (chunk_networks_ > 1 && packed_bytes(chunk_networks_) > most_pinned_bytes)
      chunk_networks_ /= 2;
    open_pipes();
  }

  Findings run(const Progress& on_progress) {
    const std::int64_t networks = task_.problem.networks;
    Findings findings;
    for (std::int64_t turn = 0, sent = 0, done = 0; done < networks; ++turn) {
      Pipe& pipe = pipes_[std::size_t(turn) % pipes_.size()];
      if (pipe.chunk) {
        pipe.channel->wait();
        merge(findings, pipe.chunk->unpack(pipe.channel->host()));
        if (findings.first_fault != Findings::no_fault) break;
        done += pipe.chunk->networks();
        pipe.chunk.reset();
        if (on_progress && done < networks) on_progress(done);
      }
      const std::int64_t count = std::min(chunk_networks_, networks - sent);
      if (count > 0) send(pipe, part_of(task_, sent, count));
      sent += count;
    }
    return findings;
  }

 private:
  struct Pipe {
    Channel* channel;
    char* memory;  // on the device: a chunk, and then the workspace
    std::optional<Chunk<Real>> chunk;
  };

  std::size_t packed_bytes(std::int64_t networks) const {
    return Chunk<Real>(part_of(task_, 0, networks)).bytes();
  }

  /// Where memory is short, smaller chunks and then fewer.
  void open_pipes() {
    const auto bytes = [&](std::int64_t n) { return packed_bytes(n) + plan_.workspace_bytes(n); };
    Channel* channel = &context_.open_channel(packed_bytes(chunk_networks_));
    char* memory = allocate_halving(context_, channel->stream(), chunk_networks_, bytes);
    const std::int64_t chunks = (task_.problem.networks - 1) / chunk_networks_ + 1;
    const auto wanted =
        packed_bytes(1) > most_pinned_bytes ? 1 : std::min<std::int64_t>(chunks, most_channels);
    while (memory) {
      pipes_.push_back({channel, memory, std::nullopt});
      if (std::int64_t(pipes_.size()) == wanted) break;
      channel = &context_.open_channel(packed_bytes(chunk_networks_));
      memory = context_.allocate(bytes(chunk_networks_), channel->stream());
    }
  }

  void send(Pipe& pipe, const Task<Real>& part) {
    Chunk<Real>& chunk = pipe.chunk.emplace(part);
    const Task<Real> on_device = chunk.pack(pipe.channel->host(), pipe.memory);
    auto* findings = reinterpret_cast<Findings*>(pipe.memory + chunk.findings_begin());
    pipe.channel->upload(pipe.memory, chunk.findings_end());
    plan_.launch(on_device, pipe.memory + chunk.bytes(), plan_.workspace_bytes(chunk_networks_),
                 task_.settings.check ? findings : nullptr, pipe.channel->stream());
    pipe.channel->download(pipe.memory, chunk.findings_begin(), chunk.bytes());
  }

  Context& context_;
  const Plan<Real>& plan_;
  const Task<Real>& task_;
  std::int64_t chunk_networks_;
  std::vector<Pipe> pipes_;
};

}  // namespace

template <class Real>
Findings run_on_cuda(const Task<Real>& task, const Execution& execution) {
  Context context(execution);
  if (task.problem.networks == 0) return {};
  const bool in_place = execution.backend == Backend::cuda;
  if (in_place ? task.settings.check : execution.stream != nullptr)
    require(!context.is_capturing(),
            "a CUDA graph is being captured, and this call would wait for its stream; only a "
            "solve of device arrays with check=False can be captured");
  if (!in_place && execution.stream)  // work on it may still be writing the inputs
    check_cuda(cudaStreamSynchronize(static_cast<cudaStream_t>(execution.stream)),
               "waiting for the stream");
  const Plan<Real> plan(task, context.limits());
  const Findings findings = in_place
                                ? solve_in_place(context, plan, task, execution)
                                : Conveyor<Real>(context, plan, task).run(execution.on_progress);
  context.finish();
  return findings;
}

template <class Real>
const char* cuda_kernel_name(const Task<Real>& task, int device) {
  return Plan<Real>(task, read_limits(device)).name();
}

POWERNET_INSTANTIATE_CUDA(float)
POWERNET_INSTANTIATE_CUDA(double)

}  // namespace powernet::detail
