#include "capture/open_capture.hpp"

#include <array>

#include "base/text.hpp"
#include "capture/text_source.hpp"

namespace bustap {
namespace {

using namespace std::string_view_literals;
using Reader = SourceResult (*)(std::unique_ptr<Input>, SourceContext&);

constexpr std::size_t kHeadSize = std::size_t{64} * 1024;

bool is_text(Bytes head) {
  const auto controls =
      std::ranges::count_if(head, [](std::uint8_t byte) { return byte < 9 || (byte > 13 && byte < 26); });
  return static_cast<std::size_t>(controls) * 100 <= head.size();
}

// The text format that most lines are in. A title or a few remarks may stand among them.
Reader text_reader(std::string_view head, bool whole) {
  constexpr std::size_t kEnoughLines = 50;
  std::size_t candump = 0;
  std::size_t hex_log = 0;
  std::size_t others = 0;
  while (!head.empty() && candump + hex_log < kEnoughLines) {
    const std::size_t end = head.find_first_of("\r\n");
    if (end == std::string_view::npos && !whole) break;
    const std::string_view line = line_content(head.substr(0, end));
    head.remove_prefix(end == std::string_view::npos ? head.size() : end + 1);
    if (is_candump_line(line)) {
      ++candump;
    } else if (is_hex_log_line(line)) {
      ++hex_log;
    } else if (!line.empty()) {
      ++others;
    }
  }
  if (candump > hex_log) return read_candump;
  return hex_log > 0 && hex_log * 2 >= others ? read_hex_log : nullptr;
}

std::string_view foreign_format(Bytes head) {
  static constexpr std::array<std::pair<std::string_view, std::string_view>, 9> kSignatures{{
      {"\x1F\x8B\x08", "gzip data; unpack it on the way in: zcat FILE | bustap decode -"},
      {"\x28\xB5\x2F\xFD", "zstd data; unpack it on the way in: zstdcat FILE | bustap decode -"},
      {"\xFD"
       "7zXZ",
       "xz data; unpack it on the way in: xzcat FILE | bustap decode -"},
      {"PK\x03\x04", "a zip archive"},
      {"LOGG", "a Vector BLF log"},
      {"%PDF", "a PDF document"},
      {"\x89PNG", "a PNG picture"},
      {"\xFF\xD8\xFF", "a JPEG picture"},
      {"\x7F"
       "ELF",
       "a program"},
  }};
  for (const auto& [signature, description] : kSignatures) {
    if (as_text(head).starts_with(signature)) return description;
  }
  return {};
}

Reader reader_for(Bytes head, bool whole, const HoldsFrames& holds_frames) {
  if (is_pcap(head)) return read_pcap;
  if (is_pcapng(head)) return read_pcapng;
  if (!foreign_format(head).empty()) return nullptr;
  if (const Reader reader = is_text(head) ? text_reader(as_text(head), whole) : nullptr) return reader;
  return holds_frames(head) ? read_raw_bytes : nullptr;
}

tl::unexpected<Error> unknown_format(const Input& input) {
  constexpr std::string_view kFormats = "bustap reads pcap, pcapng, candump logs, timed hex logs and raw serial bytes";
  const Bytes head = input.buffered();
  if (const std::string_view foreign = foreign_format(head); !foreign.empty()) {
    return fail("{}: unknown format: it looks like {}. {}", input.name(), foreign, kFormats);
  }
  if (is_text(head)) {
    const std::string_view text = trim(as_text(head));
    return fail("{}: unknown format: it is text that starts with {}. {}", input.name(),
                quote(text.substr(0, text.find_first_of("\r\n"))), kFormats);
  }
  return fail(
      "{}: unknown format: it is binary, with no Modbus frame in its first {} bytes. {}; a name that ends in "
      ".bin marks those",
      input.name(), head.size(), kFormats);
}

}  // namespace

std::string file_channel_name(const Input& input) {
  if (input.name() == "standard input") return "stdin";
  return input.name().substr(input.name().rfind('/') + 1);
}

bool is_known_link_type(std::uint32_t link_type) {
  using enum LinkType;
  return std::ranges::any_of(
      std::array{null, ethernet, raw_ip, loop, linux_cooked, socketcan, ipv4, ipv6, linux_cooked2},
      [&](LinkType known) { return link_type == static_cast<std::uint32_t>(known); });
}

SourceResult open_capture(const std::string& path, SourceContext& context, const HoldsFrames& holds_frames) {
  auto opened = Input::open(path, context.keep_waiting);
  if (!opened) return failure(opened);
  std::unique_ptr<Input> input = std::move(*opened);
  if (input->peek(16).empty()) {
    if (const auto end = input->end(); !end) return failure(end);
    context.warn(fmt::format("{}: is empty", input->name()));
    return read_raw_bytes(std::move(input), context);
  }
  if (const auto utf16 = utf16_encoding(input->buffered()); utf16 && !holds_frames(input->buffered())) {
    input->transcode_from(*utf16);
  }
  // A pipe may be slow, so the format is settled as soon as what has come shows it.
  for (bool whole = false;; whole = !input->read_more()) {
    if (const Reader reader = reader_for(input->buffered(), whole, holds_frames))
      return reader(std::move(input), context);
    if (whole || input->buffered().size() >= kHeadSize) break;
  }
  if (to_lower(path).ends_with(".bin"sv) && foreign_format(input->buffered()).empty()) {
    return read_raw_bytes(std::move(input), context);
  }
  return unknown_format(*input);
}

}  // namespace bustap
