#pragma once

// What a release leaves behind for later ones to be checked against, in a folder of its own:
//
//   fields.txt    each field and enumeration value of the protocol and the store
//   ingest.bin    messages and their replies, in turn, each behind its length
//   control.bin   requests and their replies, likewise
//   state/        the store that came of them

#include <google/protobuf/descriptor.h>
#include <google/protobuf/util/delimited_message_util.h>

#include <set>

#include "storage/store/store.pb.h"
#include "tests/support/harness/programs.hpp"

namespace driftd::test {

inline std::set<std::string> wire_fields() {
  namespace pb = google::protobuf;
  std::set<std::string> lines;
  const auto add_values = [&](const auto& scope) {
    for (int i = 0; i < scope.enum_type_count(); ++i) {
      const pb::EnumDescriptor& type = *scope.enum_type(i);
      for (int k = 0; k < type.value_count(); ++k) {
        lines.insert(
            concat(type.full_name(), " ", type.value(k)->name(), " ", type.value(k)->number()));
      }
    }
  };
  std::vector files{v1::Request::descriptor()->file(), store::Number::descriptor()->file()};
  for (std::size_t next = 0; next < files.size(); ++next) {
    const pb::FileDescriptor& file = *files[next];
    for (int i = 0; i < file.dependency_count(); ++i) files.push_back(file.dependency(i));
    add_values(file);
    for (int i = 0; i < file.message_type_count(); ++i) {
      const pb::Descriptor& message = *file.message_type(i);
      add_values(message);
      for (int k = 0; k < message.field_count(); ++k) {
        // As it is declared: its label, type, name and number.
        lines.insert(concat(message.full_name(), " ", trimmed(message.field(k)->DebugString())));
      }
    }
  }
  return lines;
}

}  // namespace driftd::test
