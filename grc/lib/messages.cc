#include "messages.h"

#include "c_calls.h"
#include "mac/event_fields.h"
#include <cmath>

namespace gr::gen2
{

namespace
{

pmt::pmt_t value_of(const gen2_field &field)
{
    if (field.kind == GEN2_FIELD_TEXT)
        return pmt::intern(field.text);
    if (field.kind == GEN2_FIELD_FLAG)
        return pmt::from_bool(field.number != 0);
    if (field.kind == GEN2_FIELD_INTEGER)
        return pmt::from_long(std::lround(field.number));
    double scale = std::pow(10, field.decimals);
    return pmt::from_double(std::nearbyint(field.number * scale) / scale);
}

void add_field(void *context, const gen2_field *field)
{
    static_cast<entries *>(context)->emplace_back(field->key, value_of(*field));
}

void append_bit(gen2_bits &bits, int value)
{
    if (value != 0 && value != 1)
        throw std::invalid_argument("a frame must hold one bit, 0 or 1, in each byte");
    if (!gen2_bits_append(&bits, value, 1))
        throw std::invalid_argument("a frame has at most " + std::to_string(GEN2_MAX_BITS) +
                                    " bits");
}

} // namespace

pmt::pmt_t to_dict(const entries &entries)
{
    // A dict grows at its front.
    pmt::pmt_t dict = pmt::make_dict();
    for (auto entry = entries.rbegin(); entry != entries.rend(); ++entry)
        dict = pmt::dict_add(dict, pmt::intern(entry->first), entry->second);
    return dict;
}

pmt::pmt_t to_dict(const gen2_event &event)
{
    entries fields;
    gen2_event_fields(&event, add_field, &fields);
    return to_dict(fields);
}

pmt::pmt_t sentence(const char *type, const std::string &text)
{
    return to_dict({{"type", pmt::intern(type)}, {"text", pmt::intern(text)}});
}

pmt::pmt_t summary(entries figures, const gen2_radio_status &status)
{
    figures.insert(figures.begin(), {"type", pmt::intern("summary")});
    figures.insert(figures.end(), {{"simulated", pmt::from_bool(status.simulated)},
                                   {"overflows", pmt::from_long(status.overflows)},
                                   {"underflows", pmt::from_long(status.underflows)},
                                   {"late_packets", pmt::from_long(status.late_packets)},
                                   {"dropped_samples", pmt::from_long(status.dropped_samples)}});
    return to_dict(figures);
}

pmt::pmt_t frame_label(const gen2_frame &frame)
{
    return pmt::intern(gen2_frame_type_name(frame.type));
}

pmt::pmt_t to_rx_time(double seconds, uint64_t whole_seconds)
{
    double whole = std::floor(seconds);
    return pmt::make_tuple(pmt::from_uint64(whole_seconds + int64_t(whole)),
                           pmt::from_double(seconds - whole));
}

packet to_packet(const pmt::pmt_t &message)
{
    packet found = {pmt::make_dict(), {}};
    if (pmt::is_pair(message) && pmt::is_u8vector(pmt::cdr(message))) {
        if (pmt::is_dict(pmt::car(message)))
            found.metadata = pmt::car(message);
        for (uint8_t bit : pmt::u8vector_elements(pmt::cdr(message)))
            append_bit(found.bits, bit);
    } else {
        pmt::pmt_t text = pmt::is_dict(message)
                              ? pmt::dict_ref(message, pmt::intern("bits"), pmt::PMT_NIL)
                              : pmt::PMT_NIL;
        require(pmt::is_symbol(text), "a frame must be a PDU of bytes, or a dict with \"bits\"");
        found.metadata = message;
        for (char digit : pmt::symbol_to_string(text))
            append_bit(found.bits, digit - '0');
    }
    require(found.bits.length > 0, "a frame must have at least one bit");
    return found;
}

pmt::pmt_t to_pdu(const packet &packet)
{
    std::vector<uint8_t> bytes(packet.bits.length);
    for (size_t i = 0; i < bytes.size(); i++)
        bytes[i] = gen2_bits_get(&packet.bits, i, 1);
    // The vector is the only copy of the bits, so that no other can go stale.
    return pmt::cons(pmt::dict_delete(packet.metadata, pmt::intern("bits")),
                     pmt::init_u8vector(bytes.size(), bytes));
}

} // namespace gr::gen2
