#pragma once

#include <cstdint>
#include <cstring>
#include <filesystem>
#include <map>
#include <optional>
#include <string>

#include "storage/io/file.hpp"

namespace driftd::agilent {

/// One of the binary indexes of a run: packed records, laid out as the schema beside them says.
/// Every failure is an Error that names the file.
class RecordFile {
 public:
  /// The header gives the place of the first record at byte `pointer_at`.
  RecordFile(const std::filesystem::path& records, const std::filesystem::path& schema,
             const std::string& type, std::uint64_t pointer_at);

  struct Field {
    std::size_t offset = 0;
    std::size_t size = 0;
    bool real = false;

    [[nodiscard]] double in(std::string_view record) const;
  };
  [[nodiscard]] std::optional<Field> find(const std::string& name) const;
  [[nodiscard]] Field require(const std::string& name) const;

  [[nodiscard]] std::uint64_t count() const { return count_; }
  /// Valid until the next call. Reading them in order is quick.
  std::string_view record(std::uint64_t index);

 private:
  void read_schema(const std::filesystem::path& schema, const std::string& type);

  std::string schema_name_;
  File file_;
  std::map<std::string, Field> fields_;
  std::size_t record_bytes_ = 0;
  std::uint64_t start_ = 0;
  std::uint64_t count_ = 0;
  std::string block_;
  std::uint64_t block_first_ = 0;
};

/// A little-endian number.
template <class Number>
Number number_at(const char* bytes) {
  Number number{};
  std::memcpy(&number, bytes, sizeof number);
  return number;
}

}  // namespace driftd::agilent
