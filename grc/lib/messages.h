// Events and frames as PMTs.
#ifndef INCLUDED_GEN2_LIB_MESSAGES_H
#define INCLUDED_GEN2_LIB_MESSAGES_H

#include <gen2/event.h>
#include <pmt/pmt.h>
#include <string>
#include <string_view>

namespace gr::gen2
{

// One of the program's JSON objects.
pmt::pmt_t to_dict(std::string_view json);
pmt::pmt_t to_dict(const gen2_event &event);
// An event that is only a sentence: a "notice", or a "failure" that ends a command or a block.
pmt::pmt_t sentence(const char *type, const std::string &text);

// The value of a stream tag at a frame's start: its type, which plots print.
pmt::pmt_t frame_label(const gen2_frame &frame);
pmt::pmt_t to_rx_time(double seconds, uint64_t whole_seconds = 0);

struct packet {
    pmt::pmt_t metadata;
    gen2_bits bits;
};

// From a PDU of one bit a byte, or an event that has "bits".
packet to_packet(const pmt::pmt_t &message);
pmt::pmt_t to_pdu(const packet &packet);

} // namespace gr::gen2
#endif
