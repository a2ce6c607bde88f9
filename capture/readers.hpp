// One reader for each file format, with the test that recognises it.
#pragma once

#include <memory>
#include <string_view>

#include "capture/input.hpp"
#include "capture/source.hpp"

namespace bustap {

using SourceResult = Result<std::unique_ptr<Source>>;

bool is_pcap(Bytes head);
SourceResult read_pcap(std::unique_ptr<Input> input, SourceContext& context);

// For a libpcap handle of this link type, on a file or live.
Result<const Channel*> add_pcap_channel(int dlt, std::string name, SourceContext& context);

bool is_pcapng(Bytes head);
SourceResult read_pcapng(std::unique_ptr<Input> input, SourceContext& context);

bool is_candump_line(std::string_view line);
SourceResult read_candump(std::unique_ptr<Input> input, SourceContext& context);

bool is_hex_log_line(std::string_view line);
SourceResult read_hex_log(std::unique_ptr<Input> input, SourceContext& context);

SourceResult read_raw_bytes(std::unique_ptr<Input> input, SourceContext& context);

// The name of a channel that is the whole file: the file's name without its folder.
std::string file_channel_name(const Input& input);

// Whether the engine can read packets of this type.
bool is_known_link_type(std::uint32_t link_type);

}  // namespace bustap
