#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace driftd {

/// A gate sequence that the Hadamard transform inverts: 2^n - 1 elements for an order n of 3 to 8,
/// of which 2^(n-1) release a packet, and any two shifts share half of their packets.
///
/// A signal at position j reaches element (j + o) mod length for each opening o. The cells of one
/// bin that lie whole elements apart form a segment, and a scan's place within its element is its
/// phase.
class Sequence {
 public:
  /// From a text of 0s and 1s. Throws an invalid_sequence Error that says what is wrong.
  explicit Sequence(std::string_view bits);

  [[nodiscard]] const std::string& bits() const { return bits_; }
  [[nodiscard]] std::uint32_t length() const { return length_; }
  [[nodiscard]] std::uint32_t packets() const { return (length_ + 1) / 2; }

  /// The elements that a signal at `position` reaches, in the order of its packets.
  [[nodiscard]] std::span<const std::uint8_t> reached(std::uint32_t position) const {
    return {reached_.data() + std::size_t{position} * packets(), packets()};
  }

  /// Throws an invalid_sequence Error unless the elements divide `scans`.
  [[nodiscard]] std::uint32_t scans_per_element(std::uint32_t scans) const;

 private:
  std::string bits_;
  std::uint32_t length_ = 0;
  std::vector<std::uint8_t> reached_;
};

/// The sequence that PNNL's instruments use for `order`, where it is known.
std::optional<std::string> pnnl_sequence(int order);

/// The order that a name such as C:\Seq\4bit_24OS.txt begins with, if it is such a name.
std::optional<int> order_named(const std::string& text);

/// The bits that a name such as C:\Seq\4bit_24OS.txt stands for. Any other text comes back as it
/// is.
std::string sequence_bits(const std::string& text);

/// A maximum-length sequence of `order` 3 to 8: PNNL's where there is one.
std::string standard_sequence(int order);

/// How unequal a sequence's packets are. The trap fills for longer before a packet that follows a
/// closed element, so real packets differ by tens of percent.
struct PacketSizes {
  /// In the order of the sequence's openings, with a mean of 1.
  std::vector<double> relative;
  /// The relative scatter of single ions about these sizes, beyond counting noise.
  double scatter = 0;
  /// How many peaks they were learnt from. With none, they are all 1.
  std::uint32_t peaks = 0;

  bool operator==(const PacketSizes&) const = default;
};

}  // namespace driftd
