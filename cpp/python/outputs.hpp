// The arrays that a call returns.
#pragma once

#include <array>
#include <atomic>
#include <cstdlib>
#include <utility>

#include "arrays.hpp"

namespace powernet::binding {

/// Keeps the memory of the last few results that Python has let go, for the next call of that size.
/// malloc would hand it back to the system, whose page faults then take a fifth of a solve. Smaller
/// blocks it keeps itself, and for larger ones NumPy asks for huge pages. Whoever exchanges a block
/// out of a slot owns it, so this needs no GIL.
class Recycled {
 public:
  static bool serves(std::size_t bytes) { return bytes >= 1 << 15 && bytes < 1 << 22; }

  /// Gives the owner of `data`.
  static py::capsule take(std::size_t bytes, void*& data) {
    Header* block = nullptr;
    for (std::size_t i = 0; i < spares.size() && !block; ++i) {
      block = spares[i].exchange(nullptr);
      if (block && block->bytes != bytes) std::free(std::exchange(block, nullptr));
    }
    if (!block) block = static_cast<Header*>(std::malloc(sizeof(Header) + bytes));
    if (!block) throw std::bad_alloc();
    block->bytes = bytes;
    data = block + 1;
    return py::capsule(block, [](void* freed) {
      // It pushes the others on, up to the first empty slot.
      auto* pushed = static_cast<Header*>(freed);
      for (std::size_t i = 0; i < spares.size() && pushed; ++i) pushed = spares[i].exchange(pushed);
      std::free(pushed);
    });
  }

 private:
  struct alignas(std::max_align_t) Header {
    std::size_t bytes;
  };
  // As many as a solution has arrays of users.
  static inline std::array<std::atomic<Header*>, 4> spares{};
};

/// Makes results for a batch of that shape: in NumPy, or by `allocate(shape, dtype)`, which gives
/// an array and its DeviceArray.
class Outputs {
 public:
  using Extents = std::initializer_list<py::ssize_t>;

  Outputs(std::vector<py::ssize_t> batch, py::handle allocate)
      : allocate_(allocate), shape_(std::move(batch)), leading_(shape_.size()) {
    for (py::ssize_t extent : shape_) networks_ *= extent;
  }

  template <class T, class Stored = std::conditional_t<sizeof(T) == 1, bool, T>>
  void add(py::handle name, T*& pointer, Extents last) {
    shape_.resize(leading_);
    shape_.insert(shape_.end(), last);
    static const py::handle dtype = py::dtype::of<Stored>().release();
    py::object array;
    if (allocate_.is_none()) {
      auto bytes = std::size_t(networks_) * sizeof(T);
      for (py::ssize_t extent : last) bytes *= std::size_t(extent);
      array = in_numpy(dtype, last.size() == 2 && Recycled::serves(bytes) ? bytes : 0);
      pointer = static_cast<T*>(py::reinterpret_borrow<py::array>(array).mutable_data());
    } else {
      const auto pair = allocate_(py::tuple(py::cast(shape_)), py::str(dtype)).cast<py::tuple>();
      const View view(pair[1], "a result");
      pointer = view.contiguous<T>(view.size());
      array = pair[0];
    }
    if (PyDict_SetItem(arrays.ptr(), name.ptr(), array.ptr())) throw py::error_already_set();
  }

  py::dict arrays;

 private:
  py::object in_numpy(py::handle dtype, std::size_t recycled_bytes) const {
    void* data = nullptr;
    py::object owner;
    if (recycled_bytes) owner = Recycled::take(recycled_bytes, data);
    return py::array(py::reinterpret_borrow<py::dtype>(dtype), shape_, data, owner);
  }

  py::handle allocate_;
  std::vector<py::ssize_t> shape_;
  std::size_t leading_;
  py::ssize_t networks_ = 1;
};

}  // namespace powernet::binding
