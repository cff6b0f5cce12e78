// Python's arrays as the core's pointers. Types and sizes are checked here, so that no slip in the
// Python layer can reach other memory.
#pragma once

#include <pybind11/numpy.h>

#include <string_view>
#include <vector>

#include "host/require.hpp"
#include "kernel/common/task.hpp"

namespace powernet::binding {

namespace py = pybind11;

/// An array in a GPU's memory, which its owner keeps alive.
struct DeviceArray {
  std::uintptr_t address;
  py::dtype dtype;
  std::vector<py::ssize_t> shape, strides_bytes;
};

/// A NumPy array or a DeviceArray.
class View {
 public:
  View(py::handle source, std::string_view name) : name_(name) {
    if (py::isinstance<py::array>(source)) {
      const auto array = py::reinterpret_borrow<py::array>(source);
      set(const_cast<void*>(array.data()), array.dtype(), array.ndim(), array.shape(),
          array.strides());
    } else {
      const auto& array = source.cast<const DeviceArray&>();
      set(reinterpret_cast<void*>(array.address), array.dtype, py::ssize_t(array.shape.size()),
          array.shape.data(), array.strides_bytes.data());
    }
  }

  template <class T>
  bool holds() const {
    const char kind = std::is_floating_point_v<T> ? 'f' : sizeof(T) == 1 ? 'b' : 'i';
    return kind_ == kind && item_bytes_ == sizeof(T);
  }

  /// Counting axes from the end, with 1 before the first.
  py::ssize_t extent(int from_end) const { return from_end > rank_ ? 1 : shape_[rank_ - from_end]; }

  /// All extents but the last few, with room for as many others.
  std::vector<py::ssize_t> shape(int skipped) const {
    std::vector<py::ssize_t> extents(shape_, shape_ + rank_);
    extents.resize(std::size_t(std::max(rank_ - skipped, 0)));
    return extents;
  }

  /// The product of all extents but the last few.
  py::ssize_t size(int skipped = 0) const {
    py::ssize_t product = 1;
    for (int axis = skipped + 1; axis <= rank_; ++axis) product *= extent(axis);
    return product;
  }

  template <class T>
  T* contiguous(py::ssize_t elements) const {
    bool packed = size() == elements;
    for (py::ssize_t axis = 1, step = 1; axis <= rank_ && elements; step *= extent(int(axis++)))
      packed &= extent(int(axis)) == 1 || stride(int(axis)) == step;
    detail::require(packed, name_, " must be ", elements, " contiguous elements");
    return data<T>();
  }

  /// For [..., rows, columns], contiguous but for batch axes at either end with a stride of zero.
  template <class T>
  const T* matrices(py::ssize_t networks, py::ssize_t rows, py::ssize_t columns,
                    detail::Repetition& repetition) const {
    bool fits = size(2) == networks && extent(2) == rows && extent(1) == columns;
    py::ssize_t step = 1, run = 1, stored = 1, rounds = 1;
    for (int axis = 1; axis <= rank_ && networks; ++axis) {
      if (extent(axis) == 1) continue;
      if (axis > 2 && stride(axis) == 0) {
        (stored == 1 ? run : rounds) *= extent(axis);
      } else {
        fits &= stride(axis) == step && rounds == 1;
        step *= extent(axis);
        if (axis > 2) stored *= extent(axis);
      }
    }
    detail::require(fits, name_, " must be ", networks, " contiguous or repeated matrices");
    if (stored < networks) repetition = {stored, run};
    return data<T>();
  }

  /// For at most three axes that broadcast to [network, cell, user].
  template <class T>
  PerUser<T> per_user(py::ssize_t networks, int cells, int users) const {
    const auto step = [&](int axis, py::ssize_t wanted) {
      detail::require(rank_ <= 3 && (extent(axis) == 1 || extent(axis) == wanted), name_,
                      " does not broadcast to [network, cell, user]");
      return extent(axis) == 1 ? 0 : stride(axis);
    };
    return {data<T>(), step(3, networks), step(2, cells), step(1, users)};
  }

 private:
  void set(void* data, const py::dtype& dtype, py::ssize_t rank, const py::ssize_t* shape,
           const py::ssize_t* strides_bytes) {
    data_ = data, rank_ = int(rank), shape_ = shape, strides_bytes_ = strides_bytes;
    kind_ = dtype.kind(), item_bytes_ = dtype.itemsize();
  }

  py::ssize_t stride(int from_end) const { return strides_bytes_[rank_ - from_end] / item_bytes_; }

  template <class T>
  T* data() const {
    detail::require(holds<T>(), name_, " has the wrong element type");
    return static_cast<T*>(data_);
  }

  std::string_view name_;
  void* data_;
  int rank_;
  const py::ssize_t *shape_, *strides_bytes_;
  char kind_;
  py::ssize_t item_bytes_;
};

}  // namespace powernet::binding
