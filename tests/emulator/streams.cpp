// Streams, events and capture. No stream waits for another, and the legacy one is only counted.
#include <algorithm>
#include <deque>
#include <map>

#include "state.hpp"

using namespace emulator;

namespace {

struct Work {
  std::function<cudaError_t()> run;
  bool eager;
};

struct Stream {
  int device = 0;
  bool blocking = true, capturing = false, ruined = false;
  std::deque<Work> queued{}, graph{};
  std::size_t finished = 0;
  cudaError_t failure = cudaSuccess;  // it lasts, as a kernel's does

  std::size_t end() const { return finished + queued.size(); }

  /// The first so many of all that were ever queued, and any eager work after them.
  cudaError_t run(std::size_t count) {
    for (; !queued.empty() && (finished < count || queued.front().eager); ++finished) {
      const cudaError_t status = queued.front().run();
      if (failure == cudaSuccess) failure = status;
      queued.pop_front();
    }
    return failure;
  }
};

struct Event {
  int device;
  Stream* stream = nullptr;
  std::size_t after = 0;
};

std::map<cudaStream_t, Stream> streams;
std::map<cudaEvent_t, Event> events;

cudaStream_t legacy_of(int device) { return reinterpret_cast<cudaStream_t>(std::intptr_t{device}); }

/// Null unless it is one of the active device's.
Stream* find(cudaStream_t handle) {
  const int device = active_device();
  if (!handle) return &streams.insert({legacy_of(device), {device}}).first->second;
  const auto found = streams.find(handle);
  return found != streams.end() && found->second.device == device ? &found->second : nullptr;
}

cudaError_t wait(Stream& stream, std::size_t count) {
  ++controls.waits;
  if (const cudaError_t status = outside_capture()) return status;
  const cudaError_t status = stream.run(count);
  trim_pools();
  return status;
}

}  // namespace

cudaError_t emulator::enqueue(cudaStream_t handle, std::function<cudaError_t()> work, bool eager) {
  Stream* stream = find(handle);
  if (!stream) return cudaErrorInvalidResourceHandle;
  controls.blocking_work += stream->blocking;
  (stream->capturing ? stream->graph : stream->queued).push_back({std::move(work), eager});
  stream->run(0);
  const auto busy = [](const auto& entry) { return entry.second.queued.size() > 1; };
  controls.most_busy_streams = std::max<std::int64_t>(
      controls.most_busy_streams, std::count_if(streams.begin(), streams.end(), busy));
  return cudaSuccess;
}

bool emulator::is_capturing(cudaStream_t handle) { return find(handle) && find(handle)->capturing; }

cudaError_t emulator::outside_capture() {
  bool any = false;
  for (auto& [handle, stream] : streams)
    if (stream.capturing) any = stream.ruined = true;
  return unless(!any, cudaErrorStreamCaptureUnsupported);
}

cudaError_t emulator::wait_for_device() {
  ++controls.waits;
  if (const cudaError_t status = outside_capture()) return status;
  for (auto& [handle, stream] : streams)
    if (stream.device == active_device()) stream.run(stream.end());
  return cudaSuccess;
}

void emulator::reset_streams() {
  streams.clear();
  events.clear();
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned flags) {
  return call([&] {
    streams[*stream = new_handle<cudaStream_t>()] = {active_device(),
                                                     flags != cudaStreamNonBlocking};
  });
}

cudaError_t cudaStreamDestroy(cudaStream_t handle) {
  return freeing_call([&] {
    Stream* stream = find(handle);
    if (!stream) return cudaErrorInvalidResourceHandle;
    stream->run(stream->end());
    stream->device = -1;  // events may still point to it
    return cudaSuccess;
  });
}

cudaError_t cudaStreamSynchronize(cudaStream_t handle) {
  return call([&] {
    Stream* stream = find(handle);
    return stream ? wait(*stream, stream->end()) : cudaErrorInvalidResourceHandle;
  });
}

cudaError_t cudaStreamIsCapturing(cudaStream_t stream, cudaStreamCaptureStatus* status) {
  return call([&] {
    *status = is_capturing(stream) ? cudaStreamCaptureStatusActive : cudaStreamCaptureStatusNone;
    return unless(find(stream), cudaErrorInvalidResourceHandle);
  });
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned) {
  return call([&] { events[*event = new_handle<cudaEvent_t>()] = {active_device()}; });
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
  return freeing_call([&] { return unless(events.erase(event), cudaErrorInvalidResourceHandle); });
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t handle) {
  return call([&] {
    Stream* stream = find(handle);
    if (!stream || !events.count(event) || events[event].device != stream->device)
      return cudaErrorInvalidResourceHandle;
    events[event] = {stream->device, stream, stream->end()};
    return cudaSuccess;
  });
}

cudaError_t cudaEventSynchronize(cudaEvent_t handle) {
  return call([&] {
    if (!events.count(handle)) return cudaErrorInvalidResourceHandle;
    const Event& event = events[handle];
    return event.stream ? wait(*event.stream, event.after) : cudaSuccess;
  });
}

cudaStream_t emulator_new_stream(int device) {
  const auto handle = new_handle<cudaStream_t>();
  streams[handle] = {device, false};
  return handle;
}

cudaError_t emulator_wait(cudaStream_t handle) {
  Stream& stream = streams.at(handle);
  const cudaError_t status = stream.run(stream.end());
  trim_pools();
  return status;
}

void emulator_begin_capture(cudaStream_t handle) {
  Stream& stream = streams.at(handle);
  stream.capturing = true, stream.ruined = false;
  stream.graph.clear();
}

cudaError_t emulator_end_capture(cudaStream_t handle) {
  Stream& stream = streams.at(handle);
  stream.capturing = false;
  return unless(!stream.ruined, cudaErrorStreamCaptureInvalidated);
}

void emulator_replay(cudaStream_t handle) {
  Stream& stream = streams.at(handle);
  stream.queued.insert(stream.queued.end(), stream.graph.begin(), stream.graph.end());
}
