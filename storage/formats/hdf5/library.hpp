#pragma once

#include <hdf5.h>

#include <filesystem>
#include <string>
#include <utility>
#include <vector>

// The little of HDF5 that its formats need. Failures are bad_file Errors with the library's reason.
namespace driftd::hdf5 {

/// Call it first on each thread, or the library prints its errors.
void keep_quiet();

/// Returns `result` unless it is negative, which means that HDF5 could not do `action`.
hid_t checked(hid_t result, std::string_view action);

/// Any open object of HDF5's.
class Handle {
 public:
  Handle(hid_t id, std::string_view action) : id_(checked(id, action)) {}
  ~Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }
  Handle(Handle&& other) noexcept : id_(std::exchange(other.id_, -1)) {}
  Handle& operator=(Handle&&) = delete;

  operator hid_t() const { return id_; }

 private:
  hid_t id_;
};

/// Takes no lock.
Handle open_file(const std::filesystem::path& path);
/// Links to other files count as absent.
bool has(hid_t file, const std::string& name);
Handle open_dataset(hid_t file, const std::string& name);
std::size_t length_of(hid_t dataset);

/// All of a dataset of numbers.
std::vector<double> read_numbers(hid_t file, const std::string& name);

std::vector<std::string> members_of(hid_t table);
/// Some rows of one member of a table, row after row. `width` gets the numbers in each.
std::vector<double> read_member(hid_t table, const std::string& member, std::size_t first,
                                std::size_t count, std::size_t& width);
std::vector<std::string> read_texts(hid_t table, const std::string& member);

/// Empty if there is none, or it is no text.
std::string text_attribute(hid_t object, const std::string& name);
void set_attribute(hid_t object, const std::string& name, const std::string& text);
void set_attribute(hid_t object, const std::string& name, std::int64_t number);

}  // namespace driftd::hdf5
