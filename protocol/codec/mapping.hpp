#pragma once

#include <google/protobuf/repeated_field.h>
#include <google/protobuf/repeated_ptr_field.h>

#include <optional>
#include <string>
#include <type_traits>
#include <vector>

#include "acquisition/support/error.hpp"
#include "acquisition/support/text.hpp"

// A message and its domain type are tied together once, field by field, in a DRIFTD_MAPPING block
// that serves both directions. Only codec sources include this.
namespace driftd::mapping {

/// Specialised by DRIFTD_MAPPING.
template <class Domain>
struct Mapping;

/// The last value of an enumeration whose numbers are those on the wire.
template <class Enum>
inline constexpr auto last_value = nullptr;

template <class Wire, class Domain>
Wire scalar_to_wire(const Domain& value) {
  if constexpr (std::is_same_v<Domain, std::string>) {
    return valid_utf8(value);
  } else {
    return static_cast<Wire>(value);
  }
}

template <class Wire, class Domain>
void scalar_from_wire(const Wire& wire, Domain& value, const char* name) {
  if constexpr (std::is_enum_v<Domain>) {
    const auto number = static_cast<int>(wire);
    if (number < 0 || number > static_cast<int>(last_value<Domain>)) {
      fail(Fault::malformed_message, "field ", name, " has the unknown value ", number);
    }
  }
  value = static_cast<Domain>(wire);
}

template <class Wire, class Domain>
void write(const Domain& value, Wire* wire) {
  Mapping<Domain>::template tie<true>(*wire, value);
}

template <class Wire, class Domain>
void read(const Wire& wire, Domain& value) {
  Mapping<Domain>::template tie<false>(wire, value);
}

template <class Wire, class Domain>
void write(const std::vector<Domain>& values, google::protobuf::RepeatedField<Wire>* wire) {
  wire->Add(values.begin(), values.end());
}

template <class Wire, class Domain>
void read(const google::protobuf::RepeatedField<Wire>& wire, std::vector<Domain>& values) {
  values.assign(wire.begin(), wire.end());
}

inline void write(const std::string& value, std::string* wire) {
  *wire = valid_utf8(value);
}

inline void read(const std::string& wire, std::string& value) {
  value = wire;
}

template <class Wire, class Domain>
void write(const std::vector<Domain>& values, google::protobuf::RepeatedPtrField<Wire>* wire) {
  wire->Reserve(static_cast<int>(values.size()));
  for (const Domain& value : values) write(value, wire->Add());
}

template <class Wire, class Domain>
void read(const google::protobuf::RepeatedPtrField<Wire>& wire, std::vector<Domain>& values) {
  values.clear();
  values.reserve(static_cast<std::size_t>(wire.size()));
  for (const Wire& one : wire) read(one, values.emplace_back());
}

template <class Domain, class Wire>
Domain read_as(const Wire& wire) {
  Domain value;
  read(wire, value);
  return value;
}

template <class Wire, class Domain>
Wire written(const Domain& value) {
  Wire wire;
  write(value, &wire);
  return wire;
}

}  // namespace driftd::mapping

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are names of types and members.

/// Opens a function body in which `wire` and `value` are tied by the macros below.
#define DRIFTD_MAPPING(Domain)                       \
  template <>                                        \
  struct Mapping<Domain> {                           \
    template <bool to_wire, class Wire, class Value> \
    static void tie(Wire& wire, Value& value);       \
  };                                                 \
  template <bool to_wire, class Wire, class Value>   \
  void Mapping<Domain>::tie(Wire& wire, Value& value)

#define DRIFTD_WIRE_TYPE(field) std::remove_cvref_t<decltype(wire.field())>

/// A number, enumeration or text.
#define DRIFTD_SCALAR_AS(field, member)                                \
  if constexpr (to_wire) {                                             \
    wire.set_##field(scalar_to_wire<DRIFTD_WIRE_TYPE(field)>(member)); \
  } else {                                                             \
    scalar_from_wire(wire.field(), member, #field);                    \
  }
#define DRIFTD_SCALAR(field) DRIFTD_SCALAR_AS(field, value.field)

#define DRIFTD_OPTIONAL_AS(field, member)                                           \
  if constexpr (to_wire) {                                                          \
    if (member) wire.set_##field(scalar_to_wire<DRIFTD_WIRE_TYPE(field)>(*member)); \
  } else if (wire.has_##field()) {                                                  \
    scalar_from_wire(wire.field(), member.emplace(), #field);                       \
  }
#define DRIFTD_OPTIONAL(field) DRIFTD_OPTIONAL_AS(field, value.field)

/// A message, or a list of anything.
#define DRIFTD_NESTED_AS(field, member)    \
  if constexpr (to_wire) {                 \
    write(member, wire.mutable_##field()); \
  } else {                                 \
    read(wire.field(), member);            \
  }
#define DRIFTD_NESTED(field) DRIFTD_NESTED_AS(field, value.field)

/// A message that is left out where it holds only defaults, as it was before it existed.
#define DRIFTD_NESTED_UNLESS_DEFAULT(field)                 \
  if (!to_wire || value.field != decltype(value.field){}) { \
    DRIFTD_NESTED(field)                                    \
  }

#define DRIFTD_OPTIONAL_NESTED(field)                             \
  if constexpr (to_wire) {                                        \
    if (value.field) write(*value.field, wire.mutable_##field()); \
  } else if (wire.has_##field()) {                                \
    read(wire.field(), value.field.emplace());                    \
  }

// NOLINTEND(bugprone-macro-parentheses)
