#include "storage/formats/hdf5/library.hpp"

#include <algorithm>
#include <cstring>

#include "acquisition/frame/frame.hpp"
#include "acquisition/support/error.hpp"

namespace driftd::hdf5 {
namespace {

Handle text_type(std::size_t size) {
  Handle type(H5Tcopy(H5T_C_S1), "make a type");
  checked(H5Tset_size(type, std::max<std::size_t>(1, size)), "make a type");
  return type;
}

/// A type through which one member of a table is read.
Handle only_member(const std::string& member, hid_t type) {
  Handle row(H5Tcreate(H5T_COMPOUND, H5Tget_size(type)), "make a type");
  checked(H5Tinsert(row, member.c_str(), 0, type), "make a type");
  return row;
}

Handle type_of_member(hid_t table, const std::string& member) {
  const Handle row(H5Dget_type(table), "read a table");
  const auto index = checked(H5Tget_member_index(row, member.c_str()), "find the column " + member);
  return {H5Tget_member_type(row, static_cast<unsigned>(index)), "read the column " + member};
}

void check_count(std::size_t count) {
  if (count > 4 * std::size_t{max_points}) fail(Fault::bad_file, "an array is over the limit");
}

void write_attribute(hid_t object, const std::string& name, hid_t type, const void* value) {
  const Handle space(H5Screate(H5S_SCALAR), "write");
  const Handle attribute(H5Acreate2(object, name.c_str(), type, space, H5P_DEFAULT, H5P_DEFAULT),
                         "write");
  checked(H5Awrite(attribute, type, value), "write");
}

}  // namespace

void keep_quiet() {
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

hid_t checked(hid_t result, std::string_view action) {
  if (result >= 0) return result;
  std::string reason;
  const auto note = [](unsigned, const H5E_error2_t* error, void* data) {
    std::string& text = *static_cast<std::string*>(data);
    const std::string own = error->desc != nullptr ? error->desc : "";
    if (own.find("required filter") != std::string::npos) {
      text = own + "; for Blosc, install hdf5-filter-plugin-blosc-serial";
    } else if (text.empty()) {
      text = own;
    }
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, note, &reason);
  fail(Fault::bad_file, "HDF5 cannot ", action, ": ", reason.substr(0, 200));
}

Handle open_file(const std::filesystem::path& path) {
  keep_quiet();
  const Handle access(H5Pcreate(H5P_FILE_ACCESS), "open it");
  H5Pset_file_locking(access, false, true);
  // Frames are read one at a time, from chunks that hold several.
  H5Pset_cache(access, 0, 1009, std::size_t{16} << 20U, 1);
  return {H5Fopen(path.c_str(), H5F_ACC_RDONLY, access), "open it"};
}

bool has(hid_t file, const std::string& name) {
  for (std::size_t end = 0; end != std::string::npos;) {
    end = name.find('/', end + 1);
    H5L_info_t link{};
    if (H5Lget_info(file, name.substr(0, end).c_str(), &link, H5P_DEFAULT) < 0 ||
        link.type != H5L_TYPE_HARD) {
      return false;
    }
  }
  return true;
}

Handle open_dataset(hid_t file, const std::string& name) {
  if (!has(file, name)) fail(Fault::bad_file, "it has no ", name);
  return {H5Dopen2(file, name.c_str(), H5P_DEFAULT), "open " + name};
}

std::size_t length_of(hid_t dataset) {
  const Handle space(H5Dget_space(dataset), "measure an array");
  if (H5Sget_simple_extent_ndims(space) > 1) fail(Fault::bad_file, "an array is not a plain list");
  return static_cast<std::size_t>(checked(H5Sget_simple_extent_npoints(space), "measure an array"));
}

std::vector<double> read_numbers(hid_t file, const std::string& name) {
  const Handle dataset = open_dataset(file, name);
  check_count(length_of(dataset));
  std::vector<double> numbers(length_of(dataset));
  if (numbers.empty()) return numbers;
  checked(H5Dread(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, numbers.data()),
          "read " + name);
  return numbers;
}

std::vector<std::string> members_of(hid_t table) {
  const Handle row(H5Dget_type(table), "read a table");
  std::vector<std::string> names;
  for (int i = 0; i < H5Tget_nmembers(row); ++i) {
    char* name = H5Tget_member_name(row, static_cast<unsigned>(i));
    if (name != nullptr) names.emplace_back(name);
    H5free_memory(name);
  }
  return names;
}

std::vector<double> read_member(hid_t table, const std::string& member, std::size_t first,
                                std::size_t count, std::size_t& width) {
  const Handle stored = type_of_member(table, member);
  const bool array = H5Tget_class(stored) == H5T_ARRAY;
  hsize_t numbers_each = 1;
  if (array && (H5Tget_array_ndims(stored) != 1 || H5Tget_array_dims2(stored, &numbers_each) < 0 ||
                numbers_each == 0 || numbers_each > 1000)) {
    fail(Fault::bad_file, "the column ", member, " is not a short list of numbers");
  }
  width = numbers_each;
  check_count(count);
  check_count(count * width / 4);
  std::vector<double> numbers(count * width);
  if (count == 0) return numbers;
  const Handle type(
      array ? H5Tarray_create2(H5T_NATIVE_DOUBLE, 1, &numbers_each) : H5Tcopy(H5T_NATIVE_DOUBLE),
      "make a type");
  const hsize_t start = first;
  const hsize_t rows = count;
  const Handle part(H5Dget_space(table), "read a table");
  checked(H5Sselect_hyperslab(part, H5S_SELECT_SET, &start, nullptr, &rows, nullptr), "read rows");
  const Handle room(H5Screate_simple(1, &rows, nullptr), "read rows");
  checked(H5Dread(table, only_member(member, type), room, part, H5P_DEFAULT, numbers.data()),
          "read the column " + member);
  return numbers;
}

std::vector<std::string> read_texts(hid_t table, const std::string& member) {
  constexpr std::size_t room = 64;
  const std::size_t count = length_of(table);
  check_count(count * 8);
  std::string bytes(count * room, '\0');
  checked(H5Dread(table, only_member(member, text_type(room)), H5S_ALL, H5S_ALL, H5P_DEFAULT,
                  bytes.data()),
          "read the column " + member);
  std::vector<std::string> texts;
  texts.reserve(count);
  for (std::size_t i = 0; i < count; ++i)
    texts.emplace_back(&bytes[i * room], strnlen(&bytes[i * room], room));
  return texts;
}

std::string text_attribute(hid_t object, const std::string& name) {
  if (H5Aexists(object, name.c_str()) <= 0) return {};
  const Handle attribute(H5Aopen(object, name.c_str(), H5P_DEFAULT), "read " + name);
  const Handle type(H5Aget_type(attribute), "read " + name);
  const Handle space(H5Aget_space(attribute), "read " + name);
  if (H5Tget_class(type) != H5T_STRING || H5Tis_variable_str(type) != 0 ||
      H5Sget_simple_extent_npoints(space) != 1 || H5Tget_size(type) > 65536) {
    return {};
  }
  std::string text(H5Tget_size(type), '\0');
  checked(H5Aread(attribute, type, text.data()), "read " + name);
  return text.substr(0, text.find('\0'));
}

void set_attribute(hid_t object, const std::string& name, const std::string& text) {
  const Handle type = text_type(text.size());
  // PyTables unpickles a text that ends in a full stop only if it is bytes, and wants str
  // elsewhere.
  checked(H5Tset_cset(type, text.ends_with('.') ? H5T_CSET_ASCII : H5T_CSET_UTF8), "write");
  write_attribute(object, name, type, text.c_str());
}

void set_attribute(hid_t object, const std::string& name, std::int64_t number) {
  write_attribute(object, name, H5T_NATIVE_INT64, &number);
}

}  // namespace driftd::hdf5
