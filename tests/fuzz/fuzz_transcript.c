/* Any sequence of frames through the audit's transcript and solver. Each record is
 *
 *   kind:2 handle:1 damaged:1 RFU:4   bit count:8   payload
 */
#include "auth/study/audit.h"
#include "mac/codec/reply.h"
#include <stdlib.h>

enum {
    HEADER_BYTES = 2,
    MAX_RECORDS = 24,
};

static gen2_event frame_from(uint8_t flags, const gen2_bits *payload, gen2_command *last)
{
    const unsigned kind = flags >> 6, handle = flags >> 5 & 1;
    gen2_event event = {.frame.crc = GEN2_CRC_OK};
    if (kind < 2) {
        *last = (gen2_command){.type = kind ? GEN2_FRAME_SECURE_COMM : GEN2_FRAME_AUTHENTICATE,
                               .handle = handle,
                               .csi = GEN2_PAPER_CSI,
                               .sen_rep = 1,
                               .inc_rep_len = 1,
                               .payload = *payload};
        event.frame.type = last->type;
        gen2_command_encode(last, &event.frame.bits);
    } else {
        const gen2_expectation expectation = gen2_expect(last);
        const gen2_reply reply = {.type = kind == 2 ? GEN2_FRAME_REPLY : GEN2_FRAME_ERROR,
                                  .handle = (uint16_t)handle,
                                  .data = *payload};
        event.frame.type = reply.type;
        event.frame.answers = last->type;
        gen2_reply_encode(&expectation, &reply, &event.frame.bits);
    }
    event.frame.bits.bytes[2] ^= flags & 0x10;
    return event;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static gen2_solver *solver;
    if (!solver)
        solver = gen2_solver_create(NULL);
    gen2_transcript transcript = {0};
    gen2_command last = {.type = GEN2_FRAME_AUTHENTICATE};
    for (size_t at = 0, records = 0; at + HEADER_BYTES <= size && records++ < MAX_RECORDS;) {
        const uint8_t flags = data[at++], bit_count = data[at++];
        gen2_bits payload = {0};
        while (payload.length < bit_count && at < size) {
            const unsigned width = bit_count - payload.length < 8 ? bit_count - payload.length : 8;
            gen2_bits_append(&payload, data[at++], width);
        }
        const gen2_event event = frame_from(flags, &payload, &last);
        gen2_transcript_add(&transcript, &event, NULL);
    }
    size_t messages = 0;
    for (size_t i = 0; i < transcript.run_count; i++) {
        if (transcript.runs[i].first_message != messages ||
            !gen2_solve_run(solver, &transcript, &transcript.runs[i]))
            abort();
        messages += transcript.runs[i].message_count;
    }
    gen2_clear_message clear;
    for (size_t i = 0; i < messages; i++)
        gen2_audit_read_message(&transcript.messages[i], 1, &clear);
    gen2_transcript_release(&transcript);
    return 0;
}
