/* The one record that readers, tags and sniffers report, and that feeds every output format. */
#ifndef GEN2_EVENT_H
#define GEN2_EVENT_H

#include <gen2/bits.h>
#include <gen2/link.h>

GEN2_BEGIN_DECLS

typedef enum gen2_frame_type {
    GEN2_FRAME_UNKNOWN, /* a reader frame that is no command we know */
    GEN2_FRAME_QUERY_REP,
    GEN2_FRAME_ACK,
    GEN2_FRAME_QUERY,
    GEN2_FRAME_QUERY_ADJUST,
    GEN2_FRAME_SELECT,
    GEN2_FRAME_NAK,
    GEN2_FRAME_REQ_RN,
    GEN2_FRAME_READ,
    GEN2_FRAME_WRITE,
    GEN2_FRAME_KILL,
    GEN2_FRAME_LOCK,
    GEN2_FRAME_ACCESS,
    GEN2_FRAME_BLOCK_WRITE,
    GEN2_FRAME_BLOCK_ERASE,
    GEN2_FRAME_READ_BUFFER,
    GEN2_FRAME_CHALLENGE,
    GEN2_FRAME_AUTHENTICATE,
    GEN2_FRAME_SECURE_COMM,
    GEN2_FRAME_AUTH_COMM,
    GEN2_FRAME_UNTRACEABLE,
    /* From tags. */
    GEN2_FRAME_RN16 = 64,
    GEN2_FRAME_EPC,
    GEN2_FRAME_HANDLE, /* 16 bits and a CRC: the answer to Req_RN, Access and the first Kill */
    GEN2_FRAME_REPLY,
    GEN2_FRAME_ERROR,
} gen2_frame_type;

typedef enum gen2_crc_status {
    GEN2_CRC_NONE,
    GEN2_CRC_OK,
    GEN2_CRC_BAD,
} gen2_crc_status;

/* What a frame did outside the standard's limits; a bit set. */
typedef enum gen2_violation {
    GEN2_VIOLATES_DELIMITER = 1 << 0,
    GEN2_VIOLATES_TARI = 1 << 1,
    GEN2_VIOLATES_RTCAL = 1 << 2,
    GEN2_VIOLATES_TRCAL = 1 << 3,
    GEN2_VIOLATES_PW = 1 << 4,
    GEN2_VIOLATES_DEPTH = 1 << 5,
    GEN2_VIOLATES_BLF = 1 << 6,
    GEN2_VIOLATES_T1 = 1 << 7,
    GEN2_VIOLATES_T2 = 1 << 8,
    GEN2_VIOLATES_T4 = 1 << 9,
} gen2_violation;

/* A measurement that was not made is NaN. */
typedef struct gen2_frame {
    gen2_frame_type type;
    gen2_frame_type answers; /* for a reply, the command before it */
    gen2_crc_status crc;
    uint32_t violations;
    gen2_bits bits; /* between preamble and dummy bit, CRC included */
    double duration_s;
    double freq_hz;
    double gap_s; /* a reply's T1, or the T2 of a command that follows a reply */
    /* Commands. */
    double delimiter_s, tari_s, rtcal_s, trcal_s, pw_s, depth;
    /* Replies. RSSI is the distance between the tag's two levels against full scale; phase is that
     * of the step from its idle level to the other. */
    double blf_hz, rssi_db, phase_deg, snr_db;
    gen2_coding coding;
    bool trext;
    bool collided; /* another tag answered at the same time */
    uint64_t reserved[8];
} gen2_frame;

#define GEN2_MAX_LABEL 127

/* The end of an operation on one tag. */
typedef struct gen2_outcome {
    const char *operation; /* a string constant: "auth", "read", "write", "lock", "kill", ... */
    bool ok;
    char label[GEN2_MAX_LABEL + 1]; /* the enrolment label of an authenticated tag */
    char epc[125];                  /* hex */
    char reason[192];               /* why it failed */
    gen2_bits data;                 /* what was read */
    uint64_t reserved[8];
} gen2_outcome;

/* Later releases may add kinds: ignore those you do not know. */
typedef enum gen2_event_kind {
    GEN2_EVENT_FRAME,
    GEN2_EVENT_OUTCOME,
    GEN2_EVENT_NOTICE,
} gen2_event_kind;

typedef struct gen2_event {
    gen2_event_kind kind;
    double t; /* seconds from the first sample; a frame's first edge */
    union {
        gen2_frame frame;
        gen2_outcome outcome;
        char notice[512]; /* a sentence for the user */
    };
} gen2_event;

/* "Query", "Req_RN", "RN16", ... */
GEN2_API const char *gen2_frame_type_name(gen2_frame_type type);
GEN2_API bool gen2_frame_from_tag(gen2_frame_type type);
/* The EPC in an EPC frame, without PC, XPC and CRC; of a truncated reply, the part sent.
 * False for any other frame. */
GEN2_API bool gen2_frame_epc(const gen2_frame *frame, gen2_bits *epc);

GEN2_END_DECLS
#endif
