#include "storage/formats/mzml/binary_array.hpp"

#include <zlib.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <libmsnumpress/MSNumpress.hpp>

#include "acquisition/frame/frame.hpp"
#include "acquisition/support/error.hpp"
#include "storage/io/base64.hpp"

namespace driftd::mzml {
namespace {

using Coding = BinaryArray::Coding;

std::string inflated(const std::string& bytes) {
  constexpr std::size_t largest = std::size_t{max_points} * 8;
  std::string out(std::min(largest, 4 * bytes.size() + 64), '\0');
  while (true) {
    uLongf size = out.size();
    const int code = uncompress(reinterpret_cast<Bytef*>(out.data()), &size,
                                reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
    if (code == Z_OK) return out.substr(0, size);
    if (code != Z_BUF_ERROR || out.size() == largest) {
      fail(Fault::bad_file, "a compressed array is corrupt or too large");
    }
    out.resize(std::min(largest, 4 * out.size()));
  }
}

template <class Stored>
std::vector<double> numbers_in(const std::string& bytes) {
  if (bytes.size() % sizeof(Stored) != 0) fail(Fault::bad_file, "an array is cut short");
  std::vector<double> numbers(bytes.size() / sizeof(Stored));
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    Stored stored{};
    std::memcpy(&stored, bytes.data() + i * sizeof stored, sizeof stored);
    numbers[i] = static_cast<double>(stored);
  }
  return numbers;
}

std::vector<double> numpressed(std::string bytes, Coding coding) {
  namespace numpress = ms::numpress::MSNumpress;
  const std::size_t size = bytes.size();
  if (size > max_points * std::size_t{2} || (coding == Coding::slof && size % 2 != 0))
    fail(Fault::bad_file, "a Numpress array is cut short or too large");
  // A number takes half a byte at the least, and the library reads past one that is cut short.
  std::vector<double> numbers(2 * size);
  bytes.append(16, '\0');
  const auto* data = reinterpret_cast<const unsigned char*>(bytes.data());
  try {
    numbers.resize(coding == Coding::linear ? numpress::decodeLinear(data, size, numbers.data())
                   : coding == Coding::pic  ? numpress::decodePic(data, size, numbers.data())
                                            : numpress::decodeSlof(data, size, numbers.data()));
  } catch (const char*) {
    fail(Fault::bad_file, "a Numpress array is corrupt");
  }
  return numbers;
}

std::vector<double> decoded(std::string bytes, Coding coding) {
  if (coding == Coding::unknown)
    fail(Fault::bad_file, "an array does not say what kind of numbers it holds");
  if (coding == Coding::float32) return numbers_in<float>(bytes);
  if (coding == Coding::float64) return numbers_in<double>(bytes);
  if (coding == Coding::int32) return numbers_in<std::int32_t>(bytes);
  if (coding == Coding::int64) return numbers_in<std::int64_t>(bytes);
  return numpressed(std::move(bytes), coding);
}

}  // namespace

void BinaryArray::apply(std::string_view accession) {
  struct Term {
    std::string_view accession;
    Coding coding;
    bool zlib = false;
  };
  static constexpr auto terms = std::to_array<Term>({
      {"MS:1000521", Coding::float32},
      {"MS:1000523", Coding::float64},
      {"MS:1000519", Coding::int32},
      {"MS:1000522", Coding::int64},
      {"MS:1002312", Coding::linear},
      {"MS:1002313", Coding::pic},
      {"MS:1002314", Coding::slof},
      {"MS:1002746", Coding::linear, true},
      {"MS:1002747", Coding::pic, true},
      {"MS:1002748", Coding::slof, true},
      {"MS:1000574", Coding::unknown, true},
  });
  // Predictions of the next value, and zstd.
  if (accession == "MS:1003089" || accession == "MS:1003090" || accession.starts_with("MS:100378"))
    unknown_compression = accession;
  zlib = zlib || accession == "MS:1003088";
  const auto* term = std::ranges::find(terms, accession, &Term::accession);
  if (term == terms.end()) return;
  // A Numpress array also names the type that its numbers had.
  coding = std::max(coding, term->coding);
  zlib = zlib || term->zlib;
}

std::vector<double> BinaryArray::values() const {
  if (!unknown_compression.empty()) {
    fail(Fault::bad_file, "an array is compressed by ", unknown_compression,
         "; convert it again with zlib, Numpress or no compression");
  }
  std::string bytes = from_base64(base64);
  if (zlib && !bytes.empty()) bytes = inflated(bytes);
  if (bytes.empty()) return {};
  std::vector<double> numbers = decoded(std::move(bytes), coding);
  for (double& number : numbers) {
    number *= unit;
    if (!std::isfinite(number)) fail(Fault::bad_file, "an array holds a NaN or an infinity");
  }
  return numbers;
}

}  // namespace driftd::mzml
