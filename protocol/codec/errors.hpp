#pragma once

#include "acquisition/support/error.hpp"
#include "acquisition/support/text.hpp"
#include "driftd/v1/run.pb.h"

namespace driftd {

/// The codes are the faults, in order, after CODE_UNKNOWN.
inline v1::Error::Code code_of(Fault fault) {
  static_assert(static_cast<int>(Fault::damaged) + 1 == v1::Error::CODE_DAMAGED);
  return static_cast<v1::Error::Code>(static_cast<int>(fault) + 1);
}

inline v1::Error to_wire(const Error& error) {
  constexpr std::size_t longest = 2000;
  v1::Error wire;
  wire.set_code(code_of(error.fault()));
  wire.set_message(valid_utf8(std::string_view(error.what()).substr(0, longest)));
  return wire;
}

}  // namespace driftd
