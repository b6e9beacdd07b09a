#include "messages.h"

#include "c_calls.h"
#include <cmath>
#include <gen2/job.h>
#include <jansson.h>
#include <vector>

namespace gr::gen2
{

namespace
{

using entries = std::vector<std::pair<const char *, pmt::pmt_t>>;

// A dict grows at its front.
pmt::pmt_t dict_of(const entries &entries)
{
    pmt::pmt_t dict = pmt::make_dict();
    for (auto entry = entries.rbegin(); entry != entries.rend(); ++entry)
        dict = pmt::dict_add(dict, pmt::intern(entry->first), entry->second);
    return dict;
}

pmt::pmt_t value_of(json_t *value, std::string_view key = {})
{
    if (json_is_object(value)) {
        entries members;
        for (void *at = json_object_iter(value); at; at = json_object_iter_next(value, at))
            members.emplace_back(json_object_iter_key(at),
                                 value_of(json_object_iter_value(at), json_object_iter_key(at)));
        return dict_of(members);
    }
    if (json_is_array(value)) {
        pmt::pmt_t vector = pmt::make_vector(json_array_size(value), pmt::PMT_NIL);
        for (size_t i = 0; i < json_array_size(value); i++)
            pmt::vector_set(vector, i, value_of(json_array_get(value, i)));
        return vector;
    }
    if (json_is_string(value))
        return pmt::intern(json_string_value(value));
    // Frequencies are printed without decimals, but are no counts.
    bool is_frequency = key.size() > 3 && key.substr(key.size() - 3) == "_hz";
    if (json_is_integer(value) && !is_frequency)
        return pmt::from_long(json_integer_value(value));
    if (json_is_number(value))
        return pmt::from_double(json_number_value(value));
    return json_is_boolean(value) ? pmt::from_bool(json_is_true(value)) : pmt::PMT_NIL;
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

pmt::pmt_t to_dict(std::string_view json)
{
    owned<json_t> parsed(json_loadb(json.data(), json.size(), 0, nullptr), json_delete);
    return value_of(parsed.get());
}

pmt::pmt_t to_dict(const gen2_event &event)
{
    char json[4 * GEN2_MAX_BITS]; // the bits, the same in hex, and the rest
    gen2_event_to_json(&event, json, sizeof json);
    return to_dict(json);
}

pmt::pmt_t sentence(const char *type, const std::string &text)
{
    return dict_of({{"type", pmt::intern(type)}, {"text", pmt::intern(text)}});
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
