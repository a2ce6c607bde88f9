#include "pipeline/maps/csv_header.hpp"

#include "base/text.hpp"
#include "pipeline/maps/csv_numbers.hpp"
#include "pipeline/maps/csv_words.hpp"

namespace bustap {
namespace {

struct ColumnWords {
  Column column;
  std::string_view words;
};

// Where two columns have the same meaning, the one of the earlier line is read.
constexpr auto kColumnWords = std::to_array<ColumnWords>({
    {Column::name, "name registername signalname parametername variablename pointname tagname fieldname kurzname"},
    {Column::name, "parameter variable signal tag point datapoint label bezeichnung datenpunkt messwert messgroesse"},
    {Column::description, "description desc registerdescription parameterdescription beschreibung"},
    {Column::description, "meaning content contents definition item measurement bedeutung inhalt"},
    {Column::note, "note notes comment comments remark remarks bemerkung bemerkungen kommentar hinweis anmerkung"},
    {Column::type, "datatype valuetype datentyp"},
    {Column::type, "type typ"},
    {Column::type, "format dataformat datenformat encoding"},
    {Column::size,
     "size length len words wordcount registers regs registercount numberofregisters noofregisters numberofregs count "
     "quantity qty bytes datalength datasize laenge groesse anzahl anzahlregister worte woerter"},
    {Column::bit, "bit bits bitno bitnr bitnumber bitposition bitoffset"},
    {Column::scale,
     "scale scaling scalefactor scalingfactor sf factor multiplier mult coefficient faktor skalierung "
     "skalierungsfaktor multiplikator"},
    {Column::scale, "resolution aufloesung"},
    {Column::divisor, "gain divisor divider divideby teiler"},
    {Column::decimals, "decimals decimalplaces nachkommastellen dezimalstellen"},
    {Column::offset, "valueoffset"},
    {Column::offset, "offset versatz"},
    {Column::unit, "unit units uom engineeringunit engineeringunits engunit engunits einheit"},
    {Column::access,
     "access rw readwrite accesstype accessmode permission permissions attribute zugriff zugriffsart ls"},
    {Column::table, "table registertype regtype objecttype modbustype area tabelle registertyp registerart"},
    {Column::function, "functioncode functioncodes function fc modbusfunction readfunction funktionscode funktion"},
    {Column::byte_order, "byteorder order endian endianness endianess bytereihenfolge bytefolge"},
    {Column::word_order, "wordorder registerorder wortreihenfolge wortfolge"},
    {Column::min, "min minimum minvalue minimumvalue lowerlimit minwert untergrenze"},
    {Column::max, "max maximum maxvalue maximumvalue upperlimit maxwert obergrenze"},
    {Column::values, "enum enums enumeration values options states labels werte"},
    {Column::range, "range valuerange settingrange wertebereich bereich"},
});

constexpr std::string_view kHarmlessTitles =
    "no nr number index id pos default defaultvalue example value group category section standard standardwert "
    "werkseinstellung beispiel wert gruppe";

struct Candidate {
  Column column;
  std::size_t rank;
  std::size_t place;
};

std::optional<Candidate> recognise(std::string_view title, std::size_t place) {
  for (const std::string& key : {keyword(title), keyword(title.substr(0, title.find_first_of("([")))}) {
    for (std::size_t rank = 0; rank < kColumnWords.size(); ++rank) {
      if (is_among(key, kColumnWords[rank].words)) return Candidate{kColumnWords[rank].column, rank, place};
    }
  }
  return std::nullopt;
}

Column by_example(Column column, std::string_view cell) {
  if (is_blank(cell)) return column;
  const bool vague = (column == Column::type && !parse_type_word(cell)) || column == Column::table;
  if (vague && parse_table_word(cell).any()) return Column::table;
  if (vague && parse_access_word(cell)) return Column::access;
  if (column == Column::table && parse_type_word(cell)) return Column::type;
  if (column != Column::function || parse_function_codes(cell).any() || is_digit(cell[0])) return column;
  if (parse_table_word(cell).any()) return Column::table;
  return parse_access_word(cell) ? Column::access : Column::description;
}

// The column that is most surely the address as sent comes first.
int doubt_of(const AddressTitle& title) {
  if (title.numbering != Numbering::unstated) return title.numbering == Numbering::wire ? 0 : 1;
  if (title.hex) return 2;
  return title.says_address ? 3 : 4;
}

bool is_data(std::string_view cell) {
  const std::string_view first = split_range(cell).value_or(std::pair{cell, cell}).first;
  const bool bare_hex = std::ranges::any_of(first, is_digit) && parse_integer("0x" + std::string(first));
  const bool number = bare_hex || parse_marked_hex(first) || (!first.empty() && leading_number(first) == first);
  return number && !parse_address_title(cell);
}

void assign(ListHeader& header, Column column, std::size_t place) {
  if (column == Column::name && header.place(column)) column = Column::description;
  if (column == Column::description && header.place(column)) column = Column::note;
  if (!header.place(column)) {
    header.place(column) = place;
  } else if (column != Column::note) {
    header.unread.push_back(header.titles[place]);
  }
}

}  // namespace

std::optional<AddressTitle> parse_address_title(std::string_view title) {
  constexpr std::string_view kParts =
      "address adresse adress addr adr register reg offset hexadecimal hexadezimal hex decimal dezimal dec dez modicon "
      "wire pdu protocol zerobased 0based base0 onebased 1based base1 modbus plc starting start first data number "
      "nummer no nr in";
  const std::string key = keyword(title);
  AddressTitle result;
  bool names_it = is_among(key, "hex dec dez");
  for (std::string_view rest = key; !rest.empty();) {
    std::string_view parts = kParts;
    std::string_view part = take_word(parts);
    while (!part.empty() && !rest.starts_with(part)) part = take_word(parts);
    if (part.empty()) return std::nullopt;
    rest.remove_prefix(part.size());
    if (is_among(part, "wire pdu protocol zerobased 0based base0")) result.numbering = Numbering::wire;
    if (is_among(part, "onebased 1based base1")) result.numbering = Numbering::one_based;
    if (part == "modicon") result.numbering = Numbering::modicon;
    result.hex = result.hex || part.starts_with("hex");
    result.decimal = result.decimal || part.starts_with("de");
    result.says_address = result.says_address || part.starts_with("ad") || part == "offset";
    names_it = names_it || result.says_address || is_among(part, "register reg modicon wire onebased");
  }
  return names_it ? std::optional(result) : std::nullopt;
}

std::size_t ListHeader::known_columns() const {
  return static_cast<std::size_t>(std::ranges::count_if(places, [](const auto& each) { return each.has_value(); }));
}

std::optional<ListHeader> read_header(const CellRow& row, const CellRow& example) {
  // A point may be called "Modbus address", and "Name, Meter 1, Address, 5" is a line about the device.
  if (std::ranges::any_of(row.cells, is_data)) return std::nullopt;
  ListHeader header{.line = row.line, .titles = row.cells};
  std::vector<Candidate> candidates;
  std::vector<std::pair<int, std::size_t>> addresses;
  for (std::size_t place = 0; place < row.cells.size(); ++place) {
    const std::string& title = row.cells[place];
    const std::string_view cell = place < example.cells.size() ? example.cells[place] : std::string_view{};
    const auto address = keyword(title) != "offset" ? parse_address_title(title) : std::nullopt;
    if (address && keyword(title) == "register" && !cell.empty() && is_letter(cell[0]) && cell.size() > 5) {
      candidates.push_back({Column::name, kColumnWords.size(), place});
    } else if (address) {
      addresses.emplace_back(doubt_of(*address), place);
    } else if (auto candidate = recognise(title, place)) {
      candidate->column = by_example(candidate->column, cell);
      candidates.push_back(*candidate);
    } else if (!is_blank(title) && title != "#" && !is_among(keyword(title), kHarmlessTitles)) {
      header.unread.push_back(title);
    }
  }
  std::ranges::sort(addresses);
  for (const auto& [doubt, place] : addresses)
    assign(header, header.place(Column::address) ? Column::second_address : Column::address, place);
  std::ranges::stable_sort(candidates, {}, &Candidate::rank);
  for (const Candidate& candidate : candidates) {
    const bool is_address = !header.place(Column::address) && keyword(row.cells[candidate.place]) == "offset";
    assign(header, is_address ? Column::address : candidate.column, candidate.place);
  }
  return header.place(Column::address) && header.known_columns() > 1 ? std::optional(header) : std::nullopt;
}

}  // namespace bustap
