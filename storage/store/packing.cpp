#include "storage/store/packing.hpp"

#include <xxhash.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <memory>
#include <numeric>

#include "acquisition/support/error.hpp"
#include "protocol/sockets/endpoints.hpp"

namespace driftd {
namespace {

static_assert(std::endian::native == std::endian::little);

using Numbers = google::protobuf::RepeatedField<std::uint32_t>;

constexpr std::size_t smallest_compressed = 512;

template <class Number>
void append(std::string& bytes, Number number) {
  bytes.append(reinterpret_cast<const char*>(&number), sizeof number);
}

std::string_view take(std::string_view& bytes, std::size_t size) {
  if (bytes.size() < size) fail(Fault::damaged, "it is cut short");
  const std::string_view taken = bytes.substr(0, size);
  bytes.remove_prefix(size);
  return taken;
}

template <class Number>
Number take(std::string_view& bytes) {
  Number number{};
  std::memcpy(&number, take(bytes, sizeof number).data(), sizeof number);
  return number;
}

/// The calling thread's own.
template <auto create, auto release>
auto* zstd_context() {
  using Context = std::remove_pointer_t<decltype(create())>;
  thread_local std::unique_ptr<Context, decltype(release)> context(nullptr, release);
  if (!context) context.reset(create());
  if (!context) throw std::bad_alloc();
  return context.get();
}

/// Want of memory must not pass for damage.
std::size_t zstd_result(std::size_t result) {
  if (ZSTD_getErrorCode(result) == ZSTD_error_memory_allocation) throw std::bad_alloc();
  return result;
}

/// Appends the compressed size, then the compressed bytes.
void append_compressed(std::string& bytes, std::string_view plain, bool repeats) {
  ZSTD_CCtx* context = zstd_context<ZSTD_createCCtx, ZSTD_freeCCtx>();
  ZSTD_CCtx_reset(context, ZSTD_reset_session_only);
  // Noise has no repeats to find, and gains from the entropy coder alone.
  ZSTD_CCtx_setParameter(context, ZSTD_c_compressionLevel, 1);
  ZSTD_CCtx_setParameter(context, ZSTD_c_minMatch, repeats ? 0 : 7);
  ZSTD_CCtx_setParameter(context, ZSTD_c_hashLog, repeats ? 0 : 6);
  const std::size_t start = bytes.size() + sizeof(std::uint32_t);
  bytes.resize(start + ZSTD_compressBound(plain.size()));
  const std::size_t size = zstd_result(ZSTD_compress2(
      context, bytes.data() + start, bytes.size() - start, plain.data(), plain.size()));
  if (ZSTD_isError(size) != 0) fail(Fault::storage, "cannot compress: ", ZSTD_getErrorName(size));
  const auto stated = static_cast<std::uint32_t>(size);
  std::memcpy(bytes.data() + start - sizeof stated, &stated, sizeof stated);
  bytes.resize(start + size);
}

std::string take_compressed(std::string_view& bytes) {
  ZSTD_DCtx* context = zstd_context<ZSTD_createDCtx, ZSTD_freeDCtx>();
  const std::string_view packed = take(bytes, take<std::uint32_t>(bytes));
  const auto size = ZSTD_getFrameContentSize(packed.data(), packed.size());
  if (size > max_ingest_bytes) fail(Fault::damaged, "its decompressed size is not credible");
  std::string plain(size, '\0');
  if (zstd_result(ZSTD_decompressDCtx(context, plain.data(), size, packed.data(), packed.size())) !=
      size) {
    fail(Fault::damaged, "it cannot be decompressed");
  }
  return plain;
}

// The numbers' lowest bytes together, then the next, as far as any is needed: small numbers leave
// the upper planes nearly empty.
void append_planes(std::string& bytes, const Numbers& numbers) {
  const std::uint32_t all = std::accumulate(numbers.begin(), numbers.end(), 1U, std::bit_or{});
  const auto planes = static_cast<std::uint8_t>((std::bit_width(all) + 7) / 8);
  append(bytes, planes);
  std::string plane(static_cast<std::size_t>(numbers.size()), '\0');
  for (unsigned shift = 0; shift < 8U * planes; shift += 8) {
    std::ranges::transform(numbers, plane.begin(), [shift](std::uint32_t number) {
      return static_cast<char>(number >> shift);
    });
    append_compressed(bytes, plane, false);
  }
}

void take_planes(std::string_view& bytes, Numbers& numbers) {
  const auto planes = take<std::uint8_t>(bytes);
  if (planes > 4) fail(Fault::damaged, "it has too many planes");
  for (unsigned shift = 0; shift < 8U * planes; shift += 8) {
    const std::string plane = take_compressed(bytes);
    if (shift == 0 && plane.size() <= max_ingest_bytes / 8)
      numbers.Resize(static_cast<int>(plane.size()), 0);
    if (std::ssize(plane) != numbers.size()) fail(Fault::damaged, "its planes differ in size");
    std::ranges::transform(
        numbers, plane, numbers.begin(), [shift](std::uint32_t number, char byte) {
          return number | std::uint32_t{static_cast<unsigned char>(byte)} << shift;
        });
  }
}

void parse(std::string_view bytes, google::protobuf::MessageLite& message) {
  if (!message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) {
    fail(Fault::damaged, "it is not a valid ", message.GetTypeName());
  }
}

}  // namespace

std::uint64_t checksum_of(std::string_view bytes) {
  return XXH3_64bits(bytes.data(), bytes.size());
}

std::string seal(const google::protobuf::MessageLite& message) {
  const std::string plain = message.SerializeAsString();
  const bool compress = plain.size() >= smallest_compressed;
  std::string body(1, static_cast<char>(compress));
  if (compress) {
    append_compressed(body, plain, true);
  } else {
    body += plain;
  }
  std::string bytes;
  append(bytes, checksum_of(body));
  return bytes + body;
}

bool intact(std::string_view sealed) {
  if (sealed.size() <= sizeof(std::uint64_t)) return false;
  const auto checksum = take<std::uint64_t>(sealed);
  return checksum == checksum_of(sealed);
}

bool may_hold(std::string_view sealed, std::string_view text) {
  const bool plain = sealed.size() > sizeof(std::uint64_t) && sealed[sizeof(std::uint64_t)] == 0;
  return !plain || sealed.find(text) != std::string_view::npos;
}

void unseal(std::string_view bytes, google::protobuf::MessageLite& message) {
  if (!intact(bytes))
    fail(Fault::damaged, "a stored ", message.GetTypeName(), " fails its checksum");
  bytes.remove_prefix(sizeof(std::uint64_t));
  if (take<char>(bytes) != 0) {
    parse(take_compressed(bytes), message);
  } else {
    parse(bytes, message);
  }
}

std::string pack_record(v1::IngestMessage message) {
  Numbers bins;
  Numbers intensities;
  if (message.has_frame()) {
    bins.Swap(message.mutable_frame()->mutable_bins());
    intensities.Swap(message.mutable_frame()->mutable_intensities());
  }
  std::string bytes;
  append_compressed(bytes, message.SerializeAsString(), true);
  if (!message.has_frame()) return bytes;
  // Each bin as the step from the one before it in its scan.
  std::uint32_t* first = bins.mutable_data();
  for (const std::uint32_t points : message.frame().points_per_scan()) {
    std::adjacent_difference(first, first + points, first);
    first += points;
  }
  append_planes(bytes, bins);
  append_planes(bytes, intensities);
  return bytes;
}

v1::IngestMessage unpack_record(std::string_view bytes) {
  return take_record(bytes);
}

v1::IngestMessage take_record(std::string_view& bytes) {
  v1::IngestMessage message;
  parse(take_compressed(bytes), message);
  if (!message.has_frame()) return message;
  v1::Frame& frame = *message.mutable_frame();
  take_planes(bytes, *frame.mutable_bins());
  take_planes(bytes, *frame.mutable_intensities());
  const auto& scans = frame.points_per_scan();
  if (std::accumulate(scans.begin(), scans.end(), std::int64_t{0}) != frame.bins_size()) {
    fail(Fault::damaged, "its scans and its points disagree");
  }
  std::uint32_t* first = frame.mutable_bins()->mutable_data();
  for (const std::uint32_t points : scans) first = std::partial_sum(first, first + points, first);
  return message;
}

}  // namespace driftd
