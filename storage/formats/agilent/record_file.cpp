#include "storage/formats/agilent/record_file.hpp"

#include <fcntl.h>

#include <algorithm>

#include "acquisition/support/error.hpp"
#include "storage/io/xml.hpp"

namespace driftd::agilent {

double RecordFile::Field::in(std::string_view record) const {
  const char* bytes = record.data() + offset;
  if (real) return size == 4 ? number_at<float>(bytes) : number_at<double>(bytes);
  if (size == 1) return number_at<std::uint8_t>(bytes);
  if (size == 2) return number_at<std::int16_t>(bytes);
  return size == 4 ? number_at<std::int32_t>(bytes)
                   : static_cast<double>(number_at<std::int64_t>(bytes));
}

RecordFile::RecordFile(const std::filesystem::path& records, const std::filesystem::path& schema,
                       const std::string& type, std::uint64_t pointer_at)
    : schema_name_(schema.filename()), file_(records, O_RDONLY) {
  read_schema(schema, type);
  const std::string name = records.filename();
  const std::uint64_t size = file_.size();
  if (size < pointer_at + 4) fail(Fault::bad_file, name, " is cut short within its header");
  start_ = number_at<std::uint32_t>(file_.read_at(pointer_at, 4).data());
  if (start_ < pointer_at + 4 || start_ > size || (size - start_) % record_bytes_ != 0) {
    fail(Fault::bad_file, name, " is cut short, or is not made of the ", record_bytes_,
         "-byte records that ", schema_name_, " describes");
  }
  count_ = (size - start_) / record_bytes_;
}

void RecordFile::read_schema(const std::filesystem::path& schema, const std::string& type) {
  static const std::map<std::string_view, std::pair<std::size_t, bool>> types{
      {"byte", {1, false}}, {"short", {2, false}}, {"int", {4, false}},
      {"long", {8, false}}, {"float", {4, true}},  {"double", {8, true}}};
  bool inside = false;
  const auto start = [&](const XmlReader::Element& element) {
    if (element.name() == "complexType" && element["name"] == type) inside = true;
    if (!inside || element.name() != "element") return;
    const std::string_view stated = element["type"];
    const auto known = types.find(stated.substr(stated.find(':') + 1));
    if (known == types.end() || !(element["maxOccurs"].empty() || element["maxOccurs"] == "1")) {
      fail(Fault::bad_file, "the field ", element["name"], " is of type '", stated,
           "' or is repeated, which is a layout that driftd does not know");
    }
    fields_[std::string(element["name"])] = {record_bytes_, known->second.first,
                                             known->second.second};
    record_bytes_ += known->second.first;
  };
  const auto end = [&](std::string_view name, std::string_view) {
    inside = inside && name != "complexType";
  };
  XmlReader(schema, start, end).read_all();
  if (record_bytes_ == 0) fail(Fault::bad_file, schema_name_, " does not describe a ", type);
}

std::optional<RecordFile::Field> RecordFile::find(const std::string& name) const {
  const auto found = fields_.find(name);
  return found == fields_.end() ? std::nullopt : std::optional(found->second);
}

RecordFile::Field RecordFile::require(const std::string& name) const {
  if (const auto field = find(name)) return *field;
  fail(Fault::bad_file, schema_name_, " has no field ", name,
       ", which is a layout that driftd does not know");
}

std::string_view RecordFile::record(std::uint64_t index) {
  constexpr std::uint64_t records_at_once = 1024;
  if (index < block_first_ || index - block_first_ >= block_.size() / record_bytes_) {
    block_ = file_.read_at(start_ + index * record_bytes_,
                           std::min(records_at_once, count_ - index) * record_bytes_);
    block_first_ = index;
  }
  return std::string_view(block_).substr((index - block_first_) * record_bytes_, record_bytes_);
}

}  // namespace driftd::agilent
