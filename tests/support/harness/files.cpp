#include "tests/support/harness/files.hpp"

#include <cstdlib>
#include <fstream>
#include <sstream>

#include "storage/formats/tables/delimited.hpp"
#include "storage/formats/uimf/reader.hpp"

namespace driftd::test {

fs::path data(const std::string& name) {
  const char* folder = std::getenv("DRIFTD_TEST_DATA");  // NOLINT(concurrency-mt-unsafe)
  return (folder != nullptr ? folder : source_folder() / "../shared/data") / name;
}

bool has_data() {
  return fs::exists(data("raw"));
}

bool in_ci() {
  return std::getenv("CI") != nullptr;  // NOLINT(concurrency-mt-unsafe)
}

Frame real_frame(const std::string& name, std::uint32_t number) {
  return uimf::Reader(data("raw/" + name + ".uimf")).read(number);
}

Scratch::Scratch() {
  std::string pattern = fs::temp_directory_path() / "driftd-test-XXXXXX";
  if (mkdtemp(pattern.data()) == nullptr) throw std::runtime_error("cannot make " + pattern);
  path_ = pattern;
}

Scratch::~Scratch() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

fs::path Scratch::write(const std::string& name, const std::string& bytes) const {
  std::ofstream(path_ / name, std::ios::binary) << bytes;
  return path_ / name;
}

std::string contents(const fs::path& path) {
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  return bytes.str();
}

std::vector<CsvRow> csv_rows(const std::string& text, char separator) {
  const auto lines = split_rows(text, separator);
  std::vector<CsvRow> rows;
  for (std::size_t i = 1; i < lines.size(); ++i) {
    CsvRow& row = rows.emplace_back();
    for (std::size_t k = 0; k < lines[0].cells.size(); ++k) {
      row[lines[0].cells[k]] = k < lines[i].cells.size() ? lines[i].cells[k] : "";
    }
  }
  return rows;
}

}  // namespace driftd::test
