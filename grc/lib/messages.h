// Events and frames as PMTs.
#ifndef INCLUDED_GEN2_LIB_MESSAGES_H
#define INCLUDED_GEN2_LIB_MESSAGES_H

#include <gen2/event.h>
#include <gen2/radio.h>
#include <pmt/pmt.h>
#include <string>
#include <utility>
#include <vector>

namespace gr::gen2
{

using entries = std::vector<std::pair<const char *, pmt::pmt_t>>;

pmt::pmt_t to_dict(const entries &entries);
// With the keys of the program's JSON.
pmt::pmt_t to_dict(const gen2_event &event);
// An event that is only a sentence: a "notice", or a "failure" that ends a command or a block.
pmt::pmt_t sentence(const char *type, const std::string &text);
// The station's figures, then the radio's faults.
pmt::pmt_t summary(entries figures, const gen2_radio_status &status);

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
