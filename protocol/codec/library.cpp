#include "protocol/codec/library.hpp"

#include "protocol/codec/run_mappings.hpp"

namespace driftd {

v1::Library to_wire(const Library& library) {
  return mapping::written<v1::Library>(library);
}

Library from_wire(const v1::Library& wire) {
  return mapping::read_as<Library>(wire);
}

}  // namespace driftd
