#pragma once

#include <cstddef>
#include <cstdlib>
#include <memory>
#include <new>

namespace driftd {

/// Numbers that start as zero. A large one takes memory only for the pages that are written to, so
/// scratch space for a vast and nearly empty frame costs little.
template <class Number>
class ZeroedArray {
 public:
  ZeroedArray() = default;
  explicit ZeroedArray(std::size_t size) { resize(size); }

  /// A change of size makes all of them zero.
  void resize(std::size_t size) {
    if (size == size_) return;
    numbers_.reset(static_cast<Number*>(std::calloc(size, sizeof(Number))));
    size_ = numbers_ ? size : 0;
    if (size_ != size) throw std::bad_alloc();
  }

  [[nodiscard]] Number* data() { return numbers_.get(); }
  [[nodiscard]] const Number* data() const { return numbers_.get(); }
  Number& operator[](std::size_t index) { return data()[index]; }
  const Number& operator[](std::size_t index) const { return data()[index]; }

 private:
  struct Free {
    void operator()(Number* numbers) const { std::free(numbers); }
  };
  std::unique_ptr<Number, Free> numbers_;
  std::size_t size_ = 0;
};

}  // namespace driftd
