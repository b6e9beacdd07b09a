/* An event as named values, so that JSON, CSV, pages and GNU Radio messages agree. */
#ifndef GEN2_MAC_EVENT_FIELDS_H
#define GEN2_MAC_EVENT_FIELDS_H

#include <gen2/event.h>

GEN2_BEGIN_DECLS

typedef enum gen2_field_kind {
    GEN2_FIELD_TEXT,
    GEN2_FIELD_INTEGER,
    GEN2_FIELD_REAL,
    GEN2_FIELD_FLAG,
} gen2_field_kind;

typedef enum gen2_field_group {
    GEN2_GROUP_HEAD,        /* t, from, type, bits, crc */
    GEN2_GROUP_CONTENT,     /* what the bits say: q, session, epc, handle, ... */
    GEN2_GROUP_MEASUREMENT, /* rssi_db, blf_hz, tari_us, out_of_spec, ... */
} gen2_field_group;

typedef struct gen2_field {
    const char *key;
    gen2_field_group group;
    gen2_field_kind kind;
    const char *text; /* valid during the visit */
    double number;    /* also an integer, or a flag as 0 or 1 */
    int decimals;     /* worth printing of a real */
} gen2_field;

typedef void gen2_field_visitor(void *context, const gen2_field *field);

/* Visits each field the event has, in output order. Measurements not made are left out. */
void gen2_event_fields(const gen2_event *event, gen2_field_visitor *visit, void *context);

/* An outcome's data, without the header, handle and CRC of a framed reply. */
void gen2_outcome_payload(const gen2_outcome *outcome, gen2_bits *payload);

/* What `out_of_spec` calls the gen2_violation at this bit; NULL past the last. */
const char *gen2_violation_name(unsigned bit_index);

GEN2_END_DECLS
#endif
