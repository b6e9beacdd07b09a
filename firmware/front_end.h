/* Stands in for a tag's analogue front end, which turns the air into bits and back. Here the bits
 * come and go by semihosting: each request from the host gets one report. Either is its header, in
 * the processor's byte order, and then its bits. */
#ifndef GEN2_FIRMWARE_FRONT_END_H
#define GEN2_FIRMWARE_FRONT_END_H

#include "firmware/meter.h"
#include <gen2/bits.h>

enum {
    REQUEST_COMMAND,
    REQUEST_CARRIER_ON,
    REQUEST_CARRIER_OFF,
    REQUEST_T2_EXPIRED,
    REQUEST_RESTART,
    /* Taken only by a blank tag: the secret's length in a byte, the secret, and any EPC. */
    REQUEST_PROVISION,
};

typedef struct front_end_request {
    uint64_t now_us;
    uint32_t kind, bit_count;
} front_end_request;

typedef struct front_end_report {
    uint32_t timing; /* a gen2_reply_timing */
    uint32_t bit_count;
    meter_reading cost;
} front_end_report;

void front_end_open(void);
/* Ends the emulation when the host has no more. */
front_end_request front_end_receive(gen2_bits *bits);
void front_end_send(const front_end_report *report, const gen2_bits *bits);

#endif
